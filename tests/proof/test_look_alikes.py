"""Circuits that differ, although each step of a careless proof would hold."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    ControlledGate,
    ControlModifier,
    Gate,
    Parameter,
    Reset,
)
from qiskit.circuit.library import CCXGate, HGate, RXGate, RZGate, XGate

from tests.verify.one_qpu import compare, holding

ANGLE = Parameter("angle")


def assert_told_apart(one, other):
    assert compare(one, other).verdict == "different"
    assert not compare(one, other, method="proof")


@pytest.mark.parametrize("jump", ["break_loop", "continue_loop"])
def test_a_gate_on_either_side_of_a_jump(jump):
    def looping(gate_comes_first):
        circuit = QuantumCircuit(2, 1)
        circuit.measure(1, 0)
        with circuit.for_loop(range(1)):
            circuit.h(0)
            circuit.rx(0.8 * gate_comes_first, 0)
            with circuit.if_test((0, 1)):
                getattr(circuit, jump)()
            circuit.rx(0.8 * (not gate_comes_first), 0)
        return circuit

    assert_told_apart(looping(True), looping(False))
    assert compare(looping(True), looping(True), method="proof").proved


class Turn(Gate):
    def __init__(self, angle, matrix_from, definition_from=None):
        super().__init__("turn", 1, [angle])
        self.matrix_from, self.definition_from = matrix_from, definition_from

    def __array__(self, dtype=None, copy=None):
        return self.matrix_from(float(self.params[0])).to_matrix()

    def _define(self):
        if self.definition_from:
            self.definition = holding(self.definition_from(self.params[0]))


@pytest.mark.parametrize("definition_from", [None, RXGate])
def test_unbound_gates_of_one_name_with_different_matrices(definition_from):
    assert_told_apart(*(holding(Turn(ANGLE, each, definition_from)) for each in (RXGate, RZGate)))


def test_an_unbound_gate_whose_definition_is_its_matrix():
    assert compare(holding(Turn(ANGLE, RXGate, RXGate)), holding(RXGate(ANGLE)), method="proof")


def test_a_matrix_of_a_loops_counter():
    def looping(gate):
        circuit = QuantumCircuit(1)
        circuit.for_loop([1, 2], ANGLE, holding(gate), [0], [])
        return circuit

    assert_told_apart(looping(Turn(ANGLE, RXGate)), looping(Turn(ANGLE, RZGate)))
    assert compare(looping(Turn(ANGLE, RXGate)), looping(RXGate(ANGLE)), method="proof")


def test_a_controlled_gate_counts_by_its_definition():
    def controlled(definition):
        options = {"num_ctrl_qubits": 2, "definition": definition, "base_gate": XGate()}
        return holding(ControlledGate("both", 3, [], **options))

    wrong = holding(CCXGate())
    wrong.t(0)
    assert_told_apart(controlled(wrong), controlled(holding(CCXGate())))
    true = holding(HGate().control(3, annotated=False))
    assert compare(true, true.copy(), method="proof")


def test_a_small_factor_between_large_ones():
    circuit = QuantumCircuit(1)
    for factor in 1e13, 1, -1e13:
        circuit.rz(factor * ANGLE, 0)
    assert_told_apart(circuit, QuantumCircuit(1))


@pytest.mark.parametrize(
    "operation", [AnnotatedOperation(Reset(), ControlModifier(1)), Gate("huge", 1, [10**400])]
)
def test_an_instruction_without_a_meaning_is_undecided(operation):
    assert (
        compare(holding(operation), holding(operation), method="automatic").verdict == "undecided"
    )
