import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import UnitaryGate, XXPlusYYGate
from qiskit.quantum_info import Operator, random_unitary

from qiskit_dqc._program.lower import lower
from qiskit_dqc._program.model import LoweringLimits
from qiskit_dqc._program.thresholds import MAX_TOTAL_RESIDUAL


def operations_of(circuit, limits=None):
    return lower(circuit, limits or LoweringLimits(8)).program.operations


def segments_on(circuit, qubit=0):
    """How many segments one qubit has."""
    return len(
        {o.segments[o.qubits.index(qubit)] for o in operations_of(circuit) if qubit in o.qubits}
    )


def test_axes_come_from_the_matrix():
    basis = random_unitary(2, seed=1)
    hidden = QuantumCircuit(2)
    hidden.unitary(basis, 0)
    hidden.crx(0.7, 1, 0)
    hidden.unitary(basis.adjoint(), 0)
    circuit = QuantumCircuit(3)
    circuit.append(UnitaryGate(Operator(hidden)), [0, 1])
    circuit.unitary(basis, 0)
    circuit.cx(2, 0)
    assert segments_on(circuit) == 1


def test_exclusive_operands():
    circuit = QuantumCircuit(3)
    circuit.cswap(0, 1, 2)
    circuit.append(XXPlusYYGate(0.3), [0, 1])
    circuit.ccx(0, 1, 2)
    expected = [(True, False, False), (False, False), (True, True, True)]
    assert [operation.diagonal for operation in operations_of(circuit)] == expected


def test_runs_on_one_pair_are_fused():
    circuit = QuantumCircuit(3)
    for other in 1, 2:
        circuit.cx(other, 0)
        circuit.rz(Parameter(f"angle{other}"), 0)
        circuit.cx(other, 0)
    assert [operation.diagonal for operation in operations_of(circuit)] == [(True, True)] * 2
    assert segments_on(circuit) == 1


def test_two_rotations_that_share_a_pair_but_no_axis_stay_apart():
    circuit = QuantumCircuit(2)
    circuit.rzz(0.3, 0, 1)
    circuit.rx(0.4, [0, 1])
    circuit.rzz(0.5, 0, 1)
    assert [operation.diagonal for operation in operations_of(circuit)] == [(True, True)] * 2


@pytest.mark.parametrize(("gate", "segments"), [("rz", 1), ("rx", 2)])
def test_an_unbound_gate_keeps_an_axis_only_if_it_does_for_every_value(gate, segments):
    circuit = QuantumCircuit(3)
    circuit.cz(0, 1)
    getattr(circuit, gate)(Parameter("angle"), 0)
    circuit.cz(0, 2)
    assert segments_on(circuit) == segments


@pytest.mark.parametrize("rising", [False, True])
def test_tiny_rotations_join_the_segment_of_larger_ones_about_their_axis(rising):
    basis = random_unitary(2, seed=2)
    circuit = QuantumCircuit(61)
    for power in range(1, 61)[:: -1 if rising else 1]:
        rotation = QuantumCircuit(2)
        rotation.unitary(basis, 0)
        rotation.cp(math.pi / 2**power, 0, 1)
        rotation.unitary(basis.adjoint(), 0)
        circuit.append(UnitaryGate(Operator(rotation)), [0, power])
    assert len(operations_of(circuit)) == 60 and segments_on(circuit) == 1


def test_admitted_residuals_are_bounded_in_total():
    angle, circuit = 2e-10, QuantumCircuit(3)
    for step in range(2000):
        circuit.cz(0, 1 + step % 2)
        circuit.rx(angle * (-1) ** step, 0)
    assert 2000 - MAX_TOTAL_RESIDUAL / (angle / 2) < segments_on(circuit) < 2000


def test_swaps_in_any_form_are_relabellings():
    circuit = QuantumCircuit(3)
    circuit.swap(0, 1)
    circuit.cx([1, 2, 1], [2, 1, 2])
    program = lower(circuit, LoweringLimits(8)).program
    assert not program.operations and program.final_qubits == (1, 2, 0)


def test_a_gate_is_unrolled_only_where_it_does_not_fit():
    circuit = QuantumCircuit(4)
    circuit.mcx([0, 1, 2], 3)
    assert len(operations_of(circuit, LoweringLimits(4))) == 1
    for limits, widest in (LoweringLimits(3), 3), (LoweringLimits(4, can_move=False), 2):
        assert np.max([len(each.qubits) for each in operations_of(circuit, limits)]) <= widest
