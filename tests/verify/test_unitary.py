"""Circuits of gates alone, on the statevector method."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit

from tests.support.teleporting import Teleported, positions, without


def small():
    circuit = QuantumCircuit(4)
    circuit.h(0)
    circuit.cp(0.7, 0, 2)
    circuit.ccx(0, 1, 3)
    circuit.rxx(0.4, 1, 2)
    circuit.t(3)
    return circuit


@pytest.mark.parametrize("seed", range(6))
def test_random_circuits_are_equivalent(seed):
    report = Teleported(random_circuit(5, 4, max_operands=3, seed=seed)).verify()
    assert report.verdict == "equivalent", report
    assert report


def test_every_removed_gate_or_correction_is_seen():
    case = Teleported(small())
    for position in range(len(case.circuit.data)):
        if position not in positions(case.circuit, "reset"):
            report = case.verify(without(case.circuit, position))
            assert report.verdict == "different", position
            assert not report


def test_a_dropped_correction_names_its_qubit_and_its_measurement():
    case = Teleported(small())
    position = positions(case.circuit, "if_else")[1]
    report = case.verify(without(case.circuit, position))
    assert report.qubits == (0,)
    assert f"(instruction {position - 1}) gives 1" in report.reason
