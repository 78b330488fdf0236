"""The beam: advance all states by one operation, branch where it is not local, keep the best."""

from __future__ import annotations

import numpy as np

from qiskit_dqc._compiling import entry, inlined, inner
from qiskit_dqc._planners.beam.kernel.choices import (
    SECOND_VICTIM,
    SITE,
    SPARES_COPY,
    drop_exclusive_copies,
    gather,
    missing_at,
    optional_moves,
)
from qiskit_dqc._planners.beam.kernel.layout import (
    CHANGE,
    COST,
    DATA,
    FAR,
    FIRST_OPERAND,
    FIRST_TIE,
    GATHERS,
    HASH,
    HISTORY,
    HOLDS_FOR,
    HOMES,
    INDEX,
    KIND,
    LAST_SEEN,
    LISTED_FOR,
    LIVES_UNTIL,
    LOOMS,
    MIRROR_USE,
    NESTS,
    NEXT_USE,
    NONE,
    NUM_COPIES,
    ONE,
    PARTNER,
    POSITION,
    PROGRESS,
    QUBIT,
    RUN,
    STOP,
    TENSION,
    TIME,
    UNTIL,
    USE,
    VANISHES,
    WAKES,
    Beam,
    Ints,
    Tables,
    typed_range,
)
from qiskit_dqc._planners.beam.kernel.replicas import drop_copies, record, set_home

_SCORE, _ROW, _CHOICE = range(3)
_ZERO, _ONCE = typed_range(2)


@inner
def _charge_ties(t: Tables, b: Beam, size: int, now: int) -> None:
    """Add the cut ties at `now` to the cost of each state."""
    for tie in range(t.operations[now, FIRST_TIE], t.operations[now + 1, FIRST_TIE]):
        one, other = HOMES + t.ties[tie, 0], HOMES + t.ties[tie, 1]
        for each in range(size):
            row = b.rows[each]
            b.states[row, COST] += (
                t.ties[tie, 2] * t.price[b.states[row, one], b.states[row, other]]
            )


@inner
def _advance(t: Tables, b: Beam, size: int, now: int, event: int) -> int:
    """Slide the lookahead to just after `now`. Return the next event."""
    states, price, events, uses = b.states, t.price, t.events, t.uses
    while events[event, TIME] <= now:
        change, use, mirror = events[event, CHANGE], events[event, USE], events[event, MIRROR_USE]
        uses[use, LOOMS] += change
        uses[mirror, LOOMS] += change
        one, other = HOMES + uses[use, PARTNER], HOMES + uses[mirror, PARTNER]
        for each in range(size):
            row = b.rows[each]
            states[row, TENSION] += change * price[states[row, one], states[row, other]]
        event += 1
    for operand in range(t.operations[now, FIRST_OPERAND], t.operations[now + 1, FIRST_OPERAND]):
        qubit = t.operands[operand, QUBIT]
        t.qubits[qubit, LAST_SEEN] = now
        t.qubits[qubit, LIVES_UNTIL] = t.operands[operand, UNTIL]
        while t.uses[t.qubits[qubit, NEXT_USE], POSITION] <= now:
            t.qubits[qubit, NEXT_USE] += 1
    return event


@inner
def _free_site(t: Tables, state: Ints, now: int) -> int:
    """A QPU that holds every operand already, or `NONE`."""
    first, stop = t.operations[now, FIRST_OPERAND], t.operations[now + 1, FIRST_OPERAND]
    for operand in range(first, stop):
        site = state[HOMES + t.operands[operand, QUBIT]]
        if site != t.num_qpus and missing_at(t, state, now, site) == 0:
            return site
    for at in range(t.copies, t.copies + 2 * state[NUM_COPIES], 2):
        if state[at] == t.operands[first, QUBIT] and missing_at(t, state, now, state[at + 1]) == 0:
            return state[at + 1]
    return NONE


