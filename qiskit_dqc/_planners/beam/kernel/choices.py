"""The ways to run one operation from one state.

A choice is a number: the site (the QPU that runs the operation) times `SITE`, plus the two flags,
plus three move bits for the diagonal operands that make the site their home. In an operation with
more operands, those bits stand for the first, the second and all the others.
"""

from __future__ import annotations

from qiskit_dqc._network.routes import UNREACHABLE
from qiskit_dqc._planners.beam.kernel import arrays, replicas
from qiskit_dqc._planners.beam.kernel.arrays import HASH, HOMES, NONE, NUM_COPIES, Records, Tables
from qiskit_dqc._planners.beam.kernel.eviction import evict
from qiskit_dqc._planners.beam.kernel.replicas import find_copy
from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._support.compiling import inlined, inner

MOVE_BITS = 7
KEEP_COPY = 8
"""Evict a qubit, rather than drop a copy that is still needed."""
EVICT_SECOND = 16
"""Evict the second best qubit instead of the best."""
SITE = 32


@inlined
def operands_at(t: Tables, now: int) -> Records:
    return t.operands[t.operations[now].first_operand : t.operations[now + 1].first_operand]


@inner
def holds_operands(t: Tables, state: Ints, now: int, site: int) -> bool:
    for operand in operands_at(t, now):
        qubit = operand.qubit
        if state[HOMES + qubit] != site and find_copy(state, t.copies, qubit, site) == NONE:
            return False
    return True


@inner
def optional_moves(t: Tables, state: Ints, now: int, site: int) -> int:
    """The bits of the operands that may make `site` their home: on arrival, or at segment end."""
    bits = 0
    for index, operand in enumerate(operands_at(t, now)):
        home = state[HOMES + operand.qubit]
        uses_copy = operand.is_diagonal and home != site and home != t.num_qpus
        if uses_copy and (
            operand.segment_end == now or find_copy(state, t.copies, operand.qubit, site) == NONE
        ):
            bits |= 1 << min(index, 2)
    return bits


@inner
def _next_to_bring(t: Tables, state: Ints, now: int, choice: int) -> tuple[int, int, int]:
    """The next operand to bring, or `NONE`; whether it moves; and how many operands use copies."""
    site, missing, num_copies = choice // SITE, NONE, 0
    for index, operand in enumerate(operands_at(t, now)):
        home = state[HOMES + operand.qubit]
        if home == site:
            continue
        if choice >> min(index, 2) & 1 or home == t.num_qpus or not operand.is_diagonal:
            return operand.qubit, 1, 0
        num_copies += 1
        if missing == NONE and find_copy(state, t.copies, operand.qubit, site) == NONE:
            missing = operand.qubit
    return missing, 0, num_copies


@inner
def gather(t: Tables, parent: Ints, state: Ints, now: int, choice: int) -> int:
    """Bring all operands to the site. Return the flags worth trying too, or `NONE` if it fails."""
    site, flags, earlier_hash = choice // SITE, 0, state[HASH]
    must_evict, rank = choice // KEEP_COPY & 1, choice // EVICT_SECOND & 1
    # Evictions can undo one another, so each operand gets only a few steps for each QPU on its way.
    for step in range((len(operands_at(t, now)) + 1) * 4 * (t.num_qpus + 1)):
        qubit, moves, num_copies = _next_to_bring(t, state, now, choice)
        if qubit == NONE:
            return flags
        # Brent's method finds such a cycle long before that bound. The first step may be forced.
        if step > 1 and state[HASH] == earlier_hash:
            break
        if step & (step - 1) == 0:
            earlier_hash = state[HASH]
        home, source, target = state[HOMES + qubit], site, site
        if t.price[home, site] >= UNREACHABLE:
            break
        if home != t.num_qpus and find_copy(state, t.copies, qubit, site) == NONE:
            source = replicas.nearest_source(t, state, qubit, site)
            if not replicas.is_passable(t, state, source, site):
                # With no room to relay a copy, the qubit itself moves, one link at a time.
                source, target, moves = home, t.next_hop[home, site], 1
        room = t.qpus[target].most_homes - 1 if moves else t.qpus[target].slots - num_copies
        if state[t.loads + target] > room or must_evict:
            if not evict(t, parent, state, now, target, qubit if moves else NONE, rank):
                break
            flags |= EVICT_SECOND
            must_evict = rank = arrays.ZERO
        elif home == t.num_qpus:
            replicas.free_slot(t, state, now, site, qubit)
            replicas.log_step(t, arrays.RESTART, qubit, site, NONE)
            state[t.used + site] += 1
            replicas.set_home(t, state, now, qubit, site)
        else:
            if replicas.copy_to(t, state, now, qubit, source, target):
                flags |= KEEP_COPY
            if moves:
                replicas.make_copy_home(t, state, now, qubit, target)
    return NONE


@inner
def run_operation(t: Tables, state: Ints, now: int, site: int) -> None:
    """Run the operation, drop the copies whose segments end with it, and release reset qubits."""
    operands = operands_at(t, now)
    for operand in operands:
        if state[NUM_COPIES] and not operand.is_diagonal:
            replicas.drop_copies(t, state, operand.qubit)
    replicas.log_step(t, arrays.RUN, t.operations[now].index, site, NONE)
    for operand in operands:
        if state[NUM_COPIES] and (operand.segment_end == now or operand.is_released):
            replicas.drop_copies(t, state, operand.qubit)
        if operand.is_released:
            state[t.used + state[HOMES + operand.qubit]] -= 1
            replicas.set_home(t, state, now, operand.qubit, t.num_qpus)
