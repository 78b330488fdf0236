"""Homes to start a search from."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_dqc._network.routes import UNREACHABLE, Routes
from qiskit_dqc._plan.model import Homes
from qiskit_dqc._planners.beam.lookahead import tie_weights
from qiskit_dqc._planners.beam.timeline import Timeline
from qiskit_dqc._planners.partition.graph import Adjacency, Assignment, Ints


def tie_graph(timeline: Timeline, gap: int, half_life: int | None = None) -> Adjacency:
    """The ties between qubits. With `half_life`, later ones count less and less."""
    ties, weights, size = timeline.ties, tie_weights(timeline, gap), timeline.num_qubits
    if half_life is not None:
        fade = half_life / (half_life + ties.position)
        weights = 1 + (16 * weights * fade * fade).astype(np.int64)
    real = ties.partner < size
    return Adjacency.from_edges(size, ties.owner[real], ties.partner[real], weights[real])


def on_data_qubits(graph: Adjacency, homes: Sequence[int], routes: Routes) -> Homes:
    """Homes near these, such as a backward search ends with, that a plan may start from."""
    assignment = Assignment(graph, homes, routes.price)
    assignment.repair(routes.data)
    return tuple(assignment.parts.tolist())


def placed(graph: Adjacency, parts: Ints, routes: Routes) -> Homes:
    """Put the parts with the most ties on the QPUs with the best links between them."""
    if routes.is_uniform:
        return tuple(parts.tolist())
    from qiskit_dqc._placement.heuristic import best_assignment

    used, numbers, sizes = np.unique(parts, return_inverse=True, return_counts=True)
    demand = np.zeros((len(used), len(used)))
    np.add.at(demand, (numbers[graph.owners], numbers[graph.neighbours]), graph.weights)
    fits = (sizes[:, None] <= routes.data) & (routes.price[used[0]] < UNREACHABLE)
    places = np.array(best_assignment(demand, routes.price, fits, [used.tolist()]))
    return tuple(places[numbers].tolist())
