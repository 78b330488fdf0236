"""Protocol bits follow their pairs to the communication qubits that routing chose."""

from __future__ import annotations

from qiskit_dqc._emit.ops import EPR, SHIFT, Op


def is_protocol_measurement(op: Op, first_bit: int) -> bool:
    return op.instruction.name == "measure" and bool(op.clbits) and op.clbits[0] >= first_bit


def pair_ends_by_op(ops: list[Op], first_bit: int) -> dict[int, tuple[int, int]]:
    """For each op on a protocol bit: the `epr` that the bit belongs to, and which end of it."""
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
