"""Single steps on one state: copy, drop, and change of home."""

from __future__ import annotations

from qiskit_dqc._planners.beam.kernel import arrays
from qiskit_dqc._planners.beam.kernel.arrays import HASH, HOMES, NEVER, NONE, NUM_COPIES, Tables
from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._support.compiling import inner

# Typed, so that products wrap around at 64 bits also when Numba is switched off.
_FIRST_MIXER, _SECOND_MIXER = map(arrays.typed, (0x2545F4914F6CDD1D, 0x5851F42D4C957F2D))


@inner
def log_step(t: Tables, act: int, subject: int, qpu: int, source: int) -> None:
    if t.is_replay:
        at = 1 + 4 * t.log[0]
        t.log[at], t.log[at + 1], t.log[at + 2], t.log[at + 3] = act, subject, qpu, source
        t.log[0] += 1


@inner
def _hash(qubit: int, qpu: int) -> int:
    """A state's hash is the XOR of these over its homes, and of twice these over its copies."""
    mixed = (qubit * 2048 + qpu + 1) * _FIRST_MIXER
    return (mixed ^ (mixed >> 29)) * _SECOND_MIXER


@inner
def find_copy(state: Ints, copies: int, qubit: int, qpu: int) -> int:
    """Where the state lists this copy, or `NONE`."""
    for at in range(copies, copies + 2 * state[NUM_COPIES], 2):
        if state[at] == qubit and state[at + 1] == qpu:
            return at
    return NONE


@inner
def _list_copy(state: Ints, copies: int, qubit: int, qpu: int) -> None:
    at = copies + 2 * state[NUM_COPIES]
    state[at], state[at + 1] = qubit, qpu
    state[NUM_COPIES] += 1
    state[HASH] ^= 2 * _hash(qubit, qpu)


@inner
def _unlist_copy(state: Ints, copies: int, at: int) -> None:
    state[HASH] ^= 2 * _hash(state[at], state[at + 1])
    state[NUM_COPIES] -= 1
    last = copies + 2 * state[NUM_COPIES]
    state[at], state[at + 1] = state[last], state[last + 1]


@inner
def _drop(t: Tables, state: Ints, at: int) -> None:
    log_step(t, arrays.DROP, state[at], state[at + 1], NONE)
    state[t.used + state[at + 1]] -= 1
    _unlist_copy(state, t.copies, at)


@inner
def drop_copies(t: Tables, state: Ints, qubit: int) -> None:
    """Drop the copies of one qubit, or with `NONE` of all."""
    for at in range(t.copies + 2 * state[NUM_COPIES] - 2, t.copies - 2, -2):
        if state[at] == qubit or qubit == NONE:
            _drop(t, state, at)


@inner
def cost_of_filling(t: Tables, state: Ints, qpu: int) -> int:
    """The blocking cost of `qpu` if one more home would leave it too full to relay, else 0."""
    if qpu == t.num_qpus or state[t.loads + qpu] + 1 != t.qpus[qpu].most_homes:
        return 0
    return t.qpus[qpu].blocking_cost


@inner
def set_home(t: Tables, state: Ints, now: int, qubit: int, qpu: int) -> None:
    """Change a home, and with it the loads, the hash, the lookahead and the blocking cost."""
    old, uses, price = state[HOMES + qubit], t.uses, t.price
    use = t.qubits[qubit].next_use
    while uses[use].active_from <= now:
        other = state[HOMES + uses[use].partner]
        change = price[qpu, other] - price[old, other]
        state[arrays.LOOKAHEAD] += uses[use].current_weight * change
        use += 1
    state[HOMES + qubit] = qpu
    state[HASH] ^= _hash(qubit, old) ^ _hash(qubit, qpu)
    state[t.loads + old] -= 1
    state[arrays.BLOCKING] += cost_of_filling(t, state, qpu) - cost_of_filling(t, state, old)
    state[t.loads + qpu] += 1


@inner
def make_copy_home(t: Tables, state: Ints, now: int, qubit: int, qpu: int) -> None:
    """Make the copy at `qpu` the home, and the old home a copy."""
    _unlist_copy(state, t.copies, find_copy(state, t.copies, qubit, qpu))
    _list_copy(state, t.copies, qubit, state[HOMES + qubit])
    set_home(t, state, now, qubit, qpu)


@inner
def _next_need(t: Tables, state: Ints, now: int, qubit: int, qpu: int) -> int:
    """The position at which a copy will next serve an operation, or `NEVER`."""
    if t.qubits[qubit].last_position == now:
        return now
    first = t.qubits[qubit].next_use
    for use in range(first, first + t.uses_per_copy):
        if t.uses[use].position > t.qubits[qubit].segment_end:
            return NEVER
        if state[HOMES + t.uses[use].partner] == qpu:
            return t.uses[use].position
    return t.uses[first + t.uses_per_copy - 1].position


@inner
def free_slot(t: Tables, state: Ints, now: int, qpu: int, sending: int) -> bool:
    """If `qpu` is full, drop the copy that is needed last. Tell whether it was needed at all."""
    if state[t.used + qpu] < t.qpus[qpu].slots:
        return False
    chosen, latest = NONE, NONE
    for at in range(t.copies, t.copies + 2 * state[NUM_COPIES], 2):
        if state[at + 1] == qpu and state[at] != sending:
            need = _next_need(t, state, now, state[at], qpu)
            if need > latest:
                chosen, latest = at, need
    _drop(t, state, chosen)
    return latest < NEVER


@inner
def nearest_source(t: Tables, state: Ints, qubit: int, target: int) -> int:
    """The QPU of the replica that is cheapest to copy to `target`."""
    source = state[HOMES + qubit]
    if t.next_hop[source, target] != target or t.price[source, target] > 1:
        for at in range(t.copies, t.copies + 2 * state[NUM_COPIES], 2):
            qpu = state[at + 1]
            # A copy in the last slot of a QPU leaves it no qubit for the next pair.
            can_send = state[at] == qubit and state[t.loads + qpu] < t.qpus[qpu].most_homes
            if can_send and t.price[qpu, target] < t.price[source, target]:
                source = qpu
    return source


@inner
def is_passable(t: Tables, state: Ints, source: int, target: int) -> bool:
    """Whether each relay on the way can free two slots."""
    relay = t.next_hop[source, target]
    while relay != target:
        if state[t.loads + relay] >= t.qpus[relay].most_homes:
            return False
        relay = t.next_hop[relay, target]
    return True


@inner
def copy_to(t: Tables, state: Ints, now: int, qubit: int, source: int, target: int) -> bool:
    """Copy hop by hop along a passable path. Tell whether that dropped a needed copy there."""
    displaced = False
    while source != target:
        qpu = t.next_hop[source, target]
        if state[HOMES + qubit] != qpu and find_copy(state, t.copies, qubit, qpu) == NONE:
            free_slot(t, state, now, source, qubit)
            displaced = free_slot(t, state, now, qpu, qubit)
            log_step(t, arrays.COPY, qubit, qpu, source)
            _list_copy(state, t.copies, qubit, qpu)
            state[t.used + qpu] += 1
            state[arrays.COST] += t.price[source, qpu] * arrays.PAIR_WEIGHT
            state[arrays.PAIRS] += 1
        source = qpu
    return displaced
