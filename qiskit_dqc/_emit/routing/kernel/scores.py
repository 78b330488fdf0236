"""Which swap comes next."""

from __future__ import annotations

import numpy as np

from qiskit_dqc._emit.routing.kernel.arrays import (
    ANY_COMM,
    GATE,
    HOLE,
    NEVER,
    PAIR,
    SHIFT_PRICE,
    SWAP_PRICE,
    UNPAIR,
    Coupling,
    Nodes,
    State,
    Style,
    wide,
)
from qiskit_dqc._emit.routing.kernel.moves import nearest_hole, release, take_back
from qiskit_dqc._support.compiling import inner

_UNIT = 768
"""The weight of a blocked gate. Distances count in quarters of a step."""


@inner
def next_random(value: int) -> int:
    return (value * 1103515245 + 12345) & 0x7FFFFFFF


@inner
def look_ahead(nodes: Nodes, state: State, blocked: int, style: Style) -> int:
    """List the coming gates by wire, and return the summed weight of the coming pairs."""
    for position in range(blocked):
        state.weight[position] = _UNIT
    for wire in state.occupant:
        if wire != HOLE:
            state.first_term[wire] = -1
    seen, end, rows, pair_weight = 0, blocked, 0, 0
    while seen < min(end, blocked + 8 * style.horizon) and rows < 2 * (blocked + style.horizon):
        node, weight = wide(state.queue[seen]), state.weight[seen]
        kind, wire, other = nodes.kind[node], nodes.first[node], nodes.second[node]
        if kind == PAIR:
            pair_weight += weight
        elif kind in (GATE, UNPAIR):
            for _ in range(2):
                state.terms[rows, 0], state.terms[rows, 1] = other, weight
                state.terms[rows, 2], state.first_term[wire] = state.first_term[wire], rows
                wire, other, rows = other, wire, rows + 1
            weight = weight * style.decay // 100
        before, end = end, release(nodes, state, node, end)
        for position in range(before, end):
            state.weight[position] = weight
        seen += 1
    for position in range(seen):
        take_back(nodes, state, wide(state.queue[position]))
    return pair_weight


@inner
def _change(
    distance: np.ndarray, state: State, origin: int, target: int, pair_weight: int, bonus: int
) -> int:
    """How the weighted distances change when what is at `origin` goes to `target`."""
    wire, change = state.occupant[origin], 0
    if wire == HOLE:
        if pair_weight == 0:
            return 0
        comm = len(state.occupant) + ANY_COMM
        spare = nearest_hole(distance, state.occupant, comm, origin)
        cap = NEVER if spare < 0 else distance[comm, spare]
        steps = min(distance[comm, target], cap) - min(distance[comm, origin], cap)
        return 4 * steps * pair_weight * SHIFT_PRICE // SWAP_PRICE
    row = state.first_term[wire]
    while row >= 0:
        there = state.place[state.terms[row, 0]]
        if there != target:
            new, old = distance[target, there], distance[origin, there]
            change += state.terms[row, 1] * (
                4 * (new - old) + bonus * (int(new > 1) - int(old > 1))
            )
        row = state.terms[row, 2]
    return change


@inner
def swap_price(nodes: Nodes, state: State, a: int, b: int) -> int:
    if state.occupant[a] == HOLE or state.occupant[b] == HOLE:
        return SHIFT_PRICE
    gate = state.last_gate[a]
    return nodes.swap_price[gate] if gate >= 0 and gate == state.last_gate[b] else SWAP_PRICE


@inner
def _ends(nodes: Nodes, distance: np.ndarray, state: State, node: int) -> tuple[int, int]:
    """The two places that a blocked node needs side by side."""
    if nodes.kind[node] == PAIR:
        comm = len(state.occupant) + ANY_COMM
        return nearest_hole(distance, state.occupant, comm, comm), comm
    return wide(state.place[nodes.first[node]]), wide(state.place[nodes.second[node]])


@inner
def _list_swaps(nodes: Nodes, chip: Coupling, state: State, first: int, stop: int) -> int:
    """List, once each, the swaps that serve some nodes of the queue. Return how many there are."""
    count = 0
    for position in range(first, stop):
        here, there = _ends(nodes, chip.distance, state, state.queue[position])
        for _ in range(2 if there < len(state.occupant) else 1):
            for edge in range(chip.first_neighbour[here], chip.first_neighbour[here + 1]):
                nearer = chip.distance[there, chip.neighbours[edge]] < chip.distance[there, here]
                if nearer and not state.listed[edge]:
                    state.listed[edge] = True
                    state.swaps[count, 0], state.swaps[count, 1] = here, edge
                    count += 1
            here, there = there, here
    return count


@inner
def best_swap(
    nodes: Nodes,
    chip: Coupling,
    state: State,
    blocked: int,
    focus: int,
    pairs: int,
    style: Style,
    noise: int,
) -> tuple[int, int]:
    """The best swap that serves `focus`, or with none, the best that lowers the score."""
    first, stop = (wide(0), blocked) if focus < 0 else (focus, focus + 1)
    best, least = (-1, -1), NEVER
    for row in range(_list_swaps(nodes, chip, state, first, stop)):
        here, edge = wide(state.swaps[row, 0]), state.swaps[row, 1]
        step, state.listed[edge] = wide(chip.neighbours[edge]), False
        change = _change(chip.distance, state, here, step, pairs, style.bonus)
        change += _change(chip.distance, state, step, here, pairs, style.bonus)
        noise = next_random(noise)
        score = change + swap_price(nodes, state, here, step) * 4 * _UNIT // SWAP_PRICE
        score += noise * style.noise >> 31
        if score < least and (change < 0 or focus >= 0):
            best, least = (here, step), score
    return best


@inner
def closest(nodes: Nodes, distance: np.ndarray, state: State, blocked: int) -> int:
    best, least = 0, NEVER
    for position in range(blocked):
        here, there = _ends(nodes, distance, state, state.queue[position])
        if distance[here, there] < least:
            best, least = position, distance[here, there]
    return best