@inner
def _finish(t: Tables, state: Ints, now: int, site: int) -> None:
    """Run the operation, and end the segments and lives that end with it."""
    if state[NUM_COPIES]:
        drop_exclusive_copies(t, state, now)
    record(t.log, RUN, t.operations[now, INDEX], site, NONE)
    for operand in range(t.operations[now, FIRST_OPERAND], t.operations[now + 1, FIRST_OPERAND]):
        qubit = t.operands[operand, QUBIT]
        if state[NUM_COPIES] and (
            t.operands[operand, UNTIL] == now or t.operands[operand, VANISHES]
        ):
            drop_copies(t, state, qubit)
        if t.operands[operand, VANISHES]:
            state[t.used + state[HOMES + qubit]] -= 1
            set_home(t, state, now, qubit, t.num_qpus)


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
def _push(t: Tables, b: Beam, count: int, now: int, row: int, choice: int) -> None:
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
def _release_row(free_rows: Ints, row: int) -> None:
    free_rows[0] += 1
    free_rows[free_rows[0]] = row


@inner
def _copy_state(parent: Ints, state: Ints, length: int) -> None:
    # Unsigned indices spare the check for negative ones, which would stop vectorisation.
    for at in range(np.uint64(length)):
        state[at] = parent[at]


@inlined
def _branch_at(t: Tables, b: Beam, count: int, now: int, parent: Ints, site: int) -> int:
    """Add a candidate for each way to run the operation at `site`. Return the new count."""
    optional = optional_moves(t, parent, now, site)
    for moves in range(8):
        worth_trying = 0
        for flag in (0, SPARES_COPY, SECOND_VICTIM):
            choice = site * SITE + flag + moves
            if len(t.log) > 1:
                tried = choice == b.script[now]
            else:
                tried = not (moves & ~optional or flag & ~worth_trying)
            if not tried or b.free_rows[0] == 0:
                continue
            row = b.free_rows[b.free_rows[0]]
            state = b.states[row]
            _copy_state(parent, state, t.copies + 2 * parent[NUM_COPIES])
            flags = gather(t, parent, state, now, choice)
            if flags != NONE:
                worth_trying |= flags
                b.free_rows[0] -= 1
                _finish(t, state, now, site)
                _push(t, b, count, now, row, choice)
                count += 1
    return count


@inlined
def _branch(t: Tables, b: Beam, count: int, now: int, parent: Ints, free_site: int) -> int:
    """Try the free site, else each QPU that holds an operand, else all the others."""
    parent_number, before = t.qpus[t.num_qpus, LISTED_FOR], count
    for operand in range(t.operations[now, FIRST_OPERAND], t.operations[now + 1, FIRST_OPERAND]):
        t.qpus[parent[HOMES + t.operands[operand, QUBIT]], HOLDS_FOR] = parent_number
    for at in range(t.copies, t.copies + 2 * parent[NUM_COPIES], 2):
        if t.qubits[parent[at], LAST_SEEN] == now:
            t.qpus[parent[at + 1], HOLDS_FOR] = parent_number
    for desperate in range(2):
        for site in range(t.num_qpus):
            holds = t.qpus[site, HOLDS_FOR] == parent_number
            if (holds != desperate) if free_site == NONE else site == free_site:
                count = _branch_at(t, b, count, now, parent, site)
        if count > before:
            break
    return count


@inner
def _select(b: Beam, count: int, now: int, entries: int) -> tuple[int, int]:
    """Refill the beam with the best distinct candidates. Return its size and the history's."""
    size, mask, cutoff = 0, len(b.seen) - 1, b.candidates[0, _SCORE] + b.margin
    for left in range(count, 0, -1):
        if size == len(b.rows) or b.candidates[0, _SCORE] > cutoff:
            _release_row(b.free_rows, b.candidates[left - 1, _ROW])
            continue
        row, choice = _pop(b.candidates, left)
        key = b.states[row, HASH]
        bucket = key >> 20 & mask
        while b.seen[bucket, 0] == now and b.seen[bucket, 1] != key:
            bucket = bucket + 1 & mask
        if b.seen[bucket, 0] == now:
            _release_row(b.free_rows, row)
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


