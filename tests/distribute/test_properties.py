"""Random circuits on random networks, checked against simulation."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from qiskit_dqc import QPU, DistributionError, Network, distribute
from qiskit_dqc._network import topology_of
from tests.support.checks import checked, data_slots, random_circuit
from tests.support.sizes import EXAMPLES
from tests.support.sparse import SHAPES, random_network, seeds

examples = settings(max_examples=EXAMPLES, derandomize=True, deadline=None, database=None)


@st.composite
def complete_networks(draw):
    sizes = st.builds(QPU, st.integers(1, 3), st.integers(1, 2))
    return Network(draw(st.lists(sizes, min_size=2, max_size=3)))


def options_for(network, size, seed):
    rng = np.random.default_rng(seed)
    layout = rng.permutation(data_slots(network))[:size].tolist()
    return {
        "optimization_level": int(rng.integers(2)),
        "seed": seed,
        "initial_layout": layout if rng.random() < 0.3 else None,
        "restore_layout": rng.random() < 0.3,
    }


def width_for(network, spare):
    return min(6, max(2, len(data_slots(network)) - spare))


@examples
@given(complete_networks(), st.integers(0, 2), seeds)
def test_any_gates_on_any_complete_network(network, spare, seed):
    size = width_for(network, spare)
    checked(random_circuit(size, 14, seed), network, **options_for(network, size, seed))


@examples
@given(complete_networks(), st.integers(0, 2), seeds, st.booleans())
def test_dynamic_circuits(network, spare, seed, measure_early):
    size = width_for(network, spare)
    options = options_for(network, size, seed) | {"measure_early": measure_early}
    checked(random_circuit(size, 9, seed, dynamic=True), network, **options)


@examples
@given(st.sampled_from(SHAPES), st.lists(st.integers(1, 2), min_size=3, max_size=4), seeds)
def test_sparse_and_weighted_networks(shape, data, seed):
    network = random_network(shape, data, 2, seed, weighted=seed % 2)
    size = width_for(network, seed % 3)
    circuit = random_circuit(size, 9, seed, dynamic=seed % 5 == 0)
    checked(circuit, network, **options_for(network, size, seed))


def test_crowded_relays_with_one_communication_qubit():
    compiled = []

    @examples
    @given(st.sampled_from(SHAPES), st.lists(st.integers(2, 3), min_size=3, max_size=4), seeds)
    def compile_or_refuse(shape, data, seed):
        network = random_network(shape, data, 1, seed)
        size = len(data_slots(network)) - 1
        circuit = random_circuit(size, 8, seed)
        options = options_for(network, size, seed)
        # The replay has checked the plan. Simulation is for the narrower cases.
        try:
            result = (checked if size < 7 else distribute)(circuit, network, **options)
        except DistributionError as error:
            assert "has no room" in str(error)
            compiled.append(False)
        else:
            assert set(result.epr_per_link) <= set(topology_of(network).links)
            compiled.append(True)

    compile_or_refuse()
    # A refusal for room is allowed, but must stay the exception.
    assert np.mean(compiled) >= 0.9
