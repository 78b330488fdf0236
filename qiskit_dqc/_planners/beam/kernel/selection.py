"""Rank the candidates, and keep the best distinct ones."""

from __future__ import annotations

from qiskit_dqc._planners.beam.kernel import arrays
from qiskit_dqc._planners.beam.kernel.arrays import HISTORY, HOMES, Beam, Records, Tables
from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._support.compiling import inner


@inner
def _served_by_copies(t: Tables, state: Ints, now: int) -> int:
    """The part of the lookahead that live copies will serve without another pair."""
    served = 0
    for at in range(t.copies, t.copies + 2 * state[arrays.NUM_COPIES], 2):
        qubit, qpu = state[at], state[at + 1]
        use, end, weight = t.qubits[qubit].next_use, t.qubits[qubit].segment_end, 0
        while t.uses[use].active_from <= now and t.uses[use].position <= end:
            if state[HOMES + t.uses[use].partner] == qpu:
                weight += t.uses[use].current_weight
            use += 1
        served += weight * t.price[state[HOMES + qubit], qpu]
    return served


@inner
def push(t: Tables, beam: Beam, count: int, now: int, row: int, choice: int) -> None:
    """Score the state in `row`, and add it to the heap of `count` candidates."""
    heap, at, state = beam.candidates, count, beam.states[row]
    lookahead = state[arrays.LOOKAHEAD] - t.copy_credit * _served_by_copies(t, state, now)
    score = state[arrays.COST] + state[arrays.BLOCKING] + int(t.lookahead_weight * lookahead)
    while at and heap[(at - 1) // 2].score > score:
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at].score, heap[at].row, heap[at].choice = score, row, choice


@inner
def _pop(heap: Records, count: int) -> tuple[int, int]:
    """Take the best of `count` candidates."""
    row, choice, last, at = heap[0].row, heap[0].choice, count - 1, 0
    while at != last:
        child = 2 * at + 1
        if child + 1 < last and heap[child + 1].score < heap[child].score:
            child += 1
        if child >= last or heap[child].score >= heap[last].score:
            child = last
        heap[at] = heap[child]
        at = child
    return row, choice


@inner
def release_row(free_rows: Ints, row: int) -> None:
    free_rows[0] += 1
    free_rows[free_rows[0]] = row


@inner
def _is_new(seen: Records, now: int, key: int) -> bool:
    """Enter a state's hash in the table. Entries from earlier positions count as empty."""
    mask = len(seen) - 1
    # The low bits of a product are the least well mixed.
    at = key >> 20 & mask
    while seen[at].position == now:
        if seen[at].hash == key:
            return False
        at = at + 1 & mask
    seen[at].position, seen[at].hash = now, key
    return True


@inner
def select(beam: Beam, count: int, now: int, entries: int) -> tuple[int, int]:
    """Refill the beam with the best distinct candidates. Return its size and the history's."""
    size, heap = 0, beam.candidates
    cutoff = heap[0].score + beam.margin
    for left in range(count, 0, -1):
        if size == len(beam.rows) or heap[0].score > cutoff:
            release_row(beam.free_rows, heap[left - 1].row)
            continue
        row, choice = _pop(heap, left)
        if not _is_new(beam.seen, now, beam.states[row, arrays.HASH]):
            release_row(beam.free_rows, row)
            continue
        beam.rows[size] = row
        size += 1
        if choice != arrays.NONE:
            entry = beam.history[entries]
            entry.previous, entry.position, entry.choice = beam.states[row, HISTORY], now, choice
            beam.states[row, HISTORY] = entries
            entries += 1
    return size, entries
