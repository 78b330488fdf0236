import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import MCXGate, QFTGate, SXGate, UnitaryGate, XGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, random_unitary

from qiskit_dqc import DistributionError, Network
from qiskit_dqc._emit.translation import to_native_gates
from qiskit_dqc._network.target import network_target
from tests.support.targets import foreign_instructions, unlike_qpus

MIXED = network_target(unlike_qpus())


@pytest.mark.parametrize("seed", range(4))
def test_each_qpu_gets_its_own_gates_in_their_direction(seed):
    circuit = QuantumCircuit(6)
    for qubits in ([0, 1, 2], [3, 4, 5]):
        circuit.compose(random_circuit(3, 8, max_operands=3, seed=seed), qubits, inplace=True)
        circuit.append(UnitaryGate(random_unitary(4, seed=seed)), qubits[:2][::-1])
        circuit.append(UnitaryGate(random_unitary(8, seed=seed)), qubits)
        circuit.append(XGate().control(1, ctrl_state=0), qubits[1:])
        circuit.append(SXGate().control(1, annotated=True), qubits[1:])
        circuit.append(QFTGate(3), qubits)
    native = to_native_gates(circuit, MIXED)
    assert foreign_instructions(native, MIXED) == []
    assert Operator(native) == Operator(circuit)


def test_a_body_is_translated_for_the_qubits_that_it_runs_on():
    circuit = QuantumCircuit(6, 1)
    with circuit.if_test((0, 1)):
        circuit.h(4)
        circuit.cz(4, 3)
    native = to_native_gates(circuit, MIXED)
    assert foreign_instructions(native, MIXED) == []
    assert Operator(native[0].operation.blocks[0]) == Operator(circuit[0].operation.blocks[0])


def test_a_wide_gate_borrows_no_qubit():
    circuit = QuantumCircuit(8)
    circuit.append(MCXGate(4), range(5))
    native = to_native_gates(circuit, network_target(Network.line(2, 5, 1)))
    assert {native.find_bit(q).index for item in native.data for q in item.qubits} == set(range(5))
    assert Operator(native) == Operator(circuit)


def test_parameters_stay_unbound():
    angle, circuit = Parameter("angle"), QuantumCircuit(2)
    circuit.cp(2 * angle, 1, 0)
    native = to_native_gates(circuit, MIXED)
    assert Operator(native.assign_parameters([0.4])) == Operator(circuit.assign_parameters([0.4]))


@pytest.mark.parametrize("name", ["x", "epr"])
def test_a_custom_gate_is_not_taken_for_its_namesake(name):
    definition = QuantumCircuit(1 if name == "x" else 2, name=name)
    definition.ry(np.pi / 5, 0)
    circuit = QuantumCircuit(2)
    circuit.append(definition.to_gate(), range(definition.num_qubits))
    native = to_native_gates(circuit, MIXED)
    assert all(item.is_standard_gate() for item in native.data)
    assert Operator(native) == Operator(circuit)


def test_an_opaque_gate_is_refused_by_name():
    circuit = QuantumCircuit(6)
    circuit.append(Gate("mystery", 1, []), [4])
    with pytest.raises(DistributionError, match=r"mystery on qubits \[4\].*QPU 1"):
        to_native_gates(circuit, MIXED)
