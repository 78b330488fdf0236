"""Group items into blocks: one per operation, with runs of gates on two qubits fused."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qiskit_dqc._circuits.aer_directives import is_subsystem_save
from qiskit_dqc._circuits.operations import has_known_action
from qiskit_dqc._program.axes import KEEPS_ALL, KEEPS_NONE, KEEPS_Z, Action, ActionTable
from qiskit_dqc._program.items import Item
from qiskit_dqc._program.matrices import product
from qiskit_dqc._program.model import Kind, LoweringLimits
from qiskit_dqc._program.unroll import is_loop, leaves_loop
from qiskit_dqc._support.progress import tracked

_WIDEST_WHOLE_FLOW = 3
_LONGEST_SPLIT_RUN = 4


@dataclass(slots=True)
class Block:
    """The items of one operation."""

    kind: Kind
    qubits: tuple[int, ...]
    items: list[Item]
    leads: list[Sequence[Item]]
    """For each operand, the one-qubit gates since its last operation."""
    actions: Sequence[Action] = ()


def group(
    items: list[Item], num_qubits: int, room: LoweringLimits, table: ActionTable
) -> tuple[list[Block], list[list[Item]]]:
    """Return the blocks with their actions, and each qubit's gates after its last block."""
    blocks: list[Block] = []
    pending: list[list[Item]] = [[] for _ in range(num_qubits)]
    open_run: list[Block | None] = [None] * num_qubits
    fuses = not (room.only_cx or room.one_qpu)
    for item in tracked(items, "Fusing"):
        on = item.qubits
        is_gate = 0 < len(on) <= 2 and _is_known_gate(item)
        if is_gate and len(on) == 1:
            pending[on[0]].append(item)
            continue
        run = open_run[on[0]] if is_gate else None
        if run is not None and run is open_run[on[1]] and run.items[0].qft == item.qft:
            run.items += [*pending[on[0]], *pending[on[1]], item]
        else:
            kind = Kind.BARRIER if item.instruction.name == "barrier" else Kind.GATE
            run = Block(kind, on, [item], [pending[q] or () for q in on])
            blocks.append(run)
        for q in on:
            open_run[q] = run if is_gate and fuses else None
            if pending[q]:
                pending[q] = []
    for block in blocks:
        _request_actions(block, room, table)
    table.resolve()
    cuts: dict[int, list[int]] = {}
    blocks = [part for block in blocks for part in _parts(block, room, table, cuts)]
    table.resolve()
    return blocks, pending


def _is_known_gate(item: Item) -> bool:
    instruction = item.instruction
    if instruction.is_standard_gate() or instruction.name == "delay":
        return True
    return not item.bodies and has_known_action(instruction.operation)


def _request_actions(block: Block, room: LoweringLimits, table: ActionTable) -> None:
    first = block.items[0]
    if block.kind == Kind.BARRIER:
        block.actions = [KEEPS_ALL] * len(block.qubits)
    elif first.bodies:
        _classify_flow(block, room, table)
    elif room.one_qpu or not block.qubits:
        block.actions = [KEEPS_NONE] * len(block.qubits)
    elif is_subsystem_save(first.instruction):
        # Like control flow, it needs the only replica of each qubit, on whichever QPU.
        block.kind, block.actions = Kind.NESTED, [KEEPS_NONE] * len(block.qubits)
    elif first.instruction.name == "measure":
        block.actions = [KEEPS_Z]
    else:
        block.actions = table.request(block.items, block.qubits)


def _classify_flow(block: Block, room: LoweringLimits, table: ActionTable) -> None:
    """Control flow is one operation if its qubits must meet anyway. Otherwise it is nested."""
    item, size = block.items[0], len(block.qubits)
    block.actions = [KEEPS_NONE] * size
    inner = [each for body in item.bodies for each in body.items]
    must_meet = size <= 1 or (
        size <= _WIDEST_WHOLE_FLOW
        and not room.only_cx
        and any(len(each.qubits) == size and _is_known_gate(each) for each in inner)
    )
    escapes = not is_loop(item) and any(map(leaves_loop, item.bodies))
    if escapes or _names_a_pair(item) or not (must_meet or room.one_qpu):
        block.kind = Kind.NESTED
    elif size and not room.one_qpu:
        branches = [product(body.items, tuple(range(size)), table.rng) for body in item.bodies]
        known = [samples for samples in branches if samples is not None]
        # The identity stands for a body that is skipped, and lets a loop's body repeat.
        skipped = np.eye(2**size, dtype=complex)[None]
        actions = table.request_samples(
            np.concatenate([skipped, *known]) if len(known) == len(branches) else None, size
        )
        if not room.fits(size, size):
            table.resolve()
        if room.fits(size, sum(action.axis is None for action in actions)):
            block.actions = actions
        else:
            block.kind = Kind.NESTED


def _names_a_pair(item: Item) -> bool:
    """Whether a body has a gate named `epr`, which must not reach the output as it is."""
    return any(
        "epr" in body.circuit.count_ops() or any(map(_names_a_pair, body.items))
        for body in item.bodies
    )


def _parts(
    block: Block, room: LoweringLimits, table: ActionTable, cuts: dict[int, list[int]]
) -> list[Block]:
    """Take a fused run apart again where that leaves the planner more choice, or some."""
    if len(block.items) == 1 or any(action.axis is not None for action in block.actions):
        return [block]
    gates = [i for i, item in enumerate(block.items) if len(item.qubits) == 2]
    if not room.fits(2, 2):
        return _cut(block, [i + 1 for i in gates[:-1]], table)
    # Equal runs share one list of actions, and so one answer.
    if id(block.actions) not in cuts:
        cuts[id(block.actions)] = _diagonal_halves(block, gates, table)
    return _cut(block, cuts[id(block.actions)], table)


def _diagonal_halves(block: Block, gates: list[int], table: ActionTable) -> list[int]:
    """Find the cut between two ZZ-like rotations, as where two QAOA layers meet."""
    # Of three gates, only a middle cut could count, and they are mostly a general unitary.
    if len(gates) > _LONGEST_SPLIT_RUN or len(gates) % 2:
        return []
    cut = gates[len(gates) // 2 - 1] + 1
    for half in block.items[:cut], block.items[cut:]:
        samples = product(half, block.qubits, table.rng)
        if samples is None:
            return []
        schmidt = samples[0].reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
        if np.linalg.svd(schmidt, compute_uv=False)[2] > 1e-9:
            return []
    return [cut]


def _cut(block: Block, cuts: list[int], table: ActionTable) -> list[Block]:
    if not cuts:
        return [block]
    parts = []
    for start, stop in zip([0, *cuts], [*cuts, len(block.items)], strict=True):
        items = block.items[start:stop]
        first = next(i for i, item in enumerate(items) if len(item.qubits) == 2)
        on = items[first].qubits
        leads = [[item for item in items[:first] if item.qubits == (q,)] for q in on]
        actions = table.request(items[first:], on)
        parts.append(
            Block(Kind.GATE, on, items[first:], [*leads] if start else block.leads, actions)
        )
    return parts
