"""Rank the candidates, and keep the best distinct ones."""

from __future__ import annotations

from qiskit_dqc._planners.beam.kernel.layout import (
    COST,
    HASH,
    HISTORY,
    HOMES,
    LIVES_UNTIL,
    LOOMS,
    NEXT_USE,
    NONE,
    NUM_COPIES,
    PARTNER,
    POSITION,
    TENSION,
    WAKES,
    Beam,
    Ints,
    Tables,
)
from qiskit_dqc._support.compiling import inner

_SCORE, _ROW, _CHOICE = range(3)


@inner
def _served(t: Tables, state: Ints, now: int) -> int:
    """The part of the lookahead that live copies will serve for nothing."""
    served = 0
    for at in range(t.copies, t.copies + 2 * state[NUM_COPIES], 2):
        qubit, qpu = state[at], state[at + 1]
        use, weight = t.qubits[qubit, NEXT_USE], 0
        while t.uses[use, WAKES] <= now and t.uses[use, POSITION] <= t.qubits[qubit, LIVES_UNTIL]:
            if state[HOMES + t.uses[use, PARTNER]] == qpu:
                weight += t.uses[use, LOOMS]
            use += 1
        served += weight * t.price[state[HOMES + qubit], qpu]
    return served


@inner
def push(t: Tables, b: Beam, count: int, now: int, row: int, choice: int) -> None:
    heap, at = b.candidates, count
    score = b.states[row, COST] + int(
        t.alpha * (b.states[row, TENSION] - t.credit * _served(t, b.states[row], now))
    )
    while at and heap[(at - 1) // 2, _SCORE] > score:
        for column in range(3):
            heap[at, column] = heap[(at - 1) // 2, column]
        at = (at - 1) // 2
    heap[at, _SCORE], heap[at, _ROW], heap[at, _CHOICE] = score, row, choice


@inner
def _pop(heap: Ints, count: int) -> tuple[int, int]:
    """Take the best of `count` candidates."""
    row, choice, last, at = heap[0, _ROW], heap[0, _CHOICE], count - 1, 0
    while at != last:
        child = 2 * at + 1
        if child + 1 < last and heap[child + 1, _SCORE] < heap[child, _SCORE]:
            child += 1
        if child >= last or heap[child, _SCORE] >= heap[last, _SCORE]:
            child = last
        for column in range(3):
            heap[at, column] = heap[child, column]
        at = child
    return row, choice


@inner
def release_row(free_rows: Ints, row: int) -> None:
    free_rows[0] += 1
    free_rows[free_rows[0]] = row


@inner
def select(b: Beam, count: int, now: int, entries: int) -> tuple[int, int]:
    """Refill the beam with the best distinct candidates. Return its size and the history's."""
    size, mask, cutoff = 0, len(b.seen) - 1, b.candidates[0, _SCORE] + b.margin
    for left in range(count, 0, -1):
        if size == len(b.rows) or b.candidates[0, _SCORE] > cutoff:
            release_row(b.free_rows, b.candidates[left - 1, _ROW])
            continue
        row, choice = _pop(b.candidates, left)
        key = b.states[row, HASH]
        bucket = key >> 20 & mask
        while b.seen[bucket, 0] == now and b.seen[bucket, 1] != key:
            bucket = bucket + 1 & mask
        if b.seen[bucket, 0] == now:
            release_row(b.free_rows, row)
            continue
        b.seen[bucket, 0], b.seen[bucket, 1] = now, key
        b.rows[size] = row
        size += 1
        if choice != NONE:
            b.history[entries, 0] = b.states[row, HISTORY]
            b.history[entries, 1], b.history[entries, 2] = now, choice
            b.states[row, HISTORY] = entries
            entries += 1
    return size, entries
