"""A sweep: one pass over all nodes, which inserts the swaps that they need."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_dqc._emit.routing.kernel import tuning
from qiskit_dqc._emit.routing.kernel.arrays import (
    GATE,
    INFINITY,
    SWAPPED,
    CouplingArrays,
    DagArrays,
    Heuristic,
    Rollouts,
    SweepState,
    int64,
)
from qiskit_dqc._emit.routing.kernel.moves import (
    checkpoint,
    exchange,
    queue_successors,
    rewind,
    surcharge,
    try_to_run,
)
from qiskit_dqc._emit.routing.kernel.scores import (
    best_swap,
    closest_node,
    look_ahead,
    next_random,
    swap_cost,
)
from qiskit_dqc._support.compiling import entry, inner


class _SweepProgress(NamedTuple):
    cost: int
    gates: int
    ran: int
    ready: int
    steps: int
    work: int


@inner
def _advance(
    nodes: DagArrays,
    coupling: CouplingArrays,
    state: SweepState,
    ready: int,
    heuristic: Heuristic,
    quota: int,
    record: np.ndarray,
    steps: int,
) -> _SweepProgress:
    """Run at least `quota` gates, or all that are left.

    This ends, because each swap lowers the score or brings the focused node's places nearer.
    """
    cost, gates, ran, work = 0, 0, 0, 0
    noise, focus, stale = heuristic.seed, int64(-1), True
    while ready:
        position, front, ran_before = 0, int64(0), ran
        while position < ready:
            node = int64(state.queue[position])
            position += 1
            if try_to_run(nodes, coupling, state, node):
                if steps < len(record):
                    record[steps, 0], record[steps, 1] = node, state.place[nodes.first[node]]
                state.executed[ran] = node
                cost += surcharge(nodes, coupling, state, node)
                ran, steps, gates = ran + 1, steps + 1, gates + (nodes.kind[node] == GATE)
                ready = queue_successors(nodes, state, node, ready)
            else:
                state.queue[front] = node
                front += 1
        ready = front
        if ran > ran_before:
            # A place that became empty may let a waiting pair begin.
            stale = True
            continue
        if gates >= quota:
            break
        if stale:
            look_ahead(nodes, state, ready, heuristic)
            focus, stale = -1, False
        noise, work = next_random(noise + 1), work + ready + tuning.WORK_PER_CHOICE
        a, b = best_swap(nodes, coupling, state, ready, focus, heuristic, noise)
        if a < 0:
            focus = closest_node(nodes, coupling.length, state, ready)
            continue
        if steps < len(record):
            record[steps, 0], record[steps, 1], record[steps, 2] = SWAPPED, a, b
        cost, steps = cost + swap_cost(nodes, coupling, state, a, b), steps + 1
        exchange(state, a, b)
    return _SweepProgress(cost, gates, ran, ready, steps, work + ran)


@inner
def _random_heuristic(seed: int) -> Heuristic:
    """Draw the parameters from separate bits of the seed, but not from its weak lowest ones."""
    horizon = tuning.HORIZONS[(seed >> 8) % len(tuning.HORIZONS)]
    decay = tuning.MIN_DECAY + (seed >> 10) % tuning.DECAY_SPAN
    bonus = tuning.BONUSES[(seed >> 17) % len(tuning.BONUSES)]
    return Heuristic(horizon, decay, bonus, tuning.NOISES[(seed >> 22) % len(tuning.NOISES)], seed)


@entry
def sweep(
    nodes: DagArrays,
    coupling: CouplingArrays,
    state: SweepState,
    ready: int,
    rollouts: Rollouts,
    seed: int,
    record: np.ndarray,
) -> tuple[int, int, int]:
    """Run all nodes, from the `ready` ones in the queue. Return the cost, steps and work.

    While `record` has room, each step is written to it: (node, place of its first wire, 0) or
    (`SWAPPED`, place, place).
    """
    tries, window, stride = rollouts
    cost, work, steps, best = 0, 0, int64(0), _random_heuristic(next_random(seed))
    while ready:
        checkpoint(state, ready)
        heuristic, least = best, INFINITY
        for _ in range(tries):
            tried = _advance(nodes, coupling, state, ready, heuristic, window, record, len(record))
            rewind(nodes, state, ready, tried.ran)
            score = (tried.cost << 16) // max(tried.gates, 1)  # Cost per gate, in fixed point
            if score < least:
                best, least = heuristic, score
            seed = next_random(seed)
            heuristic = _random_heuristic(seed)
        done = _advance(nodes, coupling, state, ready, best, stride, record, steps)
        cost, work = cost + done.cost, work + done.work
        ready, steps = done.ready, done.steps
    return cost, steps, work
