"""Score the swaps that help the front layer, with a lookahead, and choose the best."""

from __future__ import annotations

import numpy as np

from qiskit_dqc._emit.routing.kernel.arrays import (
    EMPTY,
    GATE,
    INFINITY,
    PAIR,
    SHIFT_COST,
    SWAP_COST,
    UNPAIR,
    CouplingArrays,
    DagArrays,
    Heuristic,
    SweepState,
    int64,
)
from qiskit_dqc._emit.routing.kernel.moves import (
    nearest_empty,
    port_row,
    queue_successors,
    unqueue_successors,
)
from qiskit_dqc._emit.routing.kernel.tuning import FRONT_WEIGHT, NODES_PER_GATE, STEP
from qiskit_dqc._support.compiling import inner


@inner
def next_random(value: int) -> int:
    """The linear congruential generator of the C standard's example."""
    return (value * 1103515245 + 12345) & 0x7FFFFFFF


@inner
def look_ahead(nodes: DagArrays, state: SweepState, front: int, heuristic: Heuristic) -> None:
    """List the coming gates by wire, and weigh the coming pairs by port set."""
    for port_set in range(len(state.pair_weight)):
        state.pair_weight[port_set] = 0
    for position in range(front):
        state.weight[position] = FRONT_WEIGHT
    for wire in state.occupant:
        if wire != EMPTY:
            state.first_term[wire] = -1
    seen, end, rows = 0, front, 0
    horizon = heuristic.horizon
    while seen < min(end, front + NODES_PER_GATE * horizon) and rows < 2 * (front + horizon):
        node, weight = int64(state.queue[seen]), state.weight[seen]
        kind, wire, other = nodes.kind[node], nodes.first[node], nodes.second[node]
        if kind == PAIR:
            state.pair_weight[nodes.port_set[node]] += weight
        elif kind in (GATE, UNPAIR):
            for _ in range(2):
                state.terms[rows, 0], state.terms[rows, 1] = other, weight
                state.terms[rows, 2], state.first_term[wire] = state.first_term[wire], rows
                wire, other, rows = other, wire, rows + 1
            weight = weight * heuristic.decay // 100
        before, end = end, queue_successors(nodes, state, node, end)
        for position in range(before, end):
            state.weight[position] = weight
        seen += 1
    for position in range(seen):
        unqueue_successors(nodes, state, int64(state.queue[position]))


@inner
def _vacancy_change(length: np.ndarray, state: SweepState, origin: int, target: int) -> int:
    """How the coming pairs' distances to an empty place change when one moves to `target`."""
    change = 0
    for port_set in range(len(state.pair_weight)):
        if state.pair_weight[port_set]:
            ports = port_row(state, port_set)
            spare = nearest_empty(length, state.occupant, ports, origin)
            cap = INFINITY if spare < 0 else length[ports, spare]
            steps = min(length[ports, target], cap) - min(length[ports, origin], cap)
            change += int64(steps) * state.pair_weight[port_set]
    return STEP * change * SHIFT_COST // SWAP_COST


@inner
def _score_change(
    coupling: CouplingArrays, state: SweepState, origin: int, target: int, bonus: int
) -> int:
    """How the weighted distances change when what is at `origin` goes to `target`."""
    wire, change, length = state.occupant[origin], 0, coupling.length
    if wire == EMPTY:
        return _vacancy_change(length, state, origin, target)
    row = state.first_term[wire]
    while row >= 0:
        there = state.place[state.terms[row, 0]]
        if there != target:
            new, old = coupling.distance[target, there], coupling.distance[origin, there]
            score = STEP * int64(length[target, there] - length[origin, there])
            score += bonus * coupling.unit * (int(new > 1) - int(old > 1))
            change += state.terms[row, 1] * score
        row = state.terms[row, 2]
    return change


@inner
def swap_cost(nodes: DagArrays, coupling: CouplingArrays, state: SweepState, a: int, b: int) -> int:
    gate, price = state.last_gate[a], int64(coupling.price[a, b])
    if state.occupant[a] == EMPTY or state.occupant[b] == EMPTY:
        return price * SHIFT_COST
    merges = gate >= 0 and gate == state.last_gate[b]
    return price * (nodes.swap_cost[gate] if merges else SWAP_COST)


@inner
def _ends(nodes: DagArrays, length: np.ndarray, state: SweepState, node: int) -> tuple[int, int]:
    """The two places that a node of the front layer needs side by side."""
    if nodes.kind[node] == PAIR:
        ports = port_row(state, int64(nodes.port_set[node]))
        return nearest_empty(length, state.occupant, ports, ports), ports
    return int64(state.place[nodes.first[node]]), int64(state.place[nodes.second[node]])


@inner
def _list_swaps(
    nodes: DagArrays, coupling: CouplingArrays, state: SweepState, first: int, stop: int
) -> int:
    """List, once each, the swaps that serve some nodes of the queue. Return how many there are."""
    count, length = 0, coupling.length
    for position in range(first, stop):
        here, there = _ends(nodes, length, state, state.queue[position])
        for _ in range(2 if there < len(state.occupant) else 1):
            for edge in range(coupling.first_neighbour[here], coupling.first_neighbour[here + 1]):
                nearer = length[there, coupling.neighbours[edge]] < length[there, here]
                if nearer and not state.listed[edge]:
                    state.listed[edge] = True
                    state.swaps[count, 0], state.swaps[count, 1] = here, edge
                    count += 1
            here, there = there, here
    return count


@inner
def best_swap(
    nodes: DagArrays,
    coupling: CouplingArrays,
    state: SweepState,
    front: int,
    focus: int,
    heuristic: Heuristic,
    noise: int,
) -> tuple[int, int]:
    """The best swap for the node at `focus`. With -1, the best that lowers the score, if any."""
    first, stop = (int64(0), front) if focus < 0 else (focus, focus + 1)
    best, least = (-1, -1), INFINITY
    for row in range(_list_swaps(nodes, coupling, state, first, stop)):
        here, edge = int64(state.swaps[row, 0]), state.swaps[row, 1]
        step, state.listed[edge] = int64(coupling.neighbours[edge]), False
        change = _score_change(coupling, state, here, step, heuristic.bonus)
        change += _score_change(coupling, state, step, here, heuristic.bonus)
        noise = next_random(noise)
        cost = swap_cost(nodes, coupling, state, here, step)
        score = change + cost * STEP * FRONT_WEIGHT // SWAP_COST
        score += coupling.unit * (noise * heuristic.noise >> 31)
        if score < least and (change < 0 or focus >= 0):
            best, least = (here, step), score
    return best


@inner
def closest_node(nodes: DagArrays, length: np.ndarray, state: SweepState, front: int) -> int:
    """The position in the front layer of the node that needs the fewest swaps."""
    best, least = 0, INFINITY
    for position in range(front):
        here, there = _ends(nodes, length, state, state.queue[position])
        if length[here, there] < least:
            best, least = position, length[here, there]
    return best
