"""Run the rotations that need no further step, move the window on, and rate the state."""

from __future__ import annotations

from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._planners.rebuild.kernel import arrays
from qiskit_dqc._planners.rebuild.kernel.actions import holders_of
from qiskit_dqc._planners.rebuild.kernel.arrays import FIRST_WORD, HOLDERS, NONE, Shape, Tables
from qiskit_dqc._planners.rebuild.kernel.copies import log_step
from qiskit_dqc._planners.rebuild.kernel.frame import count_bits, is_shared, lowest_bit, x_row
from qiskit_dqc._support.compiling import inlined, inner, typed

_LOCAL, _CLASHING, _FIRST_QPU = range(3)  # The rows of `Tables.masks`.
_HASH_FACTOR = typed(0x2545F4914F6CDD1D)


@inner
def is_ready(shape: Shape, predecessors: Ints, state: Ints, rotation: int) -> bool:
    word = (rotation >> 6) - state[FIRST_WORD]
    for back in range(word + 1):
        if predecessors[rotation, back] & state[shape.undone + word - back]:
            return False
    return True


@inlined
def _mark_local(shape: Shape, masks: Ints, state: Ints) -> None:
    """Mark the rotations whose wires one QPU holds, and those that clash with a copy."""
    words, size, num_qpus = shape.window_words, shape.row_size, shape.num_qpus
    for row in range(len(masks)):
        for word in range(words):
            masks[row, word] = 0
    for wire in range(shape.num_wires):
        x, holders = x_row(shape, wire), state[HOLDERS + wire]
        has_z, has_x = state[x : x + words], state[x + size : x + size + words]
        if is_shared(state, wire):
            for word in range(words):
                masks[_CLASHING, word] |= has_x[word]
        # Each QPU has a row for its unshared wires, and one for the shared wires that it lacks.
        rows = ~holders & (arrays.ONE << num_qpus) - 1 if is_shared(state, wire) else holders
        while rows:
            marks = masks[_FIRST_QPU + 2 * lowest_bit(rows) + is_shared(state, wire)]
            for word in range(words):
                marks[word] |= has_z[word] | has_x[word]
            rows &= rows - 1
    for word in range(words):
        once = twice = local = arrays.ZERO
        for row in range(_FIRST_QPU, len(masks), 2):
            twice |= once & masks[row, word]
            once |= masks[row, word]
        for row in range(_FIRST_QPU, len(masks), 2):
            local |= (masks[row, word] | ~once) & ~masks[row + 1, word]
        masks[_LOCAL, word] = local & ~twice


@inner
def _move_window(shape: Shape, clashes: Ints, num_rotations: int, state: Ints) -> None:
    """Let the next word of rotations in, in place of the first."""
    last = shape.window_words - 1
    state[FIRST_WORD] += 1
    new_word = state[FIRST_WORD] + last
    for row in range(shape.frame, len(state), shape.row_size):
        for word in range(row, row + last):
            state[word] = state[word + 1]
        marks = arrays.ZERO
        for word in range(shape.row_size - shape.window_words):
            bits = state[row + shape.window_words + word]
            while bits:
                marks ^= clashes[new_word, 64 * word + lowest_bit(bits)]
                bits &= bits - 1
        state[row + last] = marks
    for word in range(shape.undone, shape.undone + last):
        state[word] = state[word + 1]
    count = max(0, num_rotations - 64 * new_word)
    state[shape.undone + last] = NONE if count >= 64 else (arrays.ONE << count) - 1


@inlined
def _rate(t: Tables, state: Ints) -> None:
    """States with the same rotations done and in reach get the same hash."""
    score, waiting = state[arrays.DONE] * t.weights[0, 0], 1
    key = state[FIRST_WORD]
    for word in range(t.shape.window_words):
        undone = state[t.shape.undone + word]
        in_reach = undone & t.masks[_LOCAL, word]
        local = in_reach & ~t.masks[_CLASHING, word]
        key = ((key + undone) * _HASH_FACTOR + in_reach) * _HASH_FACTOR + local
        key ^= key >> 29
        score += count_bits(in_reach) * t.weights[0, 1]
        for shift in range(0, 64, 8):
            if waiting >= len(t.weights):
                break
            score += count_bits(local >> shift & 255) * t.weights[waiting, 0]
            score += count_bits(in_reach >> shift & 255) * t.weights[waiting, 1]
            waiting += count_bits(undone >> shift & 255)
    state[arrays.SCORE], state[arrays.HASH] = score, key


@inner
def run_local(t: Tables, state: Ints) -> None:
    shape = t.shape
    while True:
        _mark_local(shape, t.masks, state)
        for word in range(shape.window_words):
            bits = state[shape.undone + word] & t.masks[_LOCAL, word] & ~t.masks[_CLASHING, word]
            while bits:
                rotation = 64 * (state[FIRST_WORD] + word) + lowest_bit(bits)
                if is_ready(shape, t.predecessors, state, rotation):
                    state[shape.undone + word] ^= bits & -bits
                    state[arrays.DONE] += 1
                    if len(t.log):
                        site = lowest_bit(holders_of(shape, state, rotation)[1])
                        log_step(shape, t.log, state, arrays.RUN, rotation, site, NONE)
                bits &= bits - 1
        if state[shape.undone] or state[arrays.DONE] == t.num_rotations:
            break
        while not state[shape.undone]:
            _move_window(shape, t.clashes, t.num_rotations, state)
    _rate(t, state)
