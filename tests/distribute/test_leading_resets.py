"""Resets at the start only add freedom, so they add no pair."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import QFTGate
from qiskit.transpiler import CouplingMap

from benchmarks.circuits import random_gates
from qiskit_dqc import QPU, Network, distribute, verify

SIZE = 8
NETWORK = Network.all_to_all(2, data_qubits=4)
STARTS = {
    "reset": lambda circuit: circuit.reset(range(SIZE)),
    "some": lambda circuit: circuit.reset([1, 2, 6]),
    "barrier": lambda circuit: (circuit.h(0), circuit.barrier(), circuit.reset(range(1, SIZE))),
    "initialize": lambda circuit: circuit.initialize("01+-01+-"),
}


def qft():
    circuit = QuantumCircuit(SIZE)
    circuit.append(QFTGate(SIZE), range(SIZE))
    return circuit


def after(start, body):
    circuit = QuantumCircuit(SIZE)
    STARTS[start](circuit)
    return circuit.compose(body)


def proved_pairs(start, body, network=NETWORK, **options):
    circuit = after(start, body)
    result = distribute(circuit, network, **options)
    assert verify(circuit, result.circuit, network).proved
    return result.epr_pairs


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("method", ["beam", "qft"])
def test_a_qft_takes_no_more_pairs(start, method):
    assert proved_pairs(start, qft(), method=method) <= distribute(qft(), NETWORK).epr_pairs == 4


def test_the_resets_follow_the_layout_and_the_routing():
    network = Network([QPU(4, 2, coupling_map=CouplingMap.from_line(6))] * 2)
    options = {"initial_layout": [3, 1, 0, 2, 9, 7, 6, 8], "restore_layout": True}
    plain = distribute(qft(), network, **options).epr_pairs
    assert proved_pairs("some", qft(), network, **options) <= plain


def test_gates_are_still_rebuilt():
    body = random_gates(SIZE, gates=200, seed=1)
    circuit = after("reset", body)
    result = distribute(circuit, NETWORK)
    assert verify(circuit, result.circuit, NETWORK).proved
    kept = distribute(body, NETWORK, resynthesize=False).epr_pairs
    assert result.epr_pairs <= distribute(body, NETWORK).epr_pairs < kept


def test_a_reset_still_lets_a_qubit_leave_a_poor_layout():
    body = QuantumCircuit(SIZE)
    body.h(range(4))
    body.cx(range(4), range(4, 8))
    layout = [0, 1, 2, 3, 6, 7, 8, 9]
    assert distribute(body, NETWORK, initial_layout=layout).epr_pairs == 4
    assert proved_pairs("reset", body, initial_layout=layout) < 4
