"""Random circuits on random hardware: each objective is right, and wins on its own measure."""

import numpy as np
import pytest

from qiskit_dqc import distribute
from tests.support.checks import checked, data_slots, random_circuit
from tests.support.hardware import random_hardware
from tests.support.sizes import EXAMPLES


def random_options(network, size, seed):
    rng = np.random.default_rng(seed)
    layout = rng.permutation(data_slots(network))[:size].tolist()
    return {
        "method": ["beam", "beam", "window", "static"][rng.integers(4)],
        "optimization_level": 0,
        "initial_layout": layout if rng.random() < 0.3 else None,
        "restore_layout": rng.random() < 0.3,
    }


@pytest.mark.parametrize("seed", range(EXAMPLES // 3))
def test_time_is_right_and_never_slower(seed):
    network = random_hardware(seed)
    size = min(5, len(data_slots(network)))
    circuit = random_circuit(size, 12, seed, dynamic=seed % 2)
    options = random_options(network, size, seed)
    quick = checked(circuit, network, objective="time", **options).estimates
    assert quick.link_duration <= distribute(circuit, network, **options).estimates.link_duration


@pytest.mark.parametrize("seed", range(EXAMPLES // 10))
def test_fidelity_is_right_and_never_worse(seed):
    network = random_hardware(seed, calibrated=True)
    size = min(4, len(data_slots(network)))
    circuit = random_circuit(size, 6, seed, dynamic=seed % 2)
    options = random_options(network, size, seed)
    best = checked(circuit, network, objective="fidelity", **options).estimates
    default, quick = (
        distribute(circuit, network, objective=o, **options) for o in ("pairs", "time")
    )
    assert best.fidelity >= max(default.estimates.fidelity, quick.estimates.fidelity)
    assert quick.estimates.duration <= default.estimates.duration
