"""Limits, arguments and the report."""

import io
from functools import reduce

import pytest
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit.classical import expr
from qiskit.circuit.library import quantum_volume

from qiskit_dqc import QPU, DistributionError, Network
from tests.support.teleporting import Teleported
from tests.support.verifying import simulate
from tests.verify.one_qpu import compare


def one_gate(width=2):
    circuit = QuantumCircuit(width)
    circuit.cp(0.5, 0, width - 1)
    return circuit


def test_out_of_time_is_undecided_and_says_what_was_checked():
    report = Teleported(one_gate()).verify(time_limit=0)
    assert (report.verdict, bool(report)) == ("undecided", False)
    assert "time_limit" in report.reason
    assert [line.split(":")[0] for line in report.checked] == ["locality"]


def test_too_much_entanglement_for_the_memory_is_undecided():
    report = Teleported(quantum_volume(40, 4, seed=1)).verify(memory_limit_mb=1)
    assert report.verdict == "undecided"
    for words in ("no Clifford gate", "bond size", "statevector of 40 qubits", "memory_limit_mb=1"):
        assert words in report.reason


def test_a_method_that_cannot_hold_the_circuit_is_undecided():
    assert Teleported(one_gate()).verify(method="stabilizer").verdict == "undecided"


def test_definitions_that_double_do_not_exhaust_memory():
    circuit = one_gate()
    for _ in range(11):
        gate, circuit = circuit.to_gate(), QuantumCircuit(2)
        circuit._append(gate, circuit.qubits, [])
        circuit._append(gate, circuit.qubits, [])
    report = Teleported(circuit).verify(memory_limit_mb=1)
    assert "unrolled circuit" in report.reason


def test_idle_and_spare_qubits_cost_no_memory():
    report = Teleported(one_gate(200), spare=50).verify(memory_limit_mb=0.01)
    assert (report.verdict, report.method) == ("equivalent", "statevector")


def test_a_tableau_counts_ten_bytes_an_entry():
    circuit = QuantumCircuit(200)
    circuit.h(circuit.qubits)
    megabytes_per_byte = 400**2 / 2**20  # Each qubit has a reference qubit beside it.
    assert compare(circuit, circuit, method="stabilizer", memory_limit_mb=10 * megabytes_per_byte)
    report = compare(circuit, circuit, method="stabilizer", memory_limit_mb=9 * megabytes_per_byte)
    assert "A tableau of 400 qubits needs more" in report.reason


def test_a_gate_on_an_idle_qubit_is_seen():
    case = Teleported(one_gate(200))
    case.circuit.t(case.layout[150])
    assert case.verify().qubits == (150,)


def test_an_empty_circuit():
    for method in ("automatic", "statevector", "matrix_product_state"):
        assert Teleported(QuantumCircuit(2)).verify(method=method)


def test_the_layouts_come_from_the_circuit():
    circuit = QuantumCircuit(3)
    circuit.cp(0.5, 0, 1)
    circuit.cp(0.6, 1, 2)
    circuit.cp(0.7, 0, 2)
    edges = [(0, 1), (1, 2), (2, 3)]
    both_ways = [list(edge[::way]) for edge in edges for way in (1, -1)]
    routed = transpile(circuit, coupling_map=both_ways, initial_layout=[3, 0, 1], seed_transpiler=0)
    network = Network([QPU(4, 0, coupling_map=edges)])
    assert simulate(circuit, routed, network)
    file = io.BytesIO()
    qpy.dump(routed, file)
    file.seek(0)
    assert simulate(circuit, qpy.load(file)[0], network)
    assert simulate(circuit, routed, network, final_layout=[3, 0, 1]).verdict == "different"


def test_a_layout_given_as_a_dict_is_read_by_its_values():
    case = Teleported(one_gate())
    assert case.verify(final_layout=dict(enumerate(case.layout)))
    assert not case.verify(final_layout=dict(enumerate(case.layout[::-1])))


def test_an_expression_nested_past_the_stack_is_undecided():
    circuit = QuantumCircuit(1, 1)
    with circuit.if_test(reduce(expr.bit_xor, circuit.clbits * 401)):
        circuit.t(0)
    assert "nest" in compare(circuit, circuit).reason


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "exact"}, "method must be one of"),
        ({"tolerance": -1}, "tolerance"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"memory_limit_mb": "1 GB"}, "memory_limit_mb"),
        ({"seed": 1.5}, "seed"),
        ({"initial_layout": None}, "has no layout"),
        ({"initial_layout": 3}, "list of qubit indices"),
        ({"final_layout": [0, 99]}, "from 0 to 7"),
        ({"final_layout": [0, 0]}, "two logical qubits on one"),
        ({"circuit": "out.qasm"}, "distributed must be a QuantumCircuit"),
    ],
)
def test_bad_arguments_are_refused(options, words):
    with pytest.raises(DistributionError, match=words):
        Teleported(one_gate()).verify(**options)
