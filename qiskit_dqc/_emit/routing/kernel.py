"""One sweep of a SABRE-like router over the nodes of one QPU.

Unlike Qiskit's SABRE, it knows that wires begin and end. A place without a wire is a hole, in
|0>. A wire can begin in any hole, but half of a pair only in one on a communication qubit.
All scores are integers, so that every machine makes the same choices.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from qiskit_dqc._planners.beam.kernel.compiling import entry, inner

# What a node asks of its wires. A backward sweep meets BEGIN for END, and UNPAIR for PAIR.
FREE = 0
GATE = 1
"""Both wires are on one edge."""
BEGIN = 2
END = 3
PAIR = 4
"""The first wire begins on a communication qubit."""
UNPAIR = 5
"""The first wire ends on a communication qubit. The second stands at `ANY_COMM`."""

# Rows of the distance table after the places, for wires that are at none of them.
NOWHERE = 0
NEXT_PAIR = 1
"""A wire that will begin as half of a pair."""
ANY_COMM = 2
"""Next to every communication qubit, and to nothing else."""
STAND_INS = 3

HOLE = -1
SWAPPED = -1
"""In place of a node, in the record of a sweep."""
SWAP_PRICE = 3
SHIFT_PRICE = 2

_UNIT = 3072
_NEVER = 1 << 60
# One integer type for all arguments, so that each function is compiled once.
_wide = cast(type[int], np.int64)


class Coupling(NamedTuple):
    distance: np.ndarray
    first_neighbour: np.ndarray
    neighbours: np.ndarray


class Nodes(NamedTuple):
    """A directed acyclic graph. Where a wire begins, `second` is the first wire that it meets."""

    kind: np.ndarray
    first: np.ndarray
    second: np.ndarray
    swap_price: np.ndarray
    """The CX gates that a swap adds right after this gate, once the two are merged."""
    first_successor: np.ndarray
    successors: np.ndarray


class State(NamedTuple):
    place: np.ndarray
    """By wire."""
    occupant: np.ndarray
    """By place: a wire, or `HOLE`."""
    last_gate: np.ndarray
    """By place: the gate that touched it last, or -1 if something else did."""
    waiting: np.ndarray
    """By node: how many predecessors have not run."""
    queue: np.ndarray
    """The nodes that are ready but blocked, then those that the lookahead reached."""
    weight: np.ndarray
    """By position in `queue`."""
    first_term: np.ndarray
    """By wire: its list in `terms`, or -1."""
    terms: np.ndarray
    """Rows of (other wire, weight, next row): the coming gates of each wire."""


class Style(NamedTuple):
    horizon: int
    """How many gates past the blocked ones are weighed."""
    decay: int
    """The weight of a gate, in percent of the one before it."""
    seed: int


@inner
def _nearest_hole(distance: np.ndarray, occupant: np.ndarray, origin: int, but: int) -> int:
    best = -1
    for place in range(len(occupant)):
        if occupant[place] != HOLE or place == but:
            continue
        if best < 0 or distance[origin, place] < distance[origin, best]:
            best = place
    return best


@inner
def _first_place(distance: np.ndarray, state: State, partner: int, for_pair: bool) -> int:
    """The hole in which a wire is best begun, or -1 if none will do."""
    comm = len(state.occupant) + ANY_COMM
    best, least = -1, _NEVER
    for place in range(len(state.occupant)):
        if state.occupant[place] == HOLE and (distance[comm, place] == 1 or not for_pair):
            score = 4 * distance[state.place[partner], place] + distance[comm, place]
            if score < least:
                best, least = place, score
    return best


@inner
def _try_to_run(nodes: Nodes, distance: np.ndarray, state: State, node: int) -> bool:
    kind, wire, other = nodes.kind[node], nodes.first[node], nodes.second[node]
    here, there = state.place[wire], state.place[other]
    if kind in (GATE, UNPAIR) and distance[here, there] != 1:
        return False
    if kind in (BEGIN, PAIR):
        here = _first_place(distance, state, other, kind == PAIR)
        if here < 0:
            return False
        state.place[wire], state.occupant[here] = here, wire
    elif kind in (END, UNPAIR):
        state.place[wire], state.occupant[here] = len(state.occupant) + NOWHERE, HOLE
    if kind == GATE:
        state.last_gate[here] = state.last_gate[there] = node
    elif here < len(state.occupant):
        state.last_gate[here] = -1
    return True


@inner
def _release(nodes: Nodes, state: State, node: int, end: int) -> int:
    """Queue the successors that waited only for `node`, and return the queue's new end."""
    for edge in range(nodes.first_successor[node], nodes.first_successor[node + 1]):
        successor = nodes.successors[edge]
        state.waiting[successor] -= 1
        if state.waiting[successor] == 0:
            state.queue[end] = successor
            end += 1
    return end


@inner
def _look_ahead(nodes: Nodes, state: State, blocked: int, style: Style) -> int:
    """List the coming gates by wire, and return the summed weight of the coming pairs."""
    for position in range(blocked):
        state.weight[position] = _UNIT
    for wire in state.occupant:
        if wire != HOLE:
            state.first_term[wire] = -1
    seen, end, rows, pair_weight = 0, blocked, 0, 0
    while seen < min(end, blocked + 8 * style.horizon) and rows < 2 * (blocked + style.horizon):
        node, weight = state.queue[seen], state.weight[seen]
        kind, wire, other = nodes.kind[node], nodes.first[node], nodes.second[node]
        if kind == PAIR:
            pair_weight += weight
        elif kind in (GATE, UNPAIR):
            for _ in range(2):
                state.terms[rows, 0], state.terms[rows, 1] = other, weight
                state.terms[rows, 2], state.first_term[wire] = state.first_term[wire], rows
                wire, other, rows = other, wire, rows + 1
            weight = weight * style.decay // 100
        before, end = end, _release(nodes, state, node, end)
        for position in range(before, end):
            state.weight[position] = weight
        seen += 1
    for position in range(seen):
        node = state.queue[position]
        for edge in range(nodes.first_successor[node], nodes.first_successor[node + 1]):
            state.waiting[nodes.successors[edge]] += 1
    return pair_weight


