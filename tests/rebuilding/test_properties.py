"""Rebuilt circuits against simulation, with their global phase, on every kind of network."""

import numpy as np
import pytest
from qiskit import QuantumCircuit

from qiskit_dqc import QPU, Link, Network, distribute
from tests.support.checks import checked, data_slots
from tests.support.coupling import check_edges, line_qpu
from tests.support.sizes import EXAMPLES, slow
from tests.support.sparse import mixed_circuit
from tests.support.stretches import clifford_rich, evolution, hamiltonian, is_rebuilt, overlap

with_seeds = pytest.mark.parametrize(
    "seeds", [range(EXAMPLES // 8), slow(range(EXAMPLES // 8, EXAMPLES // 4))]
)
NETWORKS = {
    "roomy": Network.all_to_all(2, 4, 2),
    "full": Network.all_to_all(2, 3, 2),
    "full, with one communication qubit": Network.all_to_all(2, 3, 1),
    "three, full, with one communication qubit": Network.all_to_all(3, 2, 1),
    "unequal": Network([QPU(4, 1), QPU(1, 2), QPU(1, 1)]),
    "line": Network.line(3, 2, 2),
    "weighted star": Network(
        [QPU(1, 2), QPU(2, 1), QPU(2, 1), QPU(1, 1)],
        [Link(0, 1, cost=2), Link(0, 2, cost=7), Link(0, 3, cost=3)],
    ),
}


def stretch_for(seed, **options):
    if seed % 3 == 2 and not options:
        return evolution(hamiltonian(6, 30, seed)).decompose()
    return clifford_rich(6, 130, seed, rotations=[0.02, 0.12, 0.06][seed % 3], **options)


def options_for(network, seed):
    rng = np.random.default_rng(seed)
    layout = rng.permutation(data_slots(network))[:6].tolist()
    return {
        "resynthesize": True,
        "optimization_level": seed % 2,
        "initial_layout": layout if rng.random() < 0.4 else None,
        "restore_layout": rng.random() < 0.4,
    }


def assert_often_rebuilt(results):
    assert sum(map(is_rebuilt, results)) >= len(results) / 3


@pytest.mark.parametrize("name", NETWORKS)
@with_seeds
def test_a_stretch_keeps_its_signs_and_its_global_phase(name, seeds):
    network, results = NETWORKS[name], []
    for seed in seeds:
        circuit, options = stretch_for(seed), options_for(network, seed)
        results.append(result := distribute(circuit, network, **options))
        assert overlap(circuit, result.circuit, seed) == pytest.approx(1, abs=1e-7)
        kept = distribute(circuit, network, **options | {"resynthesize": False})
        assert result.epr_pairs <= kept.epr_pairs
        assert result.cost <= kept.cost
        assert options["initial_layout"] in (None, result.initial_layout)
        assert result.final_layout == result.initial_layout or not options["restore_layout"]
    assert_often_rebuilt(results)


@pytest.mark.parametrize("name", ["roomy", "full, with one communication qubit", "line"])
@with_seeds
def test_unbound_angles_can_be_bound_afterwards(name, seeds):
    network, results = NETWORKS[name], []
    for seed in seeds:
        circuit = stretch_for(seed, unbound=True)
        results.append(result := distribute(circuit, network, **options_for(network, seed)))
        assert result.circuit.parameters == circuit.parameters
        for values in [0.4, -2.2, 5.0], [0, np.pi / 2, np.pi]:
            values = values[: circuit.num_parameters]
            bound = [each.assign_parameters(values) for each in (circuit, result.circuit)]
            assert overlap(*bound, seed) == pytest.approx(1, abs=1e-7)
    assert_often_rebuilt(results)


@pytest.mark.parametrize("name", ["roomy", "full, with one communication qubit", "line"])
@with_seeds
def test_stretches_between_toffolis_measurements_and_control_flow(name, seeds):
    network, results = NETWORKS[name], []
    for seed in seeds:
        circuit = mixed_circuit(6, seed % 3 * 2, seed, dynamic=True)
        circuit.compose(stretch_for(seed), inplace=True)
        circuit.barrier()
        circuit.compose(mixed_circuit(6, seed % 4, seed + 1, dynamic=True), inplace=True)
        circuit.compose(stretch_for(seed + 1), inplace=True)
        circuit.measure(0, 0)
        results.append(checked(circuit, network, **options_for(network, seed)))
    assert_often_rebuilt(results)


@pytest.mark.parametrize("name", ["roomy", "full, with one communication qubit", "weighted star"])
@with_seeds
def test_stretches_inside_control_flow(name, seeds):
    network, results = NETWORKS[name], []
    for seed in seeds:
        circuit = QuantumCircuit(6, 1)
        circuit.h(0)
        circuit.measure(0, 0)
        with circuit.for_loop(range(2)):
            circuit.compose(stretch_for(seed), inplace=True)
            with circuit.if_test((0, 1)):
                circuit.compose(stretch_for(seed + 1), inplace=True)
                if seed % 4 == 3:
                    circuit.break_loop()
        circuit.cx(0, 5)
        results.append(checked(circuit, network, **options_for(network, seed)))
    assert_often_rebuilt(results)


@with_seeds
def test_coupling_maps_are_kept(seeds):
    network, results = Network([line_qpu(3, 1), line_qpu(3, 2)]), []
    for seed in seeds:
        circuit = stretch_for(seed)
        results.append(result := distribute(circuit, network, **options_for(network, seed)))
        check_edges(result.circuit, network)
        assert overlap(circuit, result.circuit, seed) == pytest.approx(1, abs=1e-7)
    assert_often_rebuilt(results)
