"""From the states of the beam to the candidates for the next."""

from __future__ import annotations

import numpy as np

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
    FIRST_OPERAND,
    HOLDS_FOR,
    HOMES,
    INDEX,
    LAST_SEEN,
    LISTED_FOR,
    NONE,
    NUM_COPIES,
    QUBIT,
    RUN,
    UNTIL,
    VANISHES,
    Beam,
    Ints,
    Tables,
    typed,
)
from qiskit_dqc._planners.beam.kernel.replicas import drop_copies, record, set_home
from qiskit_dqc._planners.beam.kernel.selection import push, release_row
from qiskit_dqc._support.compiling import inlined, inner

_ZERO = typed(0)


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
def finish(t: Tables, state: Ints, now: int, site: int) -> None:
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
                finish(t, state, now, site)
                push(t, b, count, now, row, choice)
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


@inlined
def expand(t: Tables, b: Beam, size: int, now: int) -> int:
    """Turn the states of the beam into candidates, and count them."""
    count = _ZERO
    for each in range(size):
        row = b.rows[each]
        state = b.states[row]
        site = _free_site(t, state, now)
        if site == NONE or optional_moves(t, state, now, site):
            t.qpus[t.num_qpus, LISTED_FOR] += 1
            count = _branch(t, b, count, now, state, site)
            release_row(b.free_rows, row)
        else:
            finish(t, state, now, site)
            push(t, b, count, now, row, NONE)
            count += 1
    return count