@inner
def _is_quiet(t: Tables, b: Beam, size: int, now: int) -> bool:
    """Whether all states have all operands at one home, and so nothing to choose."""
    first = t.operations[now, FIRST_OPERAND]
    lead = HOMES + t.operands[first, QUBIT]
    for operand in range(first, t.operations[now + 1, FIRST_OPERAND]):
        at = HOMES + t.operands[operand, QUBIT]
        for each in range(size):
            row = b.rows[each]
            if b.states[row, at] != b.states[row, lead] or b.states[row, at] == t.num_qpus:
                return False
    return True


@inlined
def _run_everywhere(t: Tables, b: Beam, size: int, now: int) -> None:
    """Run an operation that leaves no choice, in each state."""
    kind, first = t.operations[now, KIND], t.operations[now, FIRST_OPERAND]
    if kind == NESTS:
        # The plans of the bodies come later, so their ties stand in for their cost.
        _charge_ties(t, b, size, now)
    changes = len(t.log) > 1 or kind == NESTS
    ends = False
    for operand in range(first, t.operations[now + 1, FIRST_OPERAND]):
        changes |= t.operands[operand, VANISHES] != 0
        ends |= t.operands[operand, UNTIL] == now
    for each in range(size if changes or ends else 0):
        if changes or b.states[b.rows[each], NUM_COPIES]:
            state = b.states[b.rows[each]]
            if kind == NESTS:
                drop_copies(t, state, NONE)
            site = state[HOMES + t.operands[first, QUBIT]] if kind == GATHERS else NONE
            _finish(t, state, now, site)


@inlined
def _expand(t: Tables, b: Beam, size: int, now: int) -> int:
    """Turn the states of the beam into candidates, and count them."""
    count = _ZERO
    for each in range(size):
        row = b.rows[each]
        state = b.states[row]
        site = _free_site(t, state, now)
        if site == NONE or optional_moves(t, state, now, site):
            t.qpus[t.num_qpus, LISTED_FOR] += 1
            count = _branch(t, b, count, now, state, site)
            _release_row(b.free_rows, row)
        else:
            _finish(t, state, now, site)
            _push(t, b, count, now, row, NONE)
            count += 1
    return count


@inner
def _conclude(t: Tables, b: Beam, size: int) -> int:
    """Add what it will cost to reach the goals or the data qubits. Return the best row."""
    end = len(t.operations) - 2
    has_goal = t.operations[end, FIRST_TIE] < t.operations[end + 1, FIRST_TIE]
    _charge_ties(t, b, size, end)
    best = b.rows[0]
    for each in range(size):
        state = b.states[b.rows[each]]
        for qpu in range(0 if has_goal else t.num_qpus):
            excess, cheapest = state[t.loads + qpu] - t.qpus[qpu, DATA], FAR
            for other in range(t.num_qpus):
                if state[t.loads + other] < t.qpus[other, DATA]:
                    cheapest = min(cheapest, t.price[qpu, other])
            if excess > 0 and cheapest < FAR:
                state[COST] += excess * cheapest * ONE
        if state[COST] < b.states[best, COST]:
            best = b.rows[each]
    at = b.states[best, HISTORY]
    while at != NONE:
        b.script[b.history[at, 1]] = b.history[at, 2]
        at = b.history[at, 0]
    return best


@entry
def search(t: Tables, b: Beam) -> int:
    """Search from row 0. Return the best last row, or `NONE` for lack of room or hope."""
    size, entries, event = _ONCE, _ZERO, _ZERO
    for now in range(len(t.operations) - 2):
        if b.signals[STOP]:
            return NONE
        b.signals[PROGRESS] = now
        event = _advance(t, b, size, now, event)
        if t.operations[now, KIND] != GATHERS or _is_quiet(t, b, size, now):
            _run_everywhere(t, b, size, now)
        else:
            size, entries = _select(b, _expand(t, b, size, now), now, entries)
            if size == 0 or b.states[b.rows[0], COST] > b.limit:
                return NONE
    return _conclude(t, b, size)
