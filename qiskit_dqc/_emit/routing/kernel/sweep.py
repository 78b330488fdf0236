"""One sweep over all nodes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_dqc._emit.routing.kernel.arrays import (
    GATE,
    NEVER,
    SWAPPED,
    Coupling,
    Effort,
    Nodes,
    State,
    Style,
    wide,
)
from qiskit_dqc._emit.routing.kernel.moves import checkpoint, exchange, release, rewind, try_to_run
from qiskit_dqc._emit.routing.kernel.scores import (
    best_swap,
    closest,
    look_ahead,
    next_random,
    swap_price,
)
from qiskit_dqc._support.compiling import entry, inner

_WORK_PER_CHOICE = 10
"""Choosing a swap takes as long as this many blocked nodes add to it."""


class _Progress(NamedTuple):
    price: int
    gates: int
    ran: int
    ready: int
    steps: int
    work: int


@inner
def _advance(
    nodes: Nodes,
    chip: Coupling,
    state: State,
    ready: int,
    style: Style,
    quota: int,
    record: np.ndarray,
    steps: int,
) -> _Progress:
    """Run at least `quota` gates, or all that are left.

    Between two nodes the score falls with every swap, or else one node is brought nearer with
    every swap, so this ends.
    """
    price, gates, ran, work = 0, 0, 0, 0
    noise, focus, pairs, stale = style.seed, wide(-1), wide(0), True
    while ready:
        position, blocked, ran_before = 0, wide(0), ran
        while position < ready:
            node = wide(state.queue[position])
            position += 1
            if try_to_run(nodes, chip, state, node):
                if steps < len(record):
                    record[steps, 0], record[steps, 1] = node, state.place[nodes.first[node]]
                state.trail[ran] = node
                ran, steps, gates = ran + 1, steps + 1, gates + (nodes.kind[node] == GATE)
                ready = release(nodes, state, node, ready)
            else:
                state.queue[blocked] = node
                blocked += 1
        ready = blocked
        if ran > ran_before:
            # A new hole may let a pair through that was blocked a moment ago.
            stale = True
            continue
        if gates >= quota:
            break
        if stale:
            pairs, focus, stale = look_ahead(nodes, state, ready, style), -1, False
        noise, work = next_random(noise + 1), work + ready + _WORK_PER_CHOICE
        a, b = best_swap(nodes, chip, state, ready, focus, pairs, style, noise)
        if a < 0:
            focus = closest(nodes, chip.distance, state, ready)
            continue
        if steps < len(record):
            record[steps, 0], record[steps, 1], record[steps, 2] = SWAPPED, a, b
        price, steps = price + swap_price(nodes, state, a, b), steps + 1
        exchange(state, a, b)
    return _Progress(price, gates, ran, ready, steps, work + ran)


@inner
def _style(seed: int) -> Style:
    """No one style is best on all circuits, so each is drawn from ranges that did well."""
    bits = seed >> 8
    horizon, decay = 8 + bits % 3 * 10, 35 + (bits >> 2) % 45
    return Style(horizon, decay, (bits >> 9) % 4, 256 << (bits >> 14) % 4, seed)


@entry
def sweep(
    nodes: Nodes,
    chip: Coupling,
    state: State,
    ready: int,
    effort: Effort,
    seed: int,
    record: np.ndarray,
) -> tuple[int, int, int]:
    """Run all nodes, from the `ready` ones in the queue. Return the CX price, steps and work.

    While `record` has room, each step is written to it: (node, place of its first wire, 0) or
    (`SWAPPED`, place, place).
    """
    price, work, steps, best = 0, 0, wide(0), _style(next_random(seed))
    while ready:
        checkpoint(state, ready)
        style, least = best, NEVER
        for _ in range(effort.styles):
            tried = _advance(nodes, chip, state, ready, style, effort.window, record, len(record))
            rewind(nodes, state, ready, tried.ran)
            score = (tried.price << 16) // max(tried.gates, 1)
            if score < least:
                best, least = style, score
            seed = next_random(seed)
            style = _style(seed)
        done = _advance(nodes, chip, state, ready, best, effort.stride, record, steps)
        price, work = price + done.price, work + done.work
        ready, steps = done.ready, done.steps
    return price, steps, work
