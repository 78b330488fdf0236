"""An instruction counts for what it does, whatever it is called."""

import io

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.circuit import (
    AnnotatedOperation,
    BreakLoopOp,
    ControlModifier,
    Gate,
    Instruction,
    InverseModifier,
    Parameter,
    PowerModifier,
)
from qiskit.circuit.library import PermutationGate, UnitaryGate
from qiskit.quantum_info import Operator, random_unitary
from qiskit_aer.library import SaveStatevector, SetStatevector
from qiskit_aer.noise import depolarizing_error

from qiskit_dqc import QPU, EPRGate, Link, Network
from tests.support.verifying import simulate
from tests.verify.one_qpu import compare, holding

NAMES = ["measure", "reset", "barrier", "delay", "break_loop", "if_else", "save_state", "cx", "epr"]


class Stated(Gate):
    """A gate with a matrix and no definition."""

    def __init__(self, name, matrix):
        super().__init__(name, len(matrix).bit_length() - 1, [])
        self.matrix = matrix

    def __array__(self, dtype=None, copy=None):
        return self.matrix


class Opaque(Gate):
    def validate_parameter(self, parameter):
        return parameter


def entangler(name):
    circuit = QuantumCircuit(2, name=name, global_phase=0.4)
    circuit.cry(0.7, 0, 1)
    circuit.t(0)
    return circuit


def across_qpus(operation, times=1, max_pairs=None):
    """The report on an operation between two communication qubits, which are then reset."""
    circuit = QuantumCircuit(4, 1)
    with circuit.for_loop(range(times)):
        circuit.append(operation, [1, 3], range(operation.num_clbits))
        circuit.append(QuantumCircuit(1, name="break_loop").to_gate(), [1])
        circuit.reset([1, 3])
    network = Network([QPU(1, 1)] * 2, [Link(0, 1, max_pairs=max_pairs)])
    return simulate(QuantumCircuit(1), circuit, network, initial_layout=[0], final_layout=[0])


@pytest.mark.parametrize("name", NAMES)
def test_an_instruction_with_a_borrowed_name_means_its_definition(name):
    circuit = holding(entangler(name).to_instruction())
    assert compare(circuit, entangler(name).reverse_bits())
    assert compare(circuit, QuantumCircuit(2)).verdict == "different"


@pytest.mark.parametrize("name", NAMES)
def test_a_borrowed_name_does_not_pass_the_audit(name):
    report = across_qpus(entangler(name).to_instruction())
    assert (report.verdict, report.method) == ("different", None)


def test_an_undefined_instruction_is_taken_by_its_name_only_at_the_right_size():
    reset = QuantumCircuit(1)
    reset.reset(0)
    assert compare(holding(Instruction("reset", 1, 0, [])), reset)
    wide = holding(Instruction("reset", 2, 0, []))
    assert compare(wide, wide).verdict == "undecided"


def test_an_epr_must_make_a_pair_every_time():
    redefined, by_chance = EPRGate(), QuantumCircuit(2, name="epr")
    redefined.definition = QuantumCircuit(2)
    by_chance.ry(0.02, 0)
    by_chance.cx(0, 1)
    by_chance.reset(0)
    by_chance.compose(EPRGate().definition, inplace=True)
    measuring = Instruction("epr", 2, 1, [])
    for fake in (redefined, by_chance.to_instruction(), Stated("epr", np.eye(4)), measuring):
        assert "makes no EPR pair" in across_qpus(fake).reason
    assert across_qpus(Gate("epr", 2, []))
    assert across_qpus(Stated("epr", Operator(EPRGate()).data))


def test_a_gate_named_like_a_jump_does_not_hide_a_loops_pairs():
    assert "3 pairs in one run" in across_qpus(EPRGate(), times=3, max_pairs=2).reason


def test_a_jump_outside_a_loop_does_not_hide_the_rest():
    circuit = holding(BreakLoopOp(1, 0))
    circuit.t(0)
    assert "is in no loop" in compare(circuit, QuantumCircuit(1)).reason


def test_saving_the_state_is_ignored_also_across_qpus_and_after_qpy():
    file = io.BytesIO()
    qpy.dump(holding(SaveStatevector(2)), file)
    file.seek(0)
    assert across_qpus(SaveStatevector(2))
    assert across_qpus(qpy.load(file)[0].data[0].operation)


@pytest.mark.parametrize(
    "operation",
    [
        SetStatevector([0, 1]),
        depolarizing_error(0.5, 1).to_instruction(),
        UnitaryGate(2 * np.eye(2), check_input=False),
        Stated("odd", np.eye(3)),
    ],
    ids=lambda operation: operation.name,
)
def test_what_is_no_gate_is_not_skipped(operation):
    assert compare(QuantumCircuit(1), holding(operation)).verdict == "undecided"


def test_a_definition_of_the_wrong_size_is_undecided():
    gate = Gate("wide", 2, [])
    gate.definition = QuantumCircuit(1)
    assert "differ in size" in compare(holding(gate), QuantumCircuit(2)).reason


@pytest.mark.parametrize(
    ("first", "second", "verdict"),
    [
        # These two names have the same CRC-32.
        (Gate("plumless", 1, []), Gate("buckeroo", 1, []), "different"),
        (
            Opaque("g", 1, [np.eye(50)]),
            Opaque("g", 1, [np.diag(np.arange(50) != 25) * 1.0]),
            "different",
        ),
        (Stated("g", np.eye(64)), Stated("g", random_unitary(64, seed=1).data), "different"),
        (Gate("g", 1, [0.0]), Gate("g", 1, [-0.0]), "equivalent"),
    ],
)
def test_gates_without_a_definition_are_told_apart(first, second, verdict):
    assert compare(holding(first), holding(second)).verdict == verdict


def test_a_wide_library_gate_needs_no_matrix():
    swap = QuantumCircuit(40)
    swap.swap(38, 39)
    assert compare(holding(PermutationGate([1, 0, *range(2, 40)])), swap).method == "stabilizer"


@pytest.mark.parametrize("name", ["cx", "rz", "plain"])
@pytest.mark.parametrize(
    "modifiers",
    [
        [ControlModifier(1)],
        [ControlModifier(2, 1), InverseModifier(), ControlModifier(1, 0)],
        [ControlModifier(5, 6)],
        [PowerModifier(-2), ControlModifier(1)],
        [ControlModifier(1), PowerModifier(0.5)],
    ],
)
def test_modifiers_act_on_the_definition_and_its_global_phase(name, modifiers):
    circuit = holding(AnnotatedOperation(entangler(name).to_gate(), modifiers))
    assert compare(circuit, holding(UnitaryGate(Operator(circuit.data[0].operation))))
    assert compare(circuit, circuit.copy_empty_like()).verdict == "different"


def test_an_unbound_global_phase_counts_under_a_control():
    angle = Parameter("angle")
    phase = QuantumCircuit(1, global_phase=angle).to_gate()
    expected = QuantumCircuit(2)
    expected.p(angle, 1)
    assert compare(holding(AnnotatedOperation(phase, ControlModifier(1))), expected)
