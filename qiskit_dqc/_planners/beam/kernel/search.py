"""The beam: advance all states by one operation, branch where it is not local, keep the best."""

from __future__ import annotations

from qiskit_dqc._planners.beam.kernel.branching import expand, finish
from qiskit_dqc._planners.beam.kernel.layout import (
    CHANGE,
    COST,
    DATA,
    FAR,
    FIRST_OPERAND,
    FIRST_TIE,
    GATHERS,
    HISTORY,
    HOMES,
    KIND,
    LAST_SEEN,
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
    STOP,
    TENSION,
    TIME,
    UNTIL,
    USE,
    VANISHES,
    Beam,
    Tables,
    typed_range,
)
from qiskit_dqc._planners.beam.kernel.replicas import drop_copies
from qiskit_dqc._planners.beam.kernel.selection import select
from qiskit_dqc._support.compiling import entry, inlined, inner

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
            finish(t, state, now, site)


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
            size, entries = select(b, expand(t, b, size, now), now, entries)
            if size == 0 or b.states[b.rows[0], COST] > b.limit:
                return NONE
    return _conclude(t, b, size)
