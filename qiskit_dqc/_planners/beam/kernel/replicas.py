"""Single steps on one state: copy, drop, and change of home."""

from __future__ import annotations

from qiskit_dqc._planners.beam.kernel.layout import (
    COPY,
    COST,
    DROP,
    FAR,
    HASH,
    HOMES,
    LAST_SEEN,
    LIVES_UNTIL,
    LOOMS,
    MOST_HOMES,
    NEXT_USE,
    NONE,
    NUM_COPIES,
    ONE,
    PAIRS,
    PARTNER,
    POSITION,
    SLOTS,
    TENSION,
    WAKES,
    Ints,
    Tables,
    typed,
)
from qiskit_dqc._support.compiling import inner

# Typed, so that products wrap around at 64 bits also when Numba is switched off.
_FIRST_MIXER, _SECOND_MIXER = typed(0x2545F4914F6CDD1D), typed(0x5851F42D4C957F2D)

_USES_SEARCHED = 32


@inner
def record(log: Ints, act: int, subject: int, qpu: int, source: int) -> None:
    if len(log) > 1:
        at = 1 + 4 * log[0]
        log[at], log[at + 1], log[at + 2], log[at + 3] = act, subject, qpu, source
        log[0] += 1


@inner
def fingerprint(qubit: int, qpu: int) -> int:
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
def list_copy(state: Ints, copies: int, qubit: int, qpu: int) -> None:
    at = copies + 2 * state[NUM_COPIES]
    state[at], state[at + 1] = qubit, qpu
    state[NUM_COPIES] += 1
    state[HASH] ^= 2 * fingerprint(qubit, qpu)


@inner
def unlist_copy(state: Ints, copies: int, at: int) -> None:
    state[HASH] ^= 2 * fingerprint(state[at], state[at + 1])
    state[NUM_COPIES] -= 1
    last = copies + 2 * state[NUM_COPIES]
    state[at], state[at + 1] = state[last], state[last + 1]


@inner
def drop(t: Tables, state: Ints, at: int) -> None:
    record(t.log, DROP, state[at], state[at + 1], NONE)
    state[t.used + state[at + 1]] -= 1
    unlist_copy(state, t.copies, at)


@inner
def drop_copies(t: Tables, state: Ints, qubit: int) -> None:
    """Drop the copies of one qubit, or with `NONE` of all."""
    for at in range(t.copies + 2 * state[NUM_COPIES] - 2, t.copies - 2, -2):
        if state[at] == qubit or qubit == NONE:
            drop(t, state, at)


@inner
def set_home(t: Tables, state: Ints, now: int, qubit: int, qpu: int) -> None:
    """Change a home, and with it the loads, the hash and the lookahead."""
    old, uses, price = state[HOMES + qubit], t.uses, t.price
    use = t.qubits[qubit, NEXT_USE]
    while uses[use, WAKES] <= now:
        other = state[HOMES + uses[use, PARTNER]]
        state[TENSION] += uses[use, LOOMS] * (price[qpu, other] - price[old, other])
        use += 1
    state[HOMES + qubit] = qpu
    state[HASH] ^= fingerprint(qubit, old) ^ fingerprint(qubit, qpu)
    state[t.loads + old] -= 1
    state[t.loads + qpu] += 1


@inner
def rehome(t: Tables, state: Ints, now: int, qubit: int, qpu: int) -> None:
    """Make the copy at `qpu` the home, and the old home a copy."""
    unlist_copy(state, t.copies, find_copy(state, t.copies, qubit, qpu))
    list_copy(state, t.copies, qubit, state[HOMES + qubit])
    set_home(t, state, now, qubit, qpu)


@inner
def next_need(t: Tables, state: Ints, now: int, qubit: int, qpu: int) -> int:
    """The position at which a copy will next serve an operation, or `FAR`."""
    if t.qubits[qubit, LAST_SEEN] == now:
        return now
    first = t.qubits[qubit, NEXT_USE]
    for use in range(first, first + _USES_SEARCHED):
        if t.uses[use, POSITION] > t.qubits[qubit, LIVES_UNTIL]:
            return FAR
        if state[HOMES + t.uses[use, PARTNER]] == qpu:
            return t.uses[use, POSITION]
    return t.uses[first + _USES_SEARCHED - 1, POSITION]


@inner
def free_slot(t: Tables, state: Ints, now: int, qpu: int, sending: int) -> bool:
    """If `qpu` is full, drop the copy that is needed last. Tell whether it would have served."""
    if state[t.used + qpu] < t.qpus[qpu, SLOTS]:
        return False
    chosen, latest = NONE, NONE
    for at in range(t.copies, t.copies + 2 * state[NUM_COPIES], 2):
        if state[at + 1] == qpu and state[at] != sending:
            need = next_need(t, state, now, state[at], qpu)
            if need > latest:
                chosen, latest = at, need
    drop(t, state, chosen)
    return latest < FAR


@inner
def nearest_source(t: Tables, state: Ints, qubit: int, target: int) -> int:
    source = state[HOMES + qubit]
    if t.next_hop[source, target] != target or t.price[source, target] > 1:
        for at in range(t.copies, t.copies + 2 * state[NUM_COPIES], 2):
            qpu = state[at + 1]
            # A copy in the last slot of a QPU leaves it no qubit for the next pair.
            sends = state[at] == qubit and state[t.loads + qpu] < t.qpus[qpu, MOST_HOMES]
            if sends and t.price[qpu, target] < t.price[source, target]:
                source = qpu
    return source


@inner
def is_passable(t: Tables, state: Ints, source: int, target: int) -> bool:
    """Whether each relay on the way can free two slots."""
    relay = t.next_hop[source, target]
    while relay != target:
        if state[t.loads + relay] >= t.qpus[relay, MOST_HOMES]:
            return False
        relay = t.next_hop[relay, target]
    return True


@inner
def fetch(t: Tables, state: Ints, now: int, qubit: int, source: int, target: int) -> bool:
    """Copy hop by hop along a passable path. Tell whether a useful copy at `target` gave way."""
    displaced = False
    while source != target:
        qpu = t.next_hop[source, target]
        if state[HOMES + qubit] != qpu and find_copy(state, t.copies, qubit, qpu) == NONE:
            free_slot(t, state, now, source, qubit)
            displaced = free_slot(t, state, now, qpu, qubit)
            record(t.log, COPY, qubit, qpu, source)
            list_copy(state, t.copies, qubit, qpu)
            state[t.used + qpu] += 1
            state[COST] += t.price[source, qpu] * ONE
            state[PAIRS] += 1
        source = qpu
    return displaced
