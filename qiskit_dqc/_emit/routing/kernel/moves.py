"""Changes to the state of a sweep: run a node, swap two places, rewind after a rollout."""

from __future__ import annotations

import numpy as np

from qiskit_dqc._emit.routing.kernel import tuning
from qiskit_dqc._emit.routing.kernel.arrays import (
    ANY_PORT,
    BEGIN,
    EMPTY,
    END,
    FREE,
    GATE,
    INFINITY,
    NEXT_PAIR,
    NOWHERE,
    PAIR,
    ROWS_PER_PORT_SET,
    SWAP_COST,
    UNPAIR,
    CouplingArrays,
    DagArrays,
    SweepState,
    int64,
)
from qiskit_dqc._support.compiling import inner


@inner
def port_row(state: SweepState, port_set: int) -> int:
    return len(state.occupant) + ANY_PORT + ROWS_PER_PORT_SET * port_set


@inner
def nearest_empty(length: np.ndarray, occupant: np.ndarray, origin: int, excluded: int) -> int:
    best = -1
    for place in range(len(occupant)):
        if occupant[place] != EMPTY or place == excluded:
            continue
        if best < 0 or length[origin, place] < length[origin, best]:
            best = place
    return best


@inner
def _first_place(nodes: DagArrays, coupling: CouplingArrays, state: SweepState, node: int) -> int:
    """The empty place on which a node's wire best begins, or -1 if none will do."""
    size, partner = len(state.occupant), state.place[nodes.second[node]]
    is_pair, ports = nodes.kind[node] == PAIR, port_row(state, int64(nodes.port_set[node]))
    lowest = coupling.first_comm if is_pair else 0
    best, least, length = -1, INFINITY, coupling.length
    for turn in range(size - lowest):
        # Equally good communication qubits take turns, so that pairs can overlap.
        place = lowest + (nodes.first[node] + turn) % (size - lowest)
        if state.occupant[place] != EMPTY or (is_pair and coupling.distance[ports, place] != 1):
            continue
        score = tuning.PARTNER_WEIGHT * length[partner, place] + length[ports, place]
        if is_pair:
            score += tuning.PARTNER_WEIGHT * coupling.readout[place] // SWAP_COST
        if score < least:
            best, least = place, score
    return best


@inner
def try_to_run(nodes: DagArrays, coupling: CouplingArrays, state: SweepState, node: int) -> bool:
    kind, wire, other = nodes.kind[node], nodes.first[node], nodes.second[node]
    here, there = state.place[wire], state.place[other]
    if kind in (GATE, UNPAIR) and coupling.distance[here, there] != 1:
        return False
    if kind in (BEGIN, PAIR):
        here = _first_place(nodes, coupling, state, node)
        if here < 0:
            return False
        state.place[wire], state.occupant[here] = here, wire
    elif kind in (END, UNPAIR):
        state.place[wire], state.occupant[here] = len(state.occupant) + NOWHERE, EMPTY
    if kind == GATE:
        state.last_gate[here] = state.last_gate[there] = node
    elif kind != FREE:
        state.last_gate[here] = -1
    return True


@inner
def surcharge(nodes: DagArrays, coupling: CouplingArrays, state: SweepState, node: int) -> int:
    """What a node that has just run costs for its places, which is 0 if all places are alike."""
    here, there = state.place[nodes.first[node]], state.place[nodes.second[node]]
    if nodes.kind[node] == GATE:
        return nodes.gate_cost[node] * int64(coupling.price[here, there] - coupling.unit)
    return int64(coupling.readout[here] if nodes.is_measurement[node] else 0)


@inner
def queue_successors(nodes: DagArrays, state: SweepState, node: int, end: int) -> int:
    """Queue the successors that waited only for `node`, and return the queue's new end."""
    for edge in range(nodes.first_successor[node], nodes.first_successor[node + 1]):
        successor = nodes.successors[edge]
        state.waiting[successor] -= 1
        if state.waiting[successor] == 0:
            state.queue[end] = successor
            end += 1
    return end


@inner
def unqueue_successors(nodes: DagArrays, state: SweepState, node: int) -> None:
    """Undo `queue_successors` in `waiting`. The caller restores the end of the queue."""
    for edge in range(nodes.first_successor[node], nodes.first_successor[node + 1]):
        state.waiting[nodes.successors[edge]] += 1


@inner
def exchange(state: SweepState, a: int, b: int) -> None:
    state.occupant[a], state.occupant[b] = state.occupant[b], state.occupant[a]
    for place in (a, b):
        state.last_gate[place] = -1
        if state.occupant[place] != EMPTY:
            state.place[state.occupant[place]] = place


@inner
def checkpoint(state: SweepState, ready: int) -> None:
    for place in range(len(state.occupant)):
        state.saved[0, place], state.saved[1, place] = state.occupant[place], state.last_gate[place]
    for position in range(ready):
        state.saved[2, position] = state.queue[position]


@inner
def rewind(nodes: DagArrays, state: SweepState, ready: int, ran: int) -> None:
    """Go back to the checkpoint, from which `ran` nodes have run."""
    size = len(state.occupant)
    for position in range(ran):
        node = int64(state.executed[position])
        unqueue_successors(nodes, state, node)
        if nodes.kind[node] in (BEGIN, PAIR):
            row = NEXT_PAIR if nodes.kind[node] == PAIR else NOWHERE
            state.place[nodes.first[node]] = size + row + ROWS_PER_PORT_SET * nodes.port_set[node]
    for place in range(size):
        state.occupant[place], state.last_gate[place] = state.saved[0, place], state.saved[1, place]
        if state.occupant[place] != EMPTY:
            state.place[state.occupant[place]] = place
    for position in range(ready):
        state.queue[position] = state.saved[2, position]
