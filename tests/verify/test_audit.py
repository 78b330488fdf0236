"""The rules of the network."""

import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.library import CXGate

from qiskit_dqc import QPU, EPRGate, Link, Network
from tests.support.teleporting import Teleported, positions, without
from tests.support.verifying import simulate

# Data qubits 0, 2 and 4, communication qubits 1, 3 and 5.
LINE = Network.line(3, 1, 1)


def report_on(circuit, network=LINE, layout=(0,), **options):
    original = QuantumCircuit(len(layout))
    return simulate(
        original, circuit, network, initial_layout=layout, final_layout=layout, **options
    )


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize(
    ("name", "qubits", "words"),
    [
        ("cx", (1, 3), "only epr may"),
        ("epr", (1, 5), "no link"),
        ("epr", (1, 2), "not on two communication qubits"),
    ],
)
def test_what_may_not_cross_qpus(name, qubits, words, nested):
    circuit = QuantumCircuit(6, 1)
    gate = EPRGate() if name == "epr" else CXGate()
    if nested:
        with circuit.if_test((0, 1)), circuit.for_loop(range(2)):
            circuit.append(gate, qubits)
    else:
        circuit.append(gate, qubits)
    report = report_on(circuit)
    assert (report.verdict, report.method) == ("different", None)
    assert words in report.reason
    assert str(list(qubits)) in report.reason


def test_a_barrier_may_cross_qpus():
    circuit = QuantumCircuit(6)
    circuit.barrier()
    assert report_on(circuit)


def test_a_logical_qubit_may_not_rest_on_a_communication_qubit():
    report = report_on(QuantumCircuit(6), layout=(0, 3))
    assert (report.verdict, report.qubits) == ("different", (1,))


def test_the_widths_must_match():
    assert "5 qubits, the network 6" in report_on(QuantumCircuit(5)).reason
    report = simulate(
        QuantumCircuit(2), QuantumCircuit(6), LINE, initial_layout=[0], final_layout=[0]
    )
    assert "1 logical qubit, but the original has 2" in report.reason


@pytest.mark.parametrize(("qubits", "allowed"), [((2, 3), True), ((4, 3), True), ((2, 4), False)])
def test_local_gates_keep_to_the_coupling_map(qubits, allowed):
    network = Network([QPU(1, 1), QPU(2, 1, coupling_map=[(0, 1), (1, 2)])])
    circuit = QuantumCircuit(5)
    circuit.cz(*qubits)
    report = report_on(circuit, network)
    assert bool(report) == allowed
    assert allowed or "coupling map of QPU 1" in report.reason


@pytest.mark.parametrize(("budget", "allowed"), [(3, True), (2, False)])
def test_a_budget_counts_every_iteration_and_the_block_with_more_pairs(budget, allowed):
    circuit = QuantumCircuit(4, 1)

    def spend():
        circuit.append(EPRGate(), [1, 3])
        circuit.reset([1, 3])

    with circuit.for_loop(range(3)):
        with circuit.if_test((0, 0)) as otherwise:
            spend()
        with otherwise:
            spend()
    report = report_on(circuit, Network([QPU(1, 1)] * 2, [Link(0, 1, max_pairs=budget)]))
    assert bool(report) == allowed
    assert allowed or "3 pairs in one run, over its max_pairs of 2" in report.reason


@pytest.mark.parametrize("method", ["statevector", "matrix_product_state", "stabilizer"])
class TestSpareQubits:
    def test_a_pair_needs_qubits_in_zero(self, method):
        original = QuantumCircuit(2)
        original.cx(0, 1)
        original.cx(0, 1)
        case = Teleported(original)
        report = case.verify(
            without(case.circuit, positions(case.circuit, "reset")[0]), method=method
        )
        assert report.verdict == "different"
        assert "qubit 3 not in |0>" in report.reason

    def test_they_must_end_unentangled(self, method):
        circuit = QuantumCircuit(6)
        circuit.append(EPRGate(), [1, 3])
        assert "spare qubits 1, 3" in report_on(circuit, method=method).reason

    def test_they_may_end_in_any_state_of_their_own(self, method):
        circuit = QuantumCircuit(6, 1)
        circuit.append(EPRGate(), [1, 3])
        circuit.measure(1, 0)
        circuit.h(1)
        with circuit.if_test((0, 1)):
            circuit.z(3)
        assert report_on(circuit, method=method)


@pytest.mark.parametrize(("body", "allowed"), [("h a; cx a,b;", True), ("cx a,b;", False)])
def test_an_epr_from_a_file_must_make_a_pair(body, allowed):
    circuit = qasm2.loads(
        f'include "qelib1.inc"; gate epr a,b {{ {body} }} qreg q[6]; epr q[1],q[3]; reset q[1]; '
        "reset q[3];"
    )
    assert bool(report_on(circuit)) == allowed
