"""The beam: advance all states by one operation, branch where it is not local, keep the best."""

from __future__ import annotations

from qiskit_dqc._planners.beam.kernel import arrays
from qiskit_dqc._planners.beam.kernel.arrays import COST, HOMES, NEVER, NONE, Beam, Tables
from qiskit_dqc._planners.beam.kernel.branching import expand
from qiskit_dqc._planners.beam.kernel.choices import operands_at, run_operation
from qiskit_dqc._planners.beam.kernel.replicas import drop_copies
from qiskit_dqc._planners.beam.kernel.selection import select
from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._support.compiling import entry, inlined, inner


@inner
def _charge_interactions(t: Tables, states: Ints, rows: Ints, now: int) -> None:
    """Add the estimated cost of the interactions at `now` to each state."""
    first, stop = t.operations[now].first_interaction, t.operations[now + 1].first_interaction
    for each in t.interactions[first:stop]:
        for row in rows:
            price = t.price[states[row, HOMES + each.one], states[row, HOMES + each.other]]
            states[row, COST] += each.weight * price


@inner
def _advance(t: Tables, states: Ints, rows: Ints, now: int, next_event: int) -> int:
    """Slide the lookahead to just after `now`. Return the next event."""
    while t.events[next_event].position <= now:
        event = t.events[next_event]
        use, partner_use, change = t.uses[event.use], t.uses[event.partner_use], event.change
        use.current_weight += change
        partner_use.current_weight += change
        one, other = HOMES + use.partner, HOMES + partner_use.partner
        for row in rows:
            states[row, arrays.LOOKAHEAD] += change * t.price[states[row, one], states[row, other]]
        next_event += 1
    for operand in operands_at(t, now):
        qubit = t.qubits[operand.qubit]
        qubit.last_position, qubit.segment_end = now, operand.segment_end
        while t.uses[qubit.next_use].position <= now:
            qubit.next_use += 1
    return next_event


@inner
def _share_a_home(t: Tables, states: Ints, rows: Ints, now: int) -> bool:
    """Whether each state has all operands at one home, and so nothing to choose."""
    operands = operands_at(t, now)
    for operand in operands:
        for row in rows:
            home = states[row, HOMES + operand.qubit]
            if home != states[row, HOMES + operands[0].qubit] or home == t.num_qpus:
                return False
    return True


@inlined
def _run_in_each(t: Tables, states: Ints, rows: Ints, now: int) -> None:
    """Run an operation that leaves no choice, in each state that it changes."""
    kind, operands = t.operations[now].kind, operands_at(t, now)
    if kind == arrays.NESTED:
        # The plans of the bodies come later, so their interactions stand in for their cost.
        _charge_interactions(t, states, rows, now)
    changes_all, ends_segment = t.is_replay or kind == arrays.NESTED, False
    for operand in operands:
        changes_all |= operand.is_released != 0
        ends_segment |= operand.segment_end == now
    if not (changes_all or ends_segment):
        return
    for row in rows:
        if changes_all or states[row, arrays.NUM_COPIES]:
            if kind == arrays.NESTED:
                drop_copies(t, states[row], NONE)
            site = states[row, HOMES + operands[0].qubit] if kind == arrays.ON_ONE_QPU else NONE
            run_operation(t, states[row], now, site)


@inlined
def _charge_overflow(t: Tables, state: Ints) -> None:
    """Add the cost of moving the homes beyond a QPU's data qubits to the nearest free ones."""
    for qpu in range(t.num_qpus):
        excess, cheapest = state[t.loads + qpu] - t.qpus[qpu].data_qubits, NEVER
        for other in range(t.num_qpus):
            if state[t.loads + other] < t.qpus[other].data_qubits:
                cheapest = min(cheapest, t.price[qpu, other])
        if excess > 0 and cheapest < NEVER:
            state[COST] += excess * cheapest * arrays.PAIR_WEIGHT


@inner
def _conclude(t: Tables, beam: Beam, rows: Ints) -> int:
    """Add the cost of the last moves, write out the best state's choices, and return its row."""
    end, states, best = len(t.operations) - 2, beam.states, rows[0]
    has_goal = t.operations[end].first_interaction < t.operations[end + 1].first_interaction
    _charge_interactions(t, states, rows, end)
    for row in rows:
        if not has_goal:
            _charge_overflow(t, states[row])
        if states[row, COST] < states[best, COST]:
            best = row
    at = states[best, arrays.HISTORY]
    while at != NONE:
        beam.choices[beam.history[at].position] = beam.history[at].choice
        at = beam.history[at].previous
    return best


@entry
def search(t: Tables, beam: Beam) -> int:
    """Search from row 0. Return the best last row, or `NONE` if it has no room or gives up."""
    size, entries, next_event, states = arrays.ZERO + 1, arrays.ZERO, arrays.ZERO, beam.states
    for now in range(len(t.operations) - 2):
        if beam.signals[arrays.STOP]:
            return NONE
        beam.signals[arrays.PROGRESS] = now
        rows = beam.rows[:size]
        next_event = _advance(t, states, rows, now, next_event)
        if t.operations[now].kind != arrays.ON_ONE_QPU or _share_a_home(t, states, rows, now):
            _run_in_each(t, states, rows, now)
        else:
            size, entries = select(beam, expand(t, beam, size, now), now, entries)
            if size == 0 or states[beam.rows[0], COST] > beam.limit:
                return NONE
    return _conclude(t, beam, beam.rows[:size])
