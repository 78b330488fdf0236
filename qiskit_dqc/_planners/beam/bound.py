"""A cost that no plan goes below, at which the search can stop."""

from __future__ import annotations

import numpy as np
import rustworkx as rx

from qiskit_dqc._planners.beam.kernel.layout import ONE, VANISHES
from qiskit_dqc._planners.beam.starts import tie_graph
from qiskit_dqc._planners.beam.trials import Bench, Order


def least_cost(bench: Bench, order: Order) -> int:
    """Interacting qubits that start on k QPUs need at least k - 1 pairs to join them."""
    routes, timeline = bench.task.routes, bench.timeline(order, False, None)
    if bench.task.program.nests or timeline.operands[:, VANISHES].any():
        return 0
    ties = tie_graph(timeline, 0)
    graph: rx.PyGraph = rx.PyGraph()
    graph.add_nodes_from(range(ties.size))
    graph.add_edges_from_no_data(
        list(zip(ties.owners.tolist(), ties.neighbours.tolist(), strict=True))
    )
    room = np.cumsum(sorted(routes.data, reverse=True))
    pairs = sum(int(np.searchsorted(room, len(group))) for group in rx.connected_components(graph))
    return pairs * int(routes.price[routes.price > 0].min()) * int(ONE) if pairs else 0
