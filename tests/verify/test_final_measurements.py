"""Measurements that end a circuit, and the ways in which compilers may treat them."""

import pytest
from qiskit import QuantumCircuit

from tests.support.teleporting import Teleported, edited, positions, without

pytestmark = pytest.mark.parametrize(
    "method", ["statevector", "matrix_product_state", "stabilizer"]
)


def measured(*, phase=False, flip=False, clbits=(0, 1, 2, 3)):
    circuit = QuantumCircuit(4, 4)
    circuit.h(0)
    circuit.cx(0, 2)
    if phase:
        circuit.cz(0, 1)
        circuit.s(3)
    if flip:
        circuit.x(3)
    circuit.measure(range(4), clbits)
    return circuit


def test_a_dropped_z_correction_is_not_hidden_by_them(method):
    case = Teleported(measured())
    assert case.verify(method=method)
    last_correction = positions(case.circuit, "if_else")[-1]
    assert case.verify(without(case.circuit, last_correction), method=method).verdict == "different"


def test_diagonal_gates_before_them_may_be_optimised_away(method):
    case = Teleported(measured(phase=True))
    report = case.verify(Teleported(measured()).circuit, method=method)
    assert report
    assert "phases that the final measurements erase" in str(report)


def test_other_gates_before_them_may_not(method):
    report = Teleported(measured(flip=True)).verify(Teleported(measured()).circuit, method=method)
    assert report.verdict == "different"


def test_exchanged_clbits_are_named(method):
    wrong = Teleported(measured(clbits=(0, 3, 2, 1))).circuit
    report = Teleported(measured()).verify(wrong, method=method)
    assert report.verdict == "different"
    assert {1, 3} <= set(report.clbits)


def test_a_missing_one_is_named(method):
    case = Teleported(measured())
    report = case.verify(edited(case.circuit, {len(case.circuit) - 1: []}), method=method)
    assert report.verdict == "different"
    assert 3 in report.clbits


@pytest.mark.parametrize(("value", "verdict"), [(1, "equivalent"), (0, "different")])
def test_measuring_a_control_early(method, value, verdict):
    early = QuantumCircuit(4, 4)
    early.h(0)
    early.measure(0, 0)
    with early.if_test((0, value)):
        early.x(2)
    early.measure([1, 2, 3], [1, 2, 3])
    report = Teleported(measured()).verify(Teleported(early).circuit, method=method)
    assert report.verdict == verdict, report
