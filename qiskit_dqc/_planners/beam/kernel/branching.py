"""From the states of the beam to the candidates for the next."""

from __future__ import annotations

import numpy as np

from qiskit_dqc._planners.beam.kernel import choices
from qiskit_dqc._planners.beam.kernel.arrays import HOMES, NONE, NUM_COPIES, ZERO, Beam, Tables
from qiskit_dqc._planners.beam.kernel.choices import holds_operands, operands_at
from qiskit_dqc._planners.beam.kernel.selection import push, release_row
from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._support.compiling import inlined, inner


@inner
def _local_site(t: Tables, state: Ints, now: int) -> int:
    """A QPU that holds every operand already, or `NONE`."""
    operands = operands_at(t, now)
    for operand in operands:
        site = state[HOMES + operand.qubit]
        if site != t.num_qpus and holds_operands(t, state, now, site):
            return site
    for at in range(t.copies, t.copies + 2 * state[NUM_COPIES], 2):
        if state[at] == operands[0].qubit and holds_operands(t, state, now, state[at + 1]):
            return state[at + 1]
    return NONE


@inner
def _copy_state(parent: Ints, state: Ints, length: int) -> None:
    # Unsigned indices spare the check for negative ones, which would stop vectorisation.
    for at in range(np.uint64(length)):
        state[at] = parent[at]


@inlined
def _branch_at(t: Tables, beam: Beam, count: int, now: int, parent: Ints, site: int) -> int:
    """Add a candidate for each way to run the operation at `site`. Return the new count."""
    optional = choices.optional_moves(t, parent, now, site)
    for moves in range(choices.MOVE_BITS + 1):
        useful_flags = 0
        for flag in (0, choices.KEEP_COPY, choices.EVICT_SECOND):
            choice = site * choices.SITE + flag + moves
            if t.is_replay:
                is_wanted = choice == beam.choices[now]
            else:
                is_wanted = not (moves & ~optional or flag & ~useful_flags)
            if not is_wanted or beam.free_rows[0] == 0:
                continue
            row = beam.free_rows[beam.free_rows[0]]
            state = beam.states[row]
            _copy_state(parent, state, t.copies + 2 * parent[NUM_COPIES])
            flags = choices.gather(t, parent, state, now, choice)
            if flags != NONE:
                useful_flags |= flags
                beam.free_rows[0] -= 1
                choices.run_operation(t, state, now, site)
                push(t, beam, count, now, row, choice)
                count += 1
    return count


@inlined
def _branch(t: Tables, beam: Beam, count: int, now: int, parent: Ints, local_site: int) -> int:
    """Try the local site, else each QPU that holds an operand, else all the others."""
    for qpu in t.scratch:
        qpu.holds_operand = qpu.has_shortlist = False
    for operand in operands_at(t, now):
        t.scratch[parent[HOMES + operand.qubit]].holds_operand = True
    for at in range(t.copies, t.copies + 2 * parent[NUM_COPIES], 2):
        if t.qubits[parent[at]].last_position == now:
            t.scratch[parent[at + 1]].holds_operand = True
    before = count
    for wanted in (1, 0):
        for site in range(t.num_qpus):
            holds = t.scratch[site].holds_operand
            if holds == wanted if local_site == NONE else site == local_site:
                count = _branch_at(t, beam, count, now, parent, site)
        if count > before:
            break
    return count


@inlined
def expand(t: Tables, beam: Beam, size: int, now: int) -> int:
    """Turn the `size` states of the beam into candidates, and count them."""
    count = ZERO
    for row in beam.rows[:size]:
        state = beam.states[row]
        site = _local_site(t, state, now)
        if site == NONE or choices.optional_moves(t, state, now, site):
            count = _branch(t, beam, count, now, state, site)
            release_row(beam.free_rows, row)
        else:
            choices.run_operation(t, state, now, site)
            push(t, beam, count, now, row, NONE)
            count += 1
    return count
