"""Every method can check the zero input alone, and says so when it has."""

import pytest
import stim
from qiskit import QuantumCircuit

from qiskit_dqc import Network, distribute, verify
from tests.support.checks import ghz

NETWORK = Network.all_to_all(2, data_qubits=2)
METHODS = ["proof", "stabilizer", "statevector", "matrix_product_state"]
ONLY = "the input |0...0> only"


def measured(*controls):
    """A GHZ state, whose qubit k + 1 is flipped by `controls[k]`."""
    circuit = QuantumCircuit(4, 1)
    circuit.h(0)
    circuit.cx(controls, [1, 2, 3])
    circuit.h(1)
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.z(3)
    return circuit


@pytest.mark.parametrize("method", METHODS)
def test_another_way_to_the_same_state_is_right_for_the_zero_input_only(method):
    original, output = measured(0, 0, 0), distribute(measured(0, 1, 2), NETWORK).circuit
    report = verify(original, output, NETWORK, method=method, zero_start=True)
    assert (report.verdict, report.zero_start) == ("equivalent", True)
    assert str(report).startswith(f"equivalent on {ONLY}\n")
    assert ONLY in report.checked[1]
    assert "all inputs" not in str(report)
    refuted = "undecided" if method == "proof" else "different"
    assert verify(original, output, NETWORK, method=method).verdict == refuted
    original.z(0)
    assert verify(original, output, NETWORK, method=method, zero_start=True).verdict == refuted


def test_inputs_that_both_circuits_reset_at_once_take_no_memory_of_their_own():
    network, circuit = Network.all_to_all(2, data_qubits=5), QuantumCircuit(10)
    circuit.reset(range(10))
    output = distribute(circuit.compose(ghz(10)), network).circuit
    options = {"method": "statevector", "memory_limit_mb": 1}
    assert verify(circuit.compose(ghz(10)), output, network, **options)
    assert verify(circuit, output, network, **options).verdict == "different"
    del circuit.data[0]
    assert verify(circuit.compose(ghz(10)), output, network, **options).verdict == "different"


def test_all_inputs_are_checked_unless_the_caller_says_otherwise():
    output = distribute(measured(0, 1, 2), NETWORK, zero_start=True).circuit
    assert verify(measured(0, 0, 0), output, NETWORK, zero_start=True).zero_start
    report = verify(measured(0, 0, 0), output, NETWORK)
    assert (report.verdict, report.zero_start) == ("different", False)
    assert report.reason.endswith("pass zero_start=True.")


@pytest.mark.parametrize("method", ["automatic", "simulation"])
def test_a_stim_circuit(method):
    rest = "REPEAT 5 {\n CZ 0 3\n MR 2\n}"
    original = stim.Circuit(f"H 0\n CX 0 1 0 2 0 3\n{rest}")
    result = distribute(stim.Circuit(f"H 0\n CX 0 1 1 2 2 3\n{rest}"), NETWORK, zero_start=True)
    for output in result.circuit, result.to_stim():
        report = verify(original, output, NETWORK, method=method, zero_start=True)
        assert report.proved
        assert ONLY in report.checked[1]
        every = verify(original, output, NETWORK, method=method)
        assert every.verdict == "different"
        flipped = stim.Circuit("X 1") + original
        report = verify(flipped, output, NETWORK, method=method, zero_start=True)
        assert report.verdict == "different"


def test_the_faults_of_a_code_are_compared_from_the_zero_input_too():
    code = stim.Circuit("CX 0 2 1 2 0 3 1 3\n M 2 3\n DETECTOR rec[-1]\n DETECTOR rec[-2]")
    options = {"initial_layout": [0, 1, 4, 5]}
    assert verify(code, distribute(code, NETWORK, **options).circuit, NETWORK, zero_start=True)
    shared = distribute(code, NETWORK, preserve_distance=False, **options).circuit
    assert verify(code, shared, NETWORK, zero_start=True).new_faults == (
        verify(code, shared, NETWORK).new_faults
    )
