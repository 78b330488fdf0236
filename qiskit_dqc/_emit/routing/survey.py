"""What the router must know of ops beforehand: what bodies touch, and what is final."""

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
    """Set apart the end of each wire, so that no swap passes through a final measurement."""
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
