"""Make room on a QPU by moving out the qubit whose leaving hurts least."""

from __future__ import annotations

from qiskit_dqc._network.routes import UNREACHABLE
from qiskit_dqc._planners.beam.kernel.compiling import inner
from qiskit_dqc._planners.beam.kernel.layout import (
    BORN,
    FAR,
    HOMES,
    LAST_SEEN,
    MOST_HOMES,
    NEXT_USE,
    NONE,
    NUM_COPIES,
    ONE,
    OPEN,
    PARTNER,
    POSITION,
    PULL,
    TOUCHED,
    WEIGHT,
    Ints,
    Tables,
)
from qiskit_dqc._planners.beam.kernel.replicas import (
    drop_copies,
    fetch,
    find_copy,
    is_passable,
    rehome,
)


@inner
def _tally_pulls(t: Tables, state: Ints, now: int, qubit: int) -> int:
    """Sum the qubit's coming ties by QPU into `PULL`. List those in `TOUCHED`, and count them."""
    uses, decay, qpus = t.uses, t.decay, t.qpus
    use, touched, beyond = t.qubits[qubit, NEXT_USE], 0, False
    while not beyond and uses[use, POSITION] < FAR:
        ahead = uses[use, POSITION] - now
        beyond = ahead >= len(decay)
        if uses[use, BORN] < now:
            other = state[HOMES + uses[use, PARTNER]]
            if qpus[other, PULL] == 0:
                qpus[touched, TOUCHED] = other
                touched += 1
            # The first tie past the horizon decides between qubits that have none within it.
            weight = uses[use, WEIGHT]
            qpus[other, PULL] += (
                1 + weight * len(decay) // (2 * ahead) if beyond else weight * decay[ahead]
            )
        use += 1
    return touched


@inner
def _choose(
    t: Tables, state: Ints, now: int, qpu: int, nearest: int, passed_over: int
) -> tuple[int, int]:
    """The best qubit to leave `qpu`, and its best `OPEN` destination."""
    qpus, price = t.qpus, t.price
    best, victim, destination = 1e300, NONE, NONE
    for qubit in range(len(t.qubits)):
        if state[HOMES + qubit] != qpu or t.qubits[qubit, LAST_SEEN] == now or qubit == passed_over:
            continue
        touched = _tally_pulls(t, state, now, qubit)
        for option in range(touched + 1):
            target = nearest if option == touched else qpus[option, TOUCHED]
            if not qpus[target, OPEN] or (target == nearest and option < touched):
                continue
            strain = 0
            for each in range(touched):
                other = qpus[each, TOUCHED]
                strain += qpus[other, PULL] * (price[target, other] - price[qpu, other])
            harm = t.alpha * strain
            if state[NUM_COPIES] == 0 or find_copy(state, t.copies, qubit, target) == NONE:
                harm += price[qpu, target] * ONE
            if harm < best:
                best, victim, destination = harm, qubit, target
        for each in range(touched):
            qpus[qpus[each, TOUCHED], PULL] = 0
    return victim, destination


@inner
def _open_destinations(t: Tables, state: Ints, qpu: int) -> int:
    """Mark as `OPEN` the QPUs that can take a qubit from `qpu`. Return the nearest with room."""
    nearest, lowest = NONE, FAR
    for other in range(t.num_qpus):
        price = t.price[qpu, other]
        spare = t.qpus[other, MOST_HOMES] - state[t.loads + other]
        has_room = other != qpu and spare > 0 and price < UNREACHABLE
        is_open = has_room and is_passable(t, state, qpu, other)
        t.qpus[other, OPEN] = is_open
        rank = 2 * price + (spare < 2) + (0 if is_open else FAR // 2)
        if has_room and rank < lowest:
            nearest, lowest = other, rank
    return nearest


@inner
def evict(t: Tables, state: Ints, now: int, qpu: int, arriving: int, second_best: bool) -> bool:
    """Move one qubit out of `qpu` for the operand `arriving`, or tell that none can go.

    If full relays bar the way to all room, the nearest room slides one QPU closer instead.
    """
    nearest = _open_destinations(t, state, qpu)
    if nearest == NONE:
        return False
    source = qpu
    if not t.qpus[nearest, OPEN]:
        source = t.next_hop[nearest, qpu]
        for other in range(t.num_qpus):
            t.qpus[other, OPEN] = other == nearest
        if state[t.loads + source] < t.qpus[source, MOST_HOMES]:
            return False
    # The choice should see the operand where it is about to be.
    home = state[HOMES + arriving] if arriving != NONE else NONE
    if arriving != NONE:
        state[HOMES + arriving] = qpu
    victim, destination = NONE, NONE
    for _ in range(1 + second_best):
        victim, destination = _choose(t, state, now, source, nearest, victim)
    if arriving != NONE:
        state[HOMES + arriving] = home
    if victim == NONE:
        return False
    if find_copy(state, t.copies, victim, destination) == NONE:
        fetch(t, state, now, victim, source, destination)
    rehome(t, state, now, victim, destination)
    drop_copies(t, state, victim)
    return True
