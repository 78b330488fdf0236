"""The options of a call whose `method` is a pass."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume

from qiskit_dqc import (
    BeamPartitionPass,
    DistributionError,
    Network,
    WindowPartitionPass,
    distribute,
    transpile,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CIRCUIT = quantum_volume(12, 6, seed=3)
NETWORK = Network.all_to_all(3, 4)


@pytest.mark.parametrize("options", [{"optimization_level": 0}, {"seed": 7}])
def test_a_pass_takes_what_it_was_not_given(options):
    method = BeamPartitionPass(NETWORK)
    default, wanted = distribute(CIRCUIT, NETWORK), distribute(CIRCUIT, NETWORK, **options)
    assert wanted != default
    assert distribute(CIRCUIT, NETWORK, method=method, **options) == wanted
    assert distribute(CIRCUIT, NETWORK, method=method) == default


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (BeamPartitionPass(NETWORK, optimization_level=0), {"optimization_level": 2}, "level=0"),
        (BeamPartitionPass(NETWORK, seed=7), {"seed": 0}, "seed=0 is ignored.*with seed=7"),
        (WindowPartitionPass(NETWORK), {"optimization_level": 3}, "has no levels"),
    ],
)
def test_a_pass_keeps_its_own_settings_and_warns(method, options, message):
    with pytest.warns(UserWarning, match=message) as caught:
        result = distribute(CIRCUIT, NETWORK, method=method, **options)
    assert caught[0].filename == __file__
    assert result == distribute(CIRCUIT, NETWORK, method=method)


def test_transpile_hands_its_level_and_seed_to_a_pass_without_any():
    def transpiled(method, level=0, **options):
        options |= {"method": method, "optimization_level": level}
        return transpile(CIRCUIT, plugin="dqc", network=NETWORK, **options)

    bare = BeamPartitionPass(NETWORK)
    assert transpiled(bare, seed_transpiler=7) == transpiled("beam", seed_transpiler=7)
    own = transpiled(BeamPartitionPass(NETWORK, optimization_level=2))
    assert own.count_ops()["epr"] == distribute(CIRCUIT, NETWORK).epr_pairs
    assert own.count_ops()["epr"] < transpiled(bare).count_ops()["epr"]


def test_messages_call_a_pass_by_its_own_name():
    class Named(BeamPartitionPass):
        def name(self):
            return "quick search"

    method = Named(NETWORK, optimization_level=0, seed=1)
    with pytest.warns(UserWarning, match="as the quick search given as method"):
        distribute(CIRCUIT, NETWORK, method=method, seed=2)
    with pytest.raises(DistributionError, match="quick search was made for another network"):
        distribute(CIRCUIT, Network.line(3, 4), method=method)


@pytest.mark.parametrize(("max_error", "pairs"), [(None, 0), (0, 0), (1e-9, 1)])
def test_a_call_overrides_only_the_options_that_it_gives(max_error, pairs):
    circuit, network = QuantumCircuit(2), Network.all_to_all(2, 1)
    circuit.cp(1e-3, 0, 1)
    method = BeamPartitionPass(network, max_error=0.1, initial_layout=iter([3, 0]))
    for result in distribute([circuit, circuit], network, method=method, max_error=max_error):
        assert (result.epr_pairs, result.initial_layout) == (pairs, [3, 0])
