"""Measurement, reset, control flow and classical variables."""

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr, types

from tests.support.teleporting import Teleported, positions, without

SAMPLED = ["statevector", "matrix_product_state"]


def started(clbits=2):
    circuit = QuantumCircuit(4, clbits)
    circuit.ry(0.9, range(4))
    circuit.measure([0, 3], [0, 1])
    return circuit


def if_else(angle):
    circuit = started()
    with circuit.if_test((0, 1)) as otherwise:
        circuit.cx(1, 2)
    with otherwise, circuit.if_test((1, 0)):
        circuit.crx(angle, 1, 2)
    return circuit


def switch(angle):
    circuit = started()
    with circuit.switch(circuit.cregs[0]) as case:
        with case(0, 3):
            circuit.cx(1, 2)
        with case(1):
            circuit.t(1)
        with case(case.DEFAULT):
            circuit.cp(angle, 2, 1)
    return circuit


def for_with_jumps(angle):
    circuit = started()
    with circuit.for_loop(range(3)) as i:
        circuit.rx(i + 0.5, 0)
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.continue_loop()
        circuit.cry(angle * i, 1, 2)
        with circuit.if_test((1, 1)):
            circuit.break_loop()
        circuit.h(1)
    return circuit


def repeat_until_zero(angle):
    circuit = started()
    with circuit.while_loop((0, 1)):
        circuit.crx(angle, 1, 2)
        circuit.h(0)
        circuit.measure(0, 0)
    return circuit


def box_and_delay(angle):
    circuit = started()
    with circuit.box():
        circuit.delay(20, 1)
        circuit.cp(angle, 1, 2)
    return circuit


def counter(angle):
    circuit = started()
    count = circuit.add_var("count", expr.lift(0, types.Uint(3)))
    with circuit.while_loop(expr.less(count, 5)):
        circuit.store(count, expr.add(count, 1))
        with circuit.if_test(expr.logic_and(expr.equal(count, 5), circuit.clbits[1])):
            circuit.cp(angle, 1, 2)
    return circuit


def stored_parity(angle):
    circuit = started(3)
    register = circuit.cregs[0]
    parity = expr.bit_xor(register[0], expr.bit_not(expr.index(register, 1)))
    circuit.store(expr.index(register, 2), parity)
    with circuit.if_test(expr.equal(expr.shift_right(register, 1), 3)):
        circuit.cp(angle, 1, 2)
    return circuit


def input_variable(angle):
    circuit = started()
    with circuit.if_test(expr.equal(circuit.add_input("mode", types.Uint(2)), 2)):
        circuit.cp(angle, 1, 2)
    return circuit


def entangled_reset(angle):
    circuit = QuantumCircuit(4)
    circuit.crx(angle, 0, 2)
    circuit.reset(0)
    circuit.h(0)
    circuit.cx(0, 3)
    circuit.reset(3)
    return circuit


def initialize(angle):
    circuit = QuantumCircuit(4)
    circuit.cx(0, 2)
    circuit.initialize([0.6, 0, 0, 0.8j], [0, 1])
    circuit.crx(angle, 1, 3)
    return circuit


BUILDERS = [
    if_else,
    switch,
    for_with_jumps,
    repeat_until_zero,
    box_and_delay,
    counter,
    stored_parity,
    input_variable,
    entangled_reset,
    initialize,
]


@pytest.mark.parametrize("method", SAMPLED)
@pytest.mark.parametrize("build", BUILDERS)
def test_a_dynamic_circuit_passes_and_a_changed_angle_in_it_does_not(build, method):
    case = Teleported(build(0.8))
    report = case.verify(method=method)
    assert report.verdict == "equivalent", report
    assert case.verify(Teleported(build(0.9)).circuit, method=method).verdict == "different"


@pytest.mark.parametrize("seed", range(3))
def test_a_block_behind_one_value_of_a_wide_register_is_entered(seed):
    def build(angle):
        circuit = QuantumCircuit(QuantumRegister(2), register := ClassicalRegister(14))
        for clbit in register:
            circuit.h(0)
            circuit.measure(0, clbit)
        with circuit.if_test((register, 12345)):
            circuit.cp(angle, 1, 0)
            circuit.rx(angle, 1)
        return circuit

    case = Teleported(build(0.8))
    assert "a sample of the outcomes" in str(case.verify(seed=seed))
    assert case.verify(Teleported(build(0.9)).circuit, seed=seed).verdict == "different"


def test_a_block_that_cannot_run_needs_no_check():
    circuit = started(3)
    with circuit.if_test((2, 1)):
        circuit.cx(1, 2)
    report = Teleported(circuit).verify()
    assert report
    assert "no such path enters" in str(report)


def test_a_block_that_no_run_entered_is_not_passed():
    circuit = QuantumCircuit(QuantumRegister(2), register := ClassicalRegister(20))
    for clbit in register:
        circuit.h(0)
        circuit.measure(0, clbit)
    with circuit.if_test(expr.less(register, 1)):
        circuit.t(1)
    report = Teleported(circuit).verify()
    assert report.verdict == "undecided"
    assert "block 0 of instruction 40" in report.reason


def test_an_endless_loop_is_undecided():
    circuit = QuantumCircuit(2, 1)
    with circuit.while_loop((0, 0)):
        circuit.t(0)
    report = Teleported(circuit).verify()
    assert report.verdict == "undecided"
    assert "while loop" in report.reason


def test_many_entangled_resets_fit_in_little_memory():
    circuit = QuantumCircuit(2)
    with circuit.for_loop(range(30)):
        circuit.ry(0.3, 0)
        circuit.rxx(0.2, 0, 1)
        circuit.reset(0)
    case = Teleported(circuit)
    assert case.verify(method="statevector", memory_limit_mb=1)


@pytest.mark.parametrize("method", [*SAMPLED, "stabilizer"])
@pytest.mark.parametrize("name", ["reset", "measure"])
def test_a_lost_reset_or_measurement_is_seen(name, method):
    circuit = QuantumCircuit(4, 1)
    circuit.measure(0, 0)
    circuit.h(0)
    circuit.reset(1)
    circuit.cx(1, 2)
    case = Teleported(circuit)
    assert case.verify(method=method)
    report = case.verify(without(case.circuit, positions(case.circuit, name)[0]), method=method)
    assert report.verdict == "different"
    assert report.clbits == (0,) if name == "measure" else 1 in report.qubits


def test_a_different_stored_value_names_its_clbit():
    def build(value):
        circuit = started(3)
        circuit.store(circuit.clbits[2], value)
        return circuit

    report = Teleported(build(True)).verify(Teleported(build(False)).circuit)
    assert (report.verdict, report.clbits) == ("different", (2,))
