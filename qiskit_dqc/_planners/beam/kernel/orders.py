"""Walk through the operations in another legal order. `proposals.Orders` says which."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_dqc._planners.beam.kernel.arrays import DROP, NONE, RESTART, RUN, ZERO
from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._support.compiling import entry, inner

_COUNT_BITS = 28  # More than the limit on gates needs.
_MOST = (1 << _COUNT_BITS) - 1


class Lists(NamedTuple):
    """List `k` has the entries from `firsts[k]` up to `ends[k]`."""

    firsts: Ints
    ends: Ints
    entries: Ints


class Walk(NamedTuple):
    """The front layer. In a heap, row 0 holds the size, and each other row a key and a value."""

    qubits: Lists
    stages: Lists
    waiters: Lists
    """For each stage, the operations that wait for it."""
    stage_left: Ints
    waits: Ints
    ready: Ints
    """A heap of the operations that became ready and were not taken yet."""
    batch: Ints
    """A heap that sorts the operations which one copy lets run."""
    is_held: NDArray[np.bool_]
    """Whether an operation is ready, but lacks a copy."""
    order: Ints
    """How many operations have run, and then those operations."""


@inner
def _is_less(heap: Ints, one: int, other: int) -> bool:
    return (heap[one, 0], heap[one, 1]) < (heap[other, 0], heap[other, 1])


@inner
def _exchange(heap: Ints, one: int, other: int) -> None:
    for column in range(2):
        heap[one, column], heap[other, column] = heap[other, column], heap[one, column]


@inner
def _push(heap: Ints, key: int, value: int) -> None:
    row = heap[0, 0] = heap[0, 0] + 1
    heap[row, 0], heap[row, 1] = key, value
    while row > 1 and _is_less(heap, row, row >> 1):
        _exchange(heap, row, row >> 1)
        row >>= 1


@inner
def _pop(heap: Ints) -> tuple[int, int]:
    last, row = heap[0, 0], ZERO + 1
    _exchange(heap, row, last)
    heap[0, 0] = last - 1
    while 2 * row < last:
        child = 2 * row
        if child + 1 < last and _is_less(heap, child + 1, child):
            child += 1
        if not _is_less(heap, child, row):
            break
        _exchange(heap, child, row)
        row = child
    return heap[last, 0], heap[last, 1]


@inner
def _append(lists: Lists, number: int, value: int) -> None:
    lists.entries[lists.ends[number]] = value
    lists.ends[number] += 1


@inner
def _run(walk: Walk, index: int) -> None:
    walk.is_held[index] = False
    walk.order[0] += 1
    walk.order[walk.order[0]] = index
    for at in range(walk.stages.firsts[index], walk.stages.ends[index]):
        stage = walk.stages.entries[at]
        walk.stage_left[stage] -= 1
        if walk.stage_left[stage] == 0:
            for place in range(walk.waiters.firsts[stage], walk.waiters.ends[stage]):
                waiter = walk.waiters.entries[place]
                walk.waits[waiter] -= 1
                if walk.waits[waiter] == 0:
                    _push(walk.ready, waiter, ZERO)


@inner
def _is_all_on(walk: Walk, holders: NDArray[np.bool_], index: int, qpu: int) -> bool:
    for at in range(walk.qubits.firsts[index], walk.qubits.ends[index]):
        if not holders[walk.qubits.entries[at], qpu]:
            return False
    return True


@inner
def _run_local(walk: Walk, holders: NDArray[np.bool_], held: Lists) -> None:
    while walk.ready[0, 0]:
        index = _pop(walk.ready)[0]
        first, end = walk.qubits.firsts[index], walk.qubits.ends[index]
        is_local = end - first < 2
        for qpu in range(holders.shape[1]):
            is_local = is_local or _is_all_on(walk, holders, index, qpu)
        if is_local:
            _run(walk, index)
        else:
            walk.is_held[index] = True
            for at in range(first, end):
                _append(held, walk.qubits.entries[at], index)


@entry
def follow_plan(walk: Walk, steps: Ints, holders: NDArray[np.bool_], held: Lists) -> None:
    """`held` gets each qubit's operations that lack a copy, and may keep those that have run."""
    _run_local(walk, holders, held)
    for row in range(len(steps)):
        act, subject, qpu = steps[row, 0], steps[row, 1], steps[row, 2]
        if act == RUN:
            if walk.is_held[subject]:
                _run(walk, subject)
        elif act == DROP:
            holders[subject, qpu] = False
        else:
            if act == RESTART:
                for other in range(holders.shape[1]):
                    holders[subject, other] = False
            holders[subject, qpu] = True
            end, held.ends[subject] = held.ends[subject], held.firsts[subject]
            for at in range(held.firsts[subject], end):
                index = held.entries[at]
                if walk.is_held[index] and _is_all_on(walk, holders, index, qpu):
                    _push(walk.batch, index, ZERO)
                elif walk.is_held[index]:
                    _append(held, subject, index)
            while walk.batch[0, 0]:
                _run(walk, _pop(walk.batch)[0])
        _run_local(walk, holders, held)


