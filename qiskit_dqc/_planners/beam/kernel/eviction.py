"""Make room on a QPU by moving out the qubit whose leaving hurts least."""

from __future__ import annotations

from qiskit_dqc._network.routes import UNREACHABLE
from qiskit_dqc._planners.beam.kernel.layout import (
    FAR,
    HOMES,
    LAST_SEEN,
    LISTED_FOR,
    LOOMS,
    MOST_HOMES,
    NEXT_USE,
    NONE,
    ONE,
    OPEN,
    PARTNER,
    POSITION,
    PULL,
    SHORTLIST,
    TOUCHED,
    WAKES,
    WEIGHT,
    Ints,
    Tables,
    typed,
)
from qiskit_dqc._planners.beam.kernel.replicas import (
    drop_copies,
    fetch,
    find_copy,
    is_passable,
    rehome,
)
from qiskit_dqc._support.compiling import inner

_HARM, _VICTIM, _DESTINATION = range(3)
_GLANCE = typed(12)
"""How many ties of each qubit are read to draw up a shortlist."""


@inner
def _rank(
    t: Tables, state: Ints, now: int, qpu: int, nearest: int, pool: Ints, most_uses: int
) -> None:
    """Fill `t.ranking` with the best qubits of `pool` to leave `qpu`, each for an `OPEN` QPU."""
    uses, qpus, price, ranking = t.uses, t.qpus, t.price, t.ranking
    for place in range(SHORTLIST):
        ranking[place, _HARM], ranking[place, _VICTIM] = FAR, NONE
    for entry in range(len(pool)):
        qubit = pool[entry]
        if qubit == NONE or state[HOMES + qubit] != qpu or t.qubits[qubit, LAST_SEEN] == now:
            continue
        # Sum the qubit's coming ties by QPU into `PULL`, and list those QPUs in `TOUCHED`.
        use, touched, beyond = t.qubits[qubit, NEXT_USE], 0, False
        stop = use + most_uses
        while not beyond and use < stop and uses[use, POSITION] < FAR:
            other, pull = state[HOMES + uses[use, PARTNER]], uses[use, LOOMS]
            beyond = uses[use, WAKES] > now
            if beyond:
                # The first tie out of sight decides between otherwise equal qubits.
                pull = 1 + 32 * uses[use, WEIGHT] // (16 + uses[use, WAKES] - now)
            qpus[touched, TOUCHED] = other
            touched += qpus[other, PULL] == 0 and pull > 0
            qpus[other, PULL] += pull
            use += 1
        least, destination = FAR, nearest
        for option in range(touched + 1):
            target = nearest if option == touched else qpus[option, TOUCHED]
            if qpus[target, OPEN] and (target != nearest or option == touched):
                strain = 0
                for each in range(touched):
                    other = qpus[each, TOUCHED]
                    strain += qpus[other, PULL] * (price[target, other] - price[qpu, other])
                harm = int(t.alpha * strain)
                if harm < least and find_copy(state, t.copies, qubit, target) == NONE:
                    harm += price[qpu, target] * ONE
                if harm < least:
                    least, destination = harm, target
        for each in range(touched):
            qpus[qpus[each, TOUCHED], PULL] = 0
        place = SHORTLIST
        while place and ranking[place - 1, _HARM] > least:
            place -= 1
            for column in range(3):
                ranking[place + 1, column] = ranking[place, column]
        ranking[place, _HARM], ranking[place, _VICTIM] = least, qubit
        ranking[place, _DESTINATION] = destination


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
def evict(
    t: Tables, parent: Ints, state: Ints, now: int, qpu: int, arriving: int, rank: int
) -> bool:
    """Move one qubit out of `qpu` for the operand `arriving`, or tell that none can go.

    Ranking all qubits is the dearest part of a search, so all candidates from one parent share a
    shortlist. If full relays bar the way to all room, the nearest room slides one QPU closer.
    """
    shortlist = t.shortlists[qpu]
    if t.qpus[qpu, LISTED_FOR] != t.qpus[t.num_qpus, LISTED_FOR]:
        t.qpus[qpu, LISTED_FOR] = t.qpus[t.num_qpus, LISTED_FOR]
        _rank(t, parent, now, qpu, _open_destinations(t, parent, qpu), t.everyone, _GLANCE)
        for place in range(SHORTLIST):
            shortlist[place] = t.ranking[place, _VICTIM]
    nearest, source = _open_destinations(t, state, qpu), qpu
    if nearest == NONE:
        return False
    if not t.qpus[nearest, OPEN]:
        source = t.next_hop[nearest, qpu]
        t.qpus[nearest, OPEN] = True
    # The choice should see the operand where it is about to be.
    home = state[HOMES + arriving]
    if arriving != NONE:
        state[HOMES + arriving] = qpu
    _rank(t, state, now, source, nearest, shortlist, FAR)
    if t.ranking[0, _VICTIM] == NONE:
        _rank(t, state, now, source, nearest, t.everyone, _GLANCE)
    state[HOMES + arriving] = home
    victim, destination = t.ranking[rank, _VICTIM], t.ranking[rank, _DESTINATION]
    if victim == NONE:
        return False
    if find_copy(state, t.copies, victim, destination) == NONE:
        fetch(t, state, now, victim, source, destination)
    rehome(t, state, now, victim, destination)
    drop_copies(t, state, victim)
    return True
