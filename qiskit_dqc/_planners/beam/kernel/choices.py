"""The ways to run one operation from one state.

A choice is a number: the site, then the flags `SPARES_COPY` and `SECOND_VICTIM`, then three bits
for the diagonal operands that make the site their home. In an operation with more operands,
those bits stand for the first, the second and all the others.
"""

from __future__ import annotations

from qiskit_dqc._network.routes import UNREACHABLE
from qiskit_dqc._planners.beam.kernel.eviction import evict
from qiskit_dqc._planners.beam.kernel.layout import (
    DIAGONAL,
    FIRST_OPERAND,
    HOMES,
    MOST_HOMES,
    NONE,
    QUBIT,
    RESTART,
    SLOTS,
    UNTIL,
    Ints,
    Tables,
)
from qiskit_dqc._planners.beam.kernel.replicas import (
    drop_copies,
    fetch,
    find_copy,
    free_slot,
    is_passable,
    nearest_source,
    record,
    rehome,
    set_home,
)
from qiskit_dqc._support.compiling import inner

SPARES_COPY = 8
"""Move a qubit out, rather than drop a copy that would still serve."""
SECOND_VICTIM = 16
SITE = 32


@inner
def missing_at(t: Tables, state: Ints, now: int, site: int) -> int:
    missing = 0
    for operand in range(t.operations[now, FIRST_OPERAND], t.operations[now + 1, FIRST_OPERAND]):
        qubit = t.operands[operand, QUBIT]
        if state[HOMES + qubit] != site:
            missing += find_copy(state, t.copies, qubit, site) == NONE
    return missing


@inner
def optional_moves(t: Tables, state: Ints, now: int, site: int) -> int:
    """The bits of the operands that may make `site` their home: on arrival, or at segment end."""
    first, bits = t.operations[now, FIRST_OPERAND], 0
    for operand in range(first, t.operations[now + 1, FIRST_OPERAND]):
        qubit = t.operands[operand, QUBIT]
        home = state[HOMES + qubit]
        visits = t.operands[operand, DIAGONAL] and home != site and home != t.num_qpus
        if visits and (
            t.operands[operand, UNTIL] == now or find_copy(state, t.copies, qubit, site) == NONE
        ):
            bits |= 1 << min(operand - first, 2)
    return bits


@inner
def _next_to_bring(t: Tables, state: Ints, now: int, choice: int) -> tuple[int, int, int]:
    """The next operand to bring, or `NONE`; whether it moves; and how many visit as copies."""
    first, site = t.operations[now, FIRST_OPERAND], choice // SITE
    missing, visitors = NONE, 0
    for operand in range(first, t.operations[now + 1, FIRST_OPERAND]):
        qubit = t.operands[operand, QUBIT]
        home = state[HOMES + qubit]
        if home == site:
            continue
        chosen = choice >> min(operand - first, 2) & 1
        if chosen or home == t.num_qpus or not t.operands[operand, DIAGONAL]:
            return qubit, 1, 0
        visitors += 1
        if missing == NONE and find_copy(state, t.copies, qubit, site) == NONE:
            missing = qubit
    return missing, 0, visitors


@inner
def gather(t: Tables, parent: Ints, state: Ints, now: int, choice: int) -> int:
    """Bring all operands to the site. Return the flags worth trying too, or `NONE` if it fails."""
    site, flags, spared = choice // SITE, 0, choice // SPARES_COPY & 1
    rank = choice // SECOND_VICTIM & 1
    size = t.operations[now + 1, FIRST_OPERAND] - t.operations[now, FIRST_OPERAND]
    for _ in range((size + 1) * (4 + 4 * t.num_qpus)):
        qubit, moves, visitors = _next_to_bring(t, state, now, choice)
        if qubit == NONE:
            return flags
        home, source, target = state[HOMES + qubit], site, site
        if t.price[home, site] >= UNREACHABLE:
            break
        if home != t.num_qpus and find_copy(state, t.copies, qubit, site) == NONE:
            source = nearest_source(t, state, qubit, site)
            if not is_passable(t, state, source, site):
                # With no room to relay a copy, the qubit itself walks, and others give way.
                source, target, moves = home, t.next_hop[home, site], 1
        load = state[t.loads + target]
        room = t.qpus[target, MOST_HOMES] - 1 if moves else t.qpus[target, SLOTS] - visitors
        if load > room or spared:
            if not evict(t, parent, state, now, target, qubit if moves else NONE, rank):
                break
            flags |= SECOND_VICTIM
            spared = rank = NONE + 1
        elif home == t.num_qpus:
            free_slot(t, state, now, site, qubit)
            record(t.log, RESTART, qubit, site, NONE)
            state[t.used + site] += 1
            set_home(t, state, now, qubit, site)
        else:
            if fetch(t, state, now, qubit, source, target):
                flags |= SPARES_COPY
            if moves:
                rehome(t, state, now, qubit, target)
    return NONE


@inner
def drop_exclusive_copies(t: Tables, state: Ints, now: int) -> None:
    for operand in range(t.operations[now, FIRST_OPERAND], t.operations[now + 1, FIRST_OPERAND]):
        if not t.operands[operand, DIAGONAL]:
            drop_copies(t, state, t.operands[operand, QUBIT])