class Copies(NamedTuple):
    """The copies that would each bring an operand of an operation to its others."""

    of_operand: Ints
    """In the order of `Walk.qubits`. An operand that has none has `NONE`."""
    unready: Ints
    """For each copy, how many of its operations are not ready yet."""
    held: Lists
    """Those that are ready. Some may have run by another copy."""
    served: Ints
    """How many of them have not."""
    queue: Ints
    """A heap of the copies, by their rank at the time and then by an operation."""


@inner
def _rank(copies: Copies, copy: int) -> int:
    """A copy whose operations are all ready comes first, and then the one that serves most."""
    return min(copies.unready[copy], 1) << _COUNT_BITS | _MOST - copies.served[copy]


@inner
def _queues_again(copies: Copies) -> bool:
    """A copy falls out of the queue if its last operation to become ready runs by another copy."""
    for copy in range(len(copies.served)):
        if copies.served[copy]:
            _push(copies.queue, _rank(copies, copy) << _COUNT_BITS, copy)
    return bool(copies.queue[0, 0] > 0)


@entry
def follow_homes(walk: Walk, copies: Copies) -> None:
    latest, operands = NONE, walk.qubits
    while walk.ready[0, 0] or copies.queue[0, 0] or _queues_again(copies):
        if walk.ready[0, 0]:
            index, needs_copy, has_copy = _pop(walk.ready)[0], False, False
            for at in range(operands.firsts[index], operands.ends[index]):
                copy = copies.of_operand[at]
                if copy != NONE:
                    copies.unready[copy] -= 1
                    needs_copy, has_copy = True, has_copy or copy == latest
            if has_copy or not needs_copy:
                _run(walk, index)
                continue
            walk.is_held[index] = True
            for at in range(operands.firsts[index], operands.ends[index]):
                copy = copies.of_operand[at]
                if copy != NONE:
                    _append(copies.held, copy, index)
                    copies.served[copy] += 1
                    _push(copies.queue, _rank(copies, copy) << _COUNT_BITS | index, copy)
            continue
        key, best = _pop(copies.queue)
        rank = _rank(copies, best)
        if copies.served[best] and key >> _COUNT_BITS < rank:
            _push(copies.queue, rank << _COUNT_BITS | key & _MOST, best)
        elif copies.served[best] and key >> _COUNT_BITS == rank:
            latest = best
            _run_served(walk, copies, best)


@inner
def _run_served(walk: Walk, copies: Copies, copy: int) -> None:
    held = copies.held
    for at in range(held.firsts[copy], held.ends[copy]):
        if walk.is_held[held.entries[at]]:
            _push(walk.batch, held.entries[at], ZERO)
    held.ends[copy] = held.firsts[copy]
    while walk.batch[0, 0]:
        index = _pop(walk.batch)[0]
        _run(walk, index)
        for at in range(walk.qubits.firsts[index], walk.qubits.ends[index]):
            if copies.of_operand[at] != NONE:
                copies.served[copies.of_operand[at]] -= 1