@inner
def _change(distance: np.ndarray, state: State, origin: int, target: int, pair_weight: int) -> int:
    """How the weighted distances change when what is at `origin` goes to `target`."""
    wire, change = state.occupant[origin], 0
    if wire == HOLE:
        if pair_weight == 0:
            return 0
        comm = len(state.occupant) + ANY_COMM
        spare = _nearest_hole(distance, state.occupant, comm, origin)
        cap = _NEVER if spare < 0 else distance[comm, spare]
        steps = min(distance[comm, target], cap) - min(distance[comm, origin], cap)
        return steps * pair_weight * SHIFT_PRICE // SWAP_PRICE
    row = state.first_term[wire]
    while row >= 0:
        there = state.place[state.terms[row, 0]]
        if there != target:
            change += state.terms[row, 1] * (distance[target, there] - distance[origin, there])
        row = state.terms[row, 2]
    return change


@inner
def _price(nodes: Nodes, state: State, a: int, b: int) -> int:
    if state.occupant[a] == HOLE or state.occupant[b] == HOLE:
        return SHIFT_PRICE
    gate = state.last_gate[a]
    return nodes.swap_price[gate] if gate >= 0 and gate == state.last_gate[b] else SWAP_PRICE


@inner
def _ends(nodes: Nodes, distance: np.ndarray, state: State, node: int) -> tuple[int, int]:
    """The two places that a blocked node needs side by side."""
    if nodes.kind[node] == PAIR:
        comm = len(state.occupant) + ANY_COMM
        return _nearest_hole(distance, state.occupant, comm, comm), comm
    return _wide(state.place[nodes.first[node]]), _wide(state.place[nodes.second[node]])


@inner
def _best_swap(
    nodes: Nodes, chip: Coupling, state: State, blocked: int, focus: int, pairs: int, noise: int
) -> tuple[int, int]:
    """The best swap that serves a blocked node: any that lowers the score, or else `focus`."""
    distance, best, least = chip.distance, (-1, -1), _NEVER
    for position in range(blocked):
        if focus >= 0 and position != focus:
            continue
        here, there = _ends(nodes, distance, state, state.queue[position])
        for _ in range(2 if there < len(state.occupant) else 1):
            for edge in range(chip.first_neighbour[here], chip.first_neighbour[here + 1]):
                step = _wide(chip.neighbours[edge])
                if distance[step, there] >= distance[here, there]:
                    continue
                change = _change(distance, state, here, step, pairs)
                change += _change(distance, state, step, here, pairs)
                noise = _next_random(noise)
                score = change + _price(nodes, state, here, step) * _UNIT // SWAP_PRICE
                score += noise >> 23
                if score < least and (change < 0 or focus >= 0):
                    best, least = (here, step), score
            here, there = there, here
    return best


@inner
def _next_random(value: int) -> int:
    return (value * 1103515245 + 12345) & 0x7FFFFFFF


@inner
def _closest(nodes: Nodes, distance: np.ndarray, state: State, blocked: int) -> int:
    best, least = 0, _NEVER
    for position in range(blocked):
        here, there = _ends(nodes, distance, state, state.queue[position])
        if distance[here, there] < least:
            best, least = position, distance[here, there]
    return best


@inner
def _exchange(state: State, a: int, b: int) -> None:
    state.occupant[a], state.occupant[b] = state.occupant[b], state.occupant[a]
    for place in (a, b):
        state.last_gate[place] = -1
        if state.occupant[place] != HOLE:
            state.place[state.occupant[place]] = place


@entry
def sweep(
    nodes: Nodes, chip: Coupling, state: State, ready: int, style: Style, record: np.ndarray
) -> tuple[int, int]:
    """Run all nodes, from the `ready` ones in the queue. Return the CX price and the steps.

    While `record` has room, each step is written to it: (node, place of its first wire, 0) or
    (`SWAPPED`, place, place). Between two nodes the score falls with every swap, or else one
    node is brought nearer with every swap, so the sweep ends.
    """
    price, steps, noise, focus, pairs, stale = 0, 0, style.seed, -1, 0, True
    while ready:
        position, blocked = 0, 0
        while position < ready:
            node = _wide(state.queue[position])
            position += 1
            if _try_to_run(nodes, chip.distance, state, node):
                if steps < len(record):
                    record[steps, 0], record[steps, 1] = node, state.place[nodes.first[node]]
                # A new hole may let a pair through that was blocked a moment ago.
                steps, stale, ready = steps + 1, True, _release(nodes, state, node, ready)
            else:
                state.queue[blocked] = node
                blocked += 1
        settled, ready = blocked == ready, blocked
        if not settled:
            continue
        if stale:
            pairs, focus, stale = _look_ahead(nodes, state, blocked, style), -1, False
        noise = _next_random(noise + 1)
        a, b = _best_swap(nodes, chip, state, blocked, focus, pairs, noise)
        if a < 0:
            focus = _closest(nodes, chip.distance, state, blocked)
            continue
        if steps < len(record):
            record[steps, 0], record[steps, 1], record[steps, 2] = SWAPPED, a, b
        price, steps = price + _price(nodes, state, a, b), steps + 1
        _exchange(state, a, b)
    return price, steps
