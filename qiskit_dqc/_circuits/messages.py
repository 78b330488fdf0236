"""The instructions by which the program of one QPU works with those of the others.

The one parameter of each is the index of the other QPU, the peer. Its last clbit is the program's
order bit, which has no value: Qiskit keeps the order of two instructions only if they share a wire.
"""

from __future__ import annotations

from qiskit.circuit import CircuitInstruction, Clbit, Instruction, QuantumCircuit, Qubit

EPR_HALF = "epr_half"
SEND = "send"
RECEIVE = "receive"
MESSAGES = (EPR_HALF, SEND, RECEIVE)
ORDER_REGISTER = "dqc_order"


def is_program(circuit: QuantumCircuit) -> bool:
    return {"dqc_qpu", "dqc_results"} <= circuit.metadata.keys()


def epr_half(peer: int, qubit: Qubit, order_bit: Clbit) -> CircuitInstruction:
    return CircuitInstruction(Instruction(EPR_HALF, 1, 1, [peer]), (qubit,), (order_bit,))


def send(peer: int, clbit: Clbit, order_bit: Clbit) -> CircuitInstruction:
    return CircuitInstruction(Instruction(SEND, 0, 2, [peer]), (), (clbit, order_bit))


def receive(peer: int, clbit: Clbit, order_bit: Clbit) -> CircuitInstruction:
    return CircuitInstruction(Instruction(RECEIVE, 0, 2, [peer]), (), (clbit, order_bit))
