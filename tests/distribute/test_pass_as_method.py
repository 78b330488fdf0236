"""The level and the seed of a call whose `method` is a pass."""

import pytest
from qiskit.circuit.library import quantum_volume

from qiskit_dqc import (
    BeamPartitionPass,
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
