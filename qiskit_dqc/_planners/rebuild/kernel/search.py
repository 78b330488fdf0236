"""The beam: take the states of the earliest time, try their actions, and keep the best results."""

from __future__ import annotations

from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._planners.rebuild.kernel import arrays
from qiskit_dqc._planners.rebuild.kernel.actions import holders_of, take_action
from qiskit_dqc._planners.rebuild.kernel.arrays import COST, SCORE, TIME, Beam, Tables
from qiskit_dqc._planners.rebuild.kernel.frame import lowest_bit
from qiskit_dqc._planners.rebuild.kernel.window import is_ready, run_local
from qiskit_dqc._support.compiling import entry, inlined, inner


@inner
def _time_of(state: Ints) -> int:
    return int(arrays.TIME_PER_PRICE * state[COST] - state[arrays.COPIES])


@inner
def _remember(history: Ints, cursor: Ints, state: Ints) -> int:
    at = cursor[arrays.HISTORY_SIZE]
    cursor[arrays.HISTORY_SIZE] += 1
    history[at, 0], history[at, 1] = state[arrays.PARENT], state[arrays.ACTION]
    return int(at)


@inlined
def _offer(beam: Beam, bucket: int) -> None:
    """Put the state in the top free row into a bucket, unless that has better ones."""
    top, size, width = beam.free_rows[0], beam.sizes[bucket], beam.buckets.shape[1]
    row, scores = beam.free_rows[top], beam.scores[bucket]
    score, key = beam.states[row, SCORE], beam.states[row, arrays.HASH]
    at = size if size < width else beam.worst[bucket]
    if at < size and score <= scores[at]:
        return
    for other in range(size):
        if beam.hashes[bucket, other] == key:
            return
    if at < size:
        beam.free_rows[top] = beam.buckets[bucket, at]
    else:
        beam.free_rows[0] -= 1
        beam.sizes[bucket] += 1
        beam.cursor[arrays.WAITING] += 1
    beam.buckets[bucket, at], scores[at], beam.hashes[bucket, at] = row, score, key
    if beam.sizes[bucket] == width:
        for other in range(width):
            if scores[other] < scores[at]:
                at = other
        beam.worst[bucket] = at


@inner
def _try_action(t: Tables, beam: Beam, parent: Ints, history_entry: int, action: int) -> None:
    state, cursor = beam.states[beam.free_rows[beam.free_rows[0]]], beam.cursor
    cursor[arrays.TRIED] += 1
    for word in range(len(state)):
        state[word] = parent[word]
    if not take_action(t, state, action) or state[COST] >= cursor[arrays.BEST_COST]:
        return
    run_local(t, state)
    state[arrays.PARENT], state[arrays.ACTION] = history_entry, action
    cursor[arrays.MOST_DONE] = max(cursor[arrays.MOST_DONE], state[arrays.DONE])
    if state[arrays.DONE] == t.num_rotations:
        cursor[arrays.BEST_COST], cursor[arrays.BEST_PAIRS] = state[COST], state[arrays.PAIRS]
        cursor[arrays.BEST_END] = _remember(beam.history, cursor, state)
    else:
        ahead = min(_time_of(state) - _time_of(parent), len(beam.sizes) - 1)
        _offer(beam, (cursor[TIME] + ahead) % len(beam.sizes))


@inlined
def _expand(t: Tables, beam: Beam, state: Ints) -> None:
    history_entry, left = _remember(beam.history, beam.cursor, state), beam.choices
    for word in range(t.shape.window_words):
        bits = state[t.shape.undone + word]
        while bits and left:
            rotation = 64 * (state[arrays.FIRST_WORD] + word) + lowest_bit(bits)
            bits &= bits - 1
            if not is_ready(t.shape, t.predecessors, state, rotation):
                continue
            left -= 1
            sites, _, clashes = holders_of(t.shape, state, rotation)
            while sites:
                for absorbs in range(2 if clashes and t.mixes else 1):
                    action = (rotation * 64 + lowest_bit(sites)) * 2 + absorbs
                    _try_action(t, beam, state, history_entry, action)
                sites &= sites - 1


@entry
def advance(t: Tables, beam: Beam, until: int) -> None:
    """Go on up to a time, or until no state waits. Each call starts where the last one stopped."""
    cursor = beam.cursor
    while cursor[arrays.WAITING] and cursor[TIME] < until:
        bucket = cursor[TIME] % len(beam.sizes)
        for row in beam.buckets[bucket, : beam.sizes[bucket]]:
            if beam.states[row, COST] < cursor[arrays.BEST_COST]:
                _expand(t, beam, beam.states[row])
            beam.free_rows[0] += 1
            beam.free_rows[beam.free_rows[0]] = row
            cursor[arrays.WAITING] -= 1
        beam.sizes[bucket] = 0
        cursor[TIME] += 1


@entry
def replay(t: Tables, state: Ints, actions: Ints) -> None:
    """Run what is local in the state, and again after each action."""
    run_local(t, state)
    for action in actions:
        take_action(t, state, action)
        run_local(t, state)
