"""Make room on a QPU by moving out the qubit whose leaving adds the least cost."""

from __future__ import annotations

from qiskit_dqc._network.routes import UNREACHABLE
from qiskit_dqc._planners.beam.kernel import replicas
from qiskit_dqc._planners.beam.kernel.arrays import HOMES, NEVER, NONE, PAIR_WEIGHT, Tables
from qiskit_dqc._planners.beam.kernel.replicas import find_copy
from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._support.compiling import inlined, inner


@inlined
def _weigh_partners(t: Tables, state: Ints, now: int, qubit: int, most_uses: int) -> int:
    """Sum a qubit's coming uses by their partner's QPU. List those QPUs, and return their count."""
    first, count = t.qubits[qubit].next_use, 0
    for index in range(first, first + most_uses):
        use = t.uses[index]
        if use.position == NEVER:
            break
        qpu, weight = state[HOMES + use.partner], use.current_weight
        if use.active_from > now:
            # The first use beyond the lookahead decides between otherwise equal qubits. It counts
            # for under an eighth of its full weight, and for less the further off it is.
            weight = 1 + 32 * use.weight // (16 + use.active_from - now)
        t.partner_qpus[count] = qpu
        count += t.scratch[qpu].partner_weight == 0 and weight > 0
        t.scratch[qpu].partner_weight += weight
        if use.active_from > now:
            break
    return count


@inlined
def _best_destination(
    t: Tables, state: Ints, qubit: int, nearest: int, count: int
) -> tuple[int, int]:
    """The least cost that moving `qubit` adds, and where: to a partner's QPU or to `nearest`."""
    home, least, destination = state[HOMES + qubit], NEVER, nearest
    for option in range(count + 1):
        target = nearest if option == count else t.partner_qpus[option]
        if t.scratch[target].is_open and (target != nearest or option == count):
            change = 0
            for each in range(count):
                qpu = t.partner_qpus[each]
                change += t.scratch[qpu].partner_weight * (
                    t.price[target, qpu] - t.price[home, qpu]
                )
            added = int(t.lookahead_weight * change)
            if added < least and find_copy(state, t.copies, qubit, target) == NONE:
                added += t.price[home, target] * PAIR_WEIGHT
            if added < least:
                least, destination = added, target
    return least, destination


@inner
def _rank(
    t: Tables, state: Ints, now: int, qpu: int, nearest: int, qubits: Ints, most_uses: int
) -> None:
    """Fill `t.evictions` with the best of `qubits` to leave `qpu`. Its last row is spare."""
    best, last = t.evictions, len(t.evictions) - 1
    for place in range(last):
        best[place].added_cost, best[place].qubit = NEVER, NONE
    for qubit in qubits:
        if qubit == NONE or state[HOMES + qubit] != qpu or t.qubits[qubit].last_position == now:
            continue
        count = _weigh_partners(t, state, now, qubit, most_uses)
        added, destination = _best_destination(t, state, qubit, nearest, count)
        for each in range(count):
            t.scratch[t.partner_qpus[each]].partner_weight = 0
        place = last
        while place and best[place - 1].added_cost > added:
            best[place] = best[place - 1]
            place -= 1
        eviction = best[place]
        eviction.added_cost, eviction.qubit, eviction.destination = added, qubit, destination


@inner
def _open_destinations(t: Tables, state: Ints, qpu: int) -> int:
    """Mark as open the QPUs that can take a qubit from `qpu`. Return the nearest with room."""
    nearest, lowest = NONE, NEVER
    for other in range(t.num_qpus):
        price = t.price[qpu, other]
        spare = t.qpus[other].most_homes - state[t.loads + other]
        has_room = other != qpu and spare > 0 and price < UNREACHABLE
        is_open = has_room and replicas.is_passable(t, state, qpu, other)
        t.scratch[other].is_open = is_open
        # Open QPUs come first, then near ones, then those that the qubit would not fill.
        rank = (0 if is_open else NEVER // 2) + 2 * price + (spare < 2)
        if has_room and rank < lowest:
            nearest, lowest = other, rank
    return nearest


@inner
def evict(
    t: Tables, parent: Ints, state: Ints, now: int, qpu: int, arriving: int, rank: int
) -> bool:
    """Move the qubit of this `rank` out of `qpu` for the operand `arriving`. Tell if one could go.

    Ranking all qubits is the slowest part of a search, so all candidates from one parent share a
    shortlist. If full relays bar the way to all room, the nearest room moves one QPU closer.
    """
    shortlist = t.shortlists[qpu]
    if not t.scratch[qpu].has_shortlist:
        t.scratch[qpu].has_shortlist = True
        nearest = _open_destinations(t, parent, qpu)
        _rank(t, parent, now, qpu, nearest, t.all_qubits, t.uses_per_qubit)
        for place in range(len(shortlist)):
            shortlist[place] = t.evictions[place].qubit
    nearest, source = _open_destinations(t, state, qpu), qpu
    if nearest == NONE:
        return False
    if not t.scratch[nearest].is_open:
        source = t.next_hop[nearest, qpu]
        t.scratch[nearest].is_open = True
    # The ranking should see the operand where it is about to be.
    home = state[HOMES + arriving]
    if arriving != NONE:
        state[HOMES + arriving] = qpu
    _rank(t, state, now, source, nearest, shortlist, NEVER)
    if t.evictions[0].qubit == NONE:
        _rank(t, state, now, source, nearest, t.all_qubits, t.uses_per_qubit)
    state[HOMES + arriving] = home
    qubit, destination = t.evictions[rank].qubit, t.evictions[rank].destination
    if qubit == NONE:
        return False
    if find_copy(state, t.copies, qubit, destination) == NONE:
        replicas.copy_to(t, state, now, qubit, source, destination)
    replicas.make_copy_home(t, state, now, qubit, destination)
    replicas.drop_copies(t, state, qubit)
    return True
