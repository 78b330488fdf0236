"""The forms of `parameter_binds` and the options that `run` takes and refuses."""

import numpy as np
import pytest
from qiskit.circuit import Parameter, ParameterVector, QuantumCircuit

from qiskit_dqc import DistributedBackend, DistributionError, Network

BACKEND = DistributedBackend(Network.line(2, 2, 1), shots=5)
TURNS = ParameterVector("turns", 2)
A, B = TURNS


def turned():
    circuit = QuantumCircuit(2, 2)
    circuit.rx(np.pi * A, 0)
    with circuit.if_test((0, 0)):
        circuit.rx(np.pi * B, 1)
    circuit.measure([0, 1], [0, 1])
    return circuit


@pytest.mark.parametrize(
    ("binds", "outcomes"),
    [
        ([{A: 1, B: 0.0}], ["01"]),
        ({A: np.float32(0), B: np.array(1)}, ["10"]),
        ([{A: [0, 1], B: 1}], ["10", "11"]),
        ([{"turns[0]": np.array([1, 0]), "turns[1]": range(2)}], ["01", "10"]),
        ([{TURNS: [1, 0]}], ["01"]),
        ([{TURNS: np.array([[1, 0], [0, 0], [1, 1]])}], ["01", "00", "11"]),
    ],
)
def test_values_are_bound(binds, outcomes):
    result = BACKEND.run(turned(), parameter_binds=binds).result()
    counts = [result.get_counts(run) for run in range(len(result.results))]
    assert counts == [{outcome: 5} for outcome in outcomes]


@pytest.mark.parametrize(
    ("binds", "message"),
    [
        ([{A: 1}], r"unbound.*turns\[1\]"),
        ([{TURNS: [0, 0], Parameter("extra"): 1}], "extra, which is no parameter"),
        ([{0: 1}], "0, which is no parameter"),
        ([{TURNS: [0, 0], A: 1}], "twice"),
        ([{A: [0, 1], B: [0]}], r"2 values for turns\[0\] and 1 values"),
        ([{A: [], B: []}], "0 values"),
        ([{TURNS: [0, 0, 0]}], r"shape \(3,\)"),
        *(([{A: bad, B: 0}], "finite, real") for bad in ("1", None, np.nan, 1j, [[0]], B)),
        ([[0, 1]], "give a dictionary"),
        (0.5, "give a dictionary"),
        ([{TURNS: [0, 0]}] * 2, "2 entries for 1 circuits"),
    ],
)
def test_bad_values_are_refused(binds, message):
    with pytest.raises(DistributionError, match=message):
        BACKEND.run(turned(), parameter_binds=binds)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shots": 2.5}, "shots must be a whole number"),
        ({"shots": 2**64}, "shots must be a whole number"),
        ({"seed_simulator": -1}, "seed_simulator must be"),
        ({"method": "quick"}, "method must be one of .*statevector.*'quick'"),
        ({"method": "stabilizer"}, "Aer could not run .*stabilizer"),
        ({"device": 7}, "device must be a string"),
        ({"precision": "triple"}, "Aer could not run .*precision"),
        ({"max_memory_mb": "much"}, "Aer could not run .*max_memory_mb"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(DistributionError, match=message):
        BACKEND.run(turned().assign_parameters([0.1, 0.2]), **options).result()


def test_an_unknown_option_is_pointed_out():
    with pytest.warns(UserWarning, match="'shot'"):
        job = BACKEND.run(turned().assign_parameters([1, 1]), shot=9)
    assert job.result().get_counts() == {"11": 5}
    with pytest.raises(DistributionError, match="'shot'"):
        DistributedBackend(BACKEND.network, shot=9)
