"""The stabilizer method takes exactly the Clifford gates, and covers every branch."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate, UnitaryGate
from qiskit.quantum_info import Operator, random_clifford

from tests.support.teleporting import Teleported, positions, without
from tests.verify.one_qpu import compare, holding


@pytest.mark.parametrize("width", range(1, 6))
def test_a_clifford_matrix_equals_its_gates_and_no_others(width):
    gates = holding(random_clifford(width, seed=width).to_instruction())
    matrix = QuantumCircuit(width)
    matrix.unitary(np.exp(0.3j) * Operator(gates).data, matrix.qubits)
    assert compare(gates, matrix, method="stabilizer")
    matrix.z(0)
    assert compare(gates, matrix, method="stabilizer").verdict == "different"


@pytest.mark.parametrize("phase", [-1, 1j, np.exp(1e-7j)])
def test_a_matrix_that_is_clifford_but_for_one_column_is_not_taken(phase):
    hadamards = QuantumCircuit(5)
    hadamards.h(range(5))
    matrix = Operator(hadamards) @ Operator(DiagonalGate([1] * 31 + [phase]))
    report = compare(hadamards, holding(UnitaryGate(matrix)), method="stabilizer")
    assert "no Clifford gate" in report.reason


def test_a_condition_on_a_gate_that_is_no_pauli_is_not_taken():
    circuit = QuantumCircuit(2, 1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.s(1)
    assert "more than Pauli gates" in compare(circuit, circuit, method="stabilizer").reason


def test_each_dropped_correction_shows_though_its_clbit_is_written_again():
    circuit = QuantumCircuit(2)
    for _ in range(4):
        circuit.cx(0, 1)
        circuit.h([0, 1])
    case = Teleported(circuit)
    assert case.verify(method="stabilizer")
    for position in positions(case.circuit, "if_else"):
        report = case.verify(without(case.circuit, position), method="stabilizer")
        assert report.verdict == "different"
        assert f"(instruction {position - 1})" in report.reason
