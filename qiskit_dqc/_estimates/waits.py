"""The waits in which qubits decay, for the estimate and for the backend alike."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from enum import IntEnum
from typing import NamedTuple

from qiskit_dqc._circuits.control_flow import JUMPS, LOOPS
from qiskit_dqc._estimates.instructions import (
    SAVE,
    VACATED,
    Instructions,
    PlainInstruction,
    flattened,
)
from qiskit_dqc._estimates.schedule import Block, Schedule, Scheduler

_PART_OF_A_WAIT = ("barrier", "delay")
# What a qubit held before one of these is lost anyway, or is |0>.
_IGNORING_STATE = ("reset", "epr", VACATED)


class Wait(NamedTuple):
    qubit: int
    seconds: float


class Waits(NamedTuple):
    """Those of a circuit or a body, by the position of an instruction in it."""

    before: Mapping[int, Sequence[Wait]]
    inside: Mapping[int, Sequence[Waits]]
    """For each body of control flow."""
    if_skipped: Mapping[int, Sequence[Wait]]
    """Where an `if` or a `switch` runs none of its bodies."""
    at_end: Sequence[Wait]


NO_WAITS = Waits({}, {}, {}, ())


class _Holds(IntEnum):
    """What a qubit has to lose. Where paths through control flow differ, the most counts."""

    NOTHING = 0
    OUTCOME = 1
    """It was measured, so a wait matters only if it is used again."""
    STATE = 2


_Contents = dict[int, _Holds]
_LEFT_BY = {"reset": _Holds.NOTHING, VACATED: _Holds.NOTHING, "measure": _Holds.OUTCOME}


def waits_in(items: Instructions, scheduler: Scheduler) -> Waits:
    """`scheduler` must give slots. Delays count as waits."""
    schedule = scheduler.schedule(items)
    figures = scheduler.figures
    decaying = (q for q in range(figures.network.num_qubits) if figures.coherence(q)[1] < math.inf)
    contents = dict.fromkeys(decaying, _Holds.NOTHING)
    return _waits(items, schedule, schedule.length, contents, set())


def with_while_loops_holding_all(items: Instructions, scheduler: Scheduler) -> Instructions:
    """Make every qubit wait through each iteration of a while loop, however many there are.

    The loop then adds nothing to the waits around it, so it is given no repeats.
    """
    everything = tuple(range(scheduler.figures.network.num_qubits))

    def widened(item: PlainInstruction, in_wide_loop: bool) -> PlainInstruction:
        if not item.bodies:
            # A jump is as wide as its loop, so that all qubits have waited up to it.
            return item._replace(qubits=everything) if in_wide_loop and item.name in JUMPS else item
        if item.name in LOOPS:
            in_wide_loop = any(map(scheduler.is_open_ended, flattened([item])))
        bodies = tuple(tuple(widened(each, in_wide_loop) for each in body) for body in item.bodies)
        if scheduler.is_open_ended(item):
            return item._replace(qubits=everything, bodies=bodies, repeats=0)
        return item if bodies == item.bodies else item._replace(qubits=everything, bodies=bodies)

    return tuple(widened(item, False) for item in items)


def _waits(
    items: Instructions,
    schedule: Schedule,
    length: float,
    contents: _Contents,
    used_later: Set[int],
) -> Waits:
    """`contents` has the block's qubits that can decay, and is updated. All wait until `length`."""
    before, inside, if_skipped = {}, {}, {}
    idle_since: dict[int, float] = defaultdict(float)
    last_use = {
        qubit: position
        for position, item in enumerate(items)
        if item.name not in _PART_OF_A_WAIT
        for qubit in item.qubits
    }

    def until(time: float, qubits: Iterable[int]) -> list[Wait]:
        waiting = (q for q in qubits if contents.get(q) and time > idle_since[q])
        return [Wait(qubit, time - idle_since[qubit]) for qubit in waiting]

    for position, (item, slot) in enumerate(zip(items, schedule.slots, strict=True)):
        if item.name in _PART_OF_A_WAIT:
            continue
        if item.name not in _IGNORING_STATE and (waits := until(slot.start, item.qubits)):
            before[position] = waits
        if (block := slot.block) is not None:
            later = {q for q in item.qubits if q in used_later or last_use[q] > position}
            inside[position] = _waits_inside(item, block, contents, later)
            if block.turn and _may_be_skipped(item):
                at_start = _of(item, contents)
                held = [q for q, holds in at_start.items() if _matters(holds, q in later)]
                if_skipped[position] = [Wait(qubit, block.turn) for qubit in held]
        for qubit in item.qubits:
            idle_since[qubit] = slot.end
        _update(contents, item, [])
    kept = [q for q, holds in contents.items() if _matters(holds, q in used_later)]
    return Waits(before, inside, if_skipped, until(length, kept))


def _matters(holds: _Holds, is_used_later: bool) -> bool:
    return holds == _Holds.STATE or (holds == _Holds.OUTCOME and is_used_later)


def _may_be_skipped(item: PlainInstruction) -> bool:
    return item.name == "switch_case" or (item.name == "if_else" and len(item.bodies) == 1)


def _waits_inside(
    item: PlainInstruction, block: Block, contents: _Contents, used_later: Set[int]
) -> list[Waits]:
    at_start = _of(item, contents)
    if item.name in LOOPS:
        after = dict(at_start)
        _update(after, item, [])
        at_start, used_later = _most([at_start, after]), set(item.qubits)
    return [
        _waits(body, schedule, block.turn, dict(at_start), used_later)
        for body, schedule in zip(item.bodies, block.bodies, strict=True)
    ]


def _update(contents: _Contents, item: PlainInstruction, at_jumps: list[_Contents]) -> None:
    """Apply an instruction. `at_jumps` collects the contents at each `break` and `continue`."""
    if item.bodies:
        at_start = _of(item, contents)
        may_not_run = _may_be_skipped(item) or item.name == "while_loop" or not item.repeats
        outcomes = [at_start] if may_not_run else []
        for body in item.bodies:
            outcomes.append(after := dict(at_start))
            for inner in body:
                _update(after, inner, outcomes if item.name in LOOPS else at_jumps)
        contents.update(_most(outcomes))
    elif item.name in JUMPS:
        at_jumps.append(dict(contents))
    elif item.name != SAVE and item.name not in _PART_OF_A_WAIT:
        for qubit in item.qubits:
            if qubit in contents:
                contents[qubit] = _LEFT_BY.get(item.name, _Holds.STATE)


def _of(item: PlainInstruction, contents: _Contents) -> _Contents:
    return {qubit: contents[qubit] for qubit in item.qubits if qubit in contents}


def _most(alternatives: Iterable[_Contents]) -> _Contents:
    most: _Contents = {}
    for contents in alternatives:
        for qubit, holds in contents.items():
            most[qubit] = max(holds, most.get(qubit, holds))
    return most
