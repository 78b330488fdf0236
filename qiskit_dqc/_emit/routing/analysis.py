"""What the router reads from the ops first: their slots, their bits, and which are final."""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit, Store

from qiskit_dqc._circuits.conditions import tested_value, wires_in
from qiskit_dqc._emit.ops import EPR, SHIFT, Op, all_ops, needs_no_edge


def slots_within(op: Op) -> dict[int, bool]:
    """The slots that an op touches, and whether each holds a qubit when the op starts."""
    holds: dict[int, bool] = {}
    for each in all_ops([op]):
        for position, slot in enumerate(each.qubits):
            fills = each.instruction is EPR or (each.instruction is SHIFT and position == 1)
            holds.setdefault(slot, not fills)
    return holds


def is_classical(op: Op) -> bool:
    """Whether an op reads or writes a bit or a variable."""
    return bool(op.clbits) or not op.qubits or op.instruction.is_control_flow()


def split_epilogue(ops: list[Op], original: QuantumCircuit) -> tuple[list[Op], list[Op]]:
    """Set apart the last ops on each slot, so that no swap passes through a final measurement."""
    index = {clbit: wire for wire, clbit in enumerate(original.clbits)}
    busy_slots: set[int] = set()
    busy_clbits: set[int] = set()
    main, epilogue = [], []
    for op in reversed(ops):
        if busy_slots.isdisjoint(op.qubits) and busy_clbits.isdisjoint(op.clbits) and _can_wait(op):
            epilogue.append(op)
            continue
        main.append(op)
        busy_slots.update(slots_within(op) if op.bodies else op.qubits)
        if is_classical(op):
            operation = op.instruction.operation
            stores = isinstance(operation, Store)
            values = [operation.lvalue, operation.rvalue] if stores else [tested_value(operation)]
            busy_clbits.update(op.clbits, *(wires_in(value, index) for value in values))
    return main[::-1], epilogue[::-1]


def _can_wait(op: Op) -> bool:
    if len(op.qubits) != 1:
        return needs_no_edge(op)
    instruction = op.instruction
    return instruction.is_standard_gate() or instruction.name in ("measure", "delay", "barrier")


def is_protocol_measurement(op: Op, first_bit: int) -> bool:
    return op.instruction.name == "measure" and bool(op.clbits) and op.clbits[0] >= first_bit


def pair_ends_by_op(ops: list[Op], first_bit: int) -> dict[int, tuple[int, int]]:
    """For each op on a protocol bit: the `epr` that the bit belongs to, and which end of it.

    Routing may choose another communication qubit for a pair, and the bit must follow.
    """
    owner: dict[int, tuple[int, int]] = {}
    arrived_by: dict[int, tuple[int, int]] = {}
    for index, op in enumerate(ops):
        if op.instruction is EPR:
            arrived_by.update({slot: (index, end) for end, slot in enumerate(op.qubits)})
        elif op.instruction is SHIFT and op.qubits[0] in arrived_by:
            # Only a shift moves a replica. The user's SWAP is a gate like any other.
            arrived_by[op.qubits[1]] = arrived_by.pop(op.qubits[0])
        elif is_protocol_measurement(op, first_bit):
            # The correction comes next. A qubit's oldest replica uses the bit of the corrected one.
            slot = op.qubits[0] if op.qubits[0] in arrived_by else ops[index + 1].qubits[0]
            owner[index] = owner[index + 1] = arrived_by.pop(slot)
    return owner
