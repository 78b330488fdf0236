"""Group items into blocks: one per operation, with runs of gates on two qubits fused."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.linalg import matrix_rank

from qiskit_dqc._circuits.aer_directives import is_subsystem_save
from qiskit_dqc._circuits.annotations import PARITY, is_annotated, is_parity_measurement
from qiskit_dqc._circuits.control_flow import LOOPS
from qiskit_dqc._circuits.epr import EPR
from qiskit_dqc._circuits.operations import has_known_action
from qiskit_dqc._program.axes import KEEPS_ALL, KEEPS_NONE, KEEPS_Z, Action, ActionTable
from qiskit_dqc._program.controls.regions import FENCE, STAND_IN, STAND_IN_FENCE, is_conditional
from qiskit_dqc._program.items import Item
from qiskit_dqc._program.matrices import product, schmidt_form
from qiskit_dqc._program.model import FunctionSearch, Kind, LoweringLimits
from qiskit_dqc._program.thresholds import LONGEST_SPLIT_RUN, RANK_TOLERANCE, WIDEST_SMALL_GATE
from qiskit_dqc._support.progress import with_progress


@dataclass(slots=True)
class Block:
    """The items of one operation."""

    kind: Kind
    qubits: tuple[int, ...]
    items: list[Item]
    gates_before: list[Sequence[Item]]
    """For each operand, the one-qubit gates since its last operation."""
    actions: Sequence[Action] = ()


def group_blocks(
    items: list[Item], num_qubits: int, limits: LoweringLimits, table: ActionTable
) -> tuple[list[Block], list[list[Item]]]:
    """Return the blocks with their actions, and each qubit's gates after its last block."""
    blocks: list[Block] = []
    pending: list[list[Item]] = [[] for _ in range(num_qubits)]
    open_run: list[Block | None] = [None] * num_qubits
    fuses = not (limits.only_cx or limits.one_qpu)
    for item in with_progress(items, "Fusing"):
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
        _request_actions(block, limits, table)
    table.resolve()
    cuts: dict[int, list[int]] = {}
    blocks = [part for block in blocks for part in _split_run(block, limits, table, cuts)]
    table.resolve()
    return blocks, pending


def _is_known_gate(item: Item) -> bool:
    instruction = item.instruction
    if instruction.is_standard_gate() or instruction.name == "delay":
        return True
    return not item.bodies and has_known_action(instruction.operation)


def _request_actions(block: Block, limits: LoweringLimits, table: ActionTable) -> None:
    first = block.items[0]
    if block.kind == Kind.BARRIER:
        # Noise on one of several replicas would not be noise on the qubit.
        is_exclusive = limits.keeps_distance or is_annotated(first.instruction)
        block.actions = [KEEPS_NONE if is_exclusive else KEEPS_ALL] * len(block.qubits)
    elif first.instruction is STAND_IN:
        block.actions = [KEEPS_Z] * 2
    elif first.instruction is FENCE or first.instruction is STAND_IN_FENCE:
        block.kind, block.actions = Kind.BARRIER, [KEEPS_NONE] * len(block.qubits)
    elif limits.by_functions and is_conditional(first):
        is_roomy = limits.function_search is FunctionSearch.ROOMY
        block.kind = Kind.NESTED if is_roomy else Kind.BARRIER
        block.actions = [KEEPS_NONE] * len(block.qubits)
    elif first.bodies:
        _classify_control_flow(block, limits, table)
    elif limits.one_qpu or not block.qubits:
        block.actions = [KEEPS_NONE] * len(block.qubits)
    elif is_subsystem_save(first.instruction):
        # Like control flow, it needs the only replica of each qubit, on whichever QPU.
        block.kind, block.actions = Kind.NESTED, [KEEPS_NONE] * len(block.qubits)
    elif first.instruction.name == "measure" or (
        first.instruction.name == PARITY and is_parity_measurement(first.instruction.operation)
    ):
        # One error on a copy could flip the result, and harm the qubit in another way too.
        block.actions = [KEEPS_NONE if limits.keeps_distance else KEEPS_Z] * len(block.qubits)
    else:
        block.actions = table.request(block.items, block.qubits)


def _classify_control_flow(block: Block, limits: LoweringLimits, table: ActionTable) -> None:
    """Control flow is one operation if its qubits must meet anyway. Otherwise it is nested."""
    item, size = block.items[0], len(block.qubits)
    block.actions = [KEEPS_NONE] * size
    inner = [each for body in item.bodies for each in body.items]
    must_meet = size <= 1 or (
        size <= WIDEST_SMALL_GATE
        and not limits.only_cx
        and any(len(each.qubits) == size and _is_known_gate(each) for each in inner)
    )
    if item.jumps_out() or _holds_epr(item) or not (must_meet or limits.one_qpu):
        block.kind = Kind.NESTED
    elif size and not limits.one_qpu:
        branches = [product(body.items, tuple(range(size)), table.rng) for body in item.bodies]
        known = [samples for samples in branches if samples is not None]
        # The identity stands for a body that is skipped, and lets a loop's body repeat.
        skipped = np.eye(2**size, dtype=complex)[None]
        actions = table.request_samples(
            np.concatenate([skipped, *known]) if len(known) == len(branches) else None, size
        )
        if item.instruction.name in LOOPS:
            table.resolve()
            actions = [action.repeated() for action in actions]
        elif not limits.fits(size, size):
            table.resolve()
        if limits.fits(size, sum(action.axis is None for action in actions)):
            block.actions = actions
        else:
            block.kind = Kind.NESTED


def _holds_epr(item: Item) -> bool:
    """Whether a body has a gate named `epr`, which must not reach the output as it is."""
    return any(
        EPR in body.circuit.count_ops() or any(map(_holds_epr, body.items)) for body in item.bodies
    )


def _split_run(
    block: Block, limits: LoweringLimits, table: ActionTable, cuts: dict[int, list[int]]
) -> list[Block]:
    """Split a fused run that keeps no axis, if it cannot run whole or its halves keep axes."""
    if len(block.items) == 1 or any(action.axis is not None for action in block.actions):
        return [block]
    gates = [i for i, item in enumerate(block.items) if len(item.qubits) == 2]
    if not limits.fits(2, 2):
        return _cut(block, [i + 1 for i in gates[:-1]], table)
    # Equal runs share one list of actions, and so one answer.
    if id(block.actions) not in cuts:
        cuts[id(block.actions)] = _diagonal_halves(block, gates, table)
    return _cut(block, cuts[id(block.actions)], table)


def _diagonal_halves(block: Block, gates: list[int], table: ActionTable) -> list[int]:
    """Find the cut between two ZZ-like rotations, as where two QAOA layers meet."""
    # Of three gates, only a middle cut could count, and they are mostly a general unitary.
    if len(gates) > LONGEST_SPLIT_RUN or len(gates) % 2:
        return []
    cut = gates[len(gates) // 2 - 1] + 1
    for half in block.items[:cut], block.items[cut:]:
        samples = product(half, block.qubits, table.rng)
        # A controlled rotation has Schmidt rank 2.
        if samples is None or matrix_rank(schmidt_form(samples[0]), RANK_TOLERANCE) > 2:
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
        own = [[item for item in items[:first] if item.qubits == (q,)] for q in on]
        before: list[Sequence[Item]] = [*own] if start else block.gates_before
        parts.append(Block(Kind.GATE, on, items[first:], before, table.request(items[first:], on)))
    return parts
