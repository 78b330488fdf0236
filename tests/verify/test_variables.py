"""Loop counters, parameters, variables and their scopes, and the values of expressions."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Duration, Gate, IfElseOp, Parameter
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Pauli

from tests.support.versions import needs_variable_counters
from tests.verify.one_qpu import compare, holding

BYTE = types.Uint(8)


def rotated(*angles):
    circuit = QuantumCircuit(1)
    for angle in angles:
        circuit.rx(angle, 0)
    return circuit


def rotate_if(circuit, condition, angle=0.5):
    with circuit.if_test(condition):
        circuit.rx(angle, 0)
    return circuit


@needs_variable_counters
def test_a_variable_counter_takes_each_value_until_a_break():
    circuit = QuantumCircuit(1)
    with circuit.for_loop([3, 0, 7, 5, 9, 8], expr.Var.new("i", BYTE)) as i:
        with circuit.if_test(expr.equal(i, 7)):
            circuit.continue_loop()
        with circuit.if_test(expr.equal(i, 9)):
            circuit.break_loop()
        rotate_if(circuit, expr.greater(i, 2))
    assert compare(circuit, rotated(1.0))
    assert compare(circuit, rotated()).verdict == "different"


@needs_variable_counters
def test_a_counter_that_nothing_reads_leaves_the_proof_possible():
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(2), expr.Var.new("i", BYTE)):
        circuit.h(0)
    assert compare(circuit, rotated(), method="stabilizer")


@needs_variable_counters
def test_a_value_too_large_for_the_counter_is_undecided():
    circuit = QuantumCircuit(1)
    with circuit.for_loop([256], expr.Var.new("i", BYTE)) as i:
        rotate_if(circuit, expr.equal(i, 0))
    assert "gives 256" in compare(circuit, rotated()).reason


def test_a_loop_parameter_hides_an_outer_one_only_inside_the_loop():
    angle, circuit = Parameter("angle"), QuantumCircuit(1)
    with circuit.for_loop([1, 2], angle):
        circuit.rx(angle, 0)
        with circuit.for_loop([4, 5], angle):
            circuit.append(PauliEvolutionGate(Pauli("X"), angle / 2), [0])
    circuit.rx(angle, 0)
    assert compare(circuit, rotated(21, angle))
    assert compare(circuit, rotated(7 * angle)).verdict == "different"


def test_expressions_that_agree_only_on_small_positive_values_differ():
    angle = Parameter("angle")
    for look_alike in (abs(angle), angle.sin().arcsin(), angle * angle.sign()):
        assert compare(rotated(angle), rotated(look_alike)).verdict == "different"
    assert compare(rotated(angle.arcsin()), rotated(angle.arcsin()))


def test_a_parameter_that_only_a_definition_holds_is_bound():
    gate = Gate("hidden", 1, [])
    gate.definition = rotated(Parameter("angle"))
    assert compare(holding(gate), rotated(Parameter("angle")))


@pytest.mark.parametrize("same_object", [False, True])
def test_an_inner_variable_leaves_an_outer_one_of_its_name_alone(same_object):
    circuit, body = QuantumCircuit(1), QuantumCircuit(1)
    outer = circuit.add_var("a", True)
    rotate_if(body, body.add_var(outer if same_object else "a", False), 0.2)
    circuit.for_loop(range(1), None, body, [0], [])
    rotate_if(circuit, outer)
    assert compare(circuit, rotated(0.5))
    assert compare(circuit, rotated()).verdict == "different"


def test_an_input_must_keep_its_width():
    wide, narrow = QuantumCircuit(1), QuantumCircuit(1)
    rotate_if(wide, expr.greater(wide.add_input("mode", types.Uint(2)), 0))
    rotate_if(narrow, expr.equal(narrow.add_input("mode", types.Uint(1)), 1))
    assert "'mode' has 1 bit in the distributed circuit, but 2" in compare(wide, narrow).reason


def test_a_declared_variable_is_not_the_input_of_its_name():
    given, declared = QuantumCircuit(1), QuantumCircuit(1)
    rotate_if(given, given.add_input("flag", types.Bool()))
    declared.add_uninitialized_var(flag := expr.Var.new("flag", types.Bool()))
    assert compare(given, rotate_if(declared, flag)).verdict == "different"


def test_a_captured_variable_is_an_output():
    def build(value):
        circuit = QuantumCircuit(1)
        circuit.add_capture(flag := expr.Var.new("flag", types.Bool()))
        circuit.store(flag, value)
        return circuit

    assert compare(build(True), build(True))
    assert "captured variable 'flag'" in compare(build(True), build(False)).reason


def byte(value):
    return expr.lift(value, BYTE)


def real(value):
    return expr.cast(byte(value), types.Float())


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (expr.add(byte(200), byte(100)), 44),
        (expr.sub(byte(1), byte(2)), 255),
        (expr.mul(byte(16), byte(17)), 16),
        (expr.div(byte(7), byte(2)), 3),
        (expr.bit_not(byte(5)), 250),
        (expr.shift_left(byte(129), 1), 2),
        (expr.shift_left(byte(1), 2**60), 0),
        (expr.cast(byte(6), types.Uint(2)), 2),
        (expr.cast(byte(6), types.Bool()), True),
        (expr.cast(expr.mul(expr.div(real(7), real(2)), 3.0), BYTE), 10),
        (expr.logic_and(byte(2), byte(1)), True),
        (expr.logic_or(True, expr.index(byte(1), 8)), True),
        (expr.equal(Duration.dt(5), Duration.dt(5)), True),
    ],
)
def test_the_value_of_an_expression(value, expected):
    circuit = rotate_if(QuantumCircuit(1), expr.equal(value, expected))
    assert compare(circuit, rotated(0.5))


@pytest.mark.parametrize(
    "condition",
    [
        expr.index(byte(1), 8),
        expr.equal(expr.div(byte(1), byte(0)), 1),
        expr.equal(expr.cast(expr.mul(1e300, 1e300), BYTE), 1),
        expr.equal(Duration.us(1), Duration.ns(1000)),
    ],
)
def test_an_expression_without_a_clear_value_is_undecided(condition):
    assert compare(rotate_if(QuantumCircuit(1), condition), rotated()).verdict == "undecided"


def test_any_value_but_zero_tests_a_clbit_for_one():
    circuit = QuantumCircuit(1, 1)
    circuit.store(circuit.clbits[0], True)
    expected = circuit.compose(rotated(0.5))
    circuit.append(IfElseOp((circuit.clbits[0], 2), rotated(0.5)), [0])
    assert compare(circuit, expected)
