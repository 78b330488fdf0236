"""A cost that no plan goes below, at which the search can stop."""

from __future__ import annotations

import numpy as np

from qiskit_dqc._planners.beam.kernel.layout import ONE, VANISHES
from qiskit_dqc._planners.beam.starts import tie_graph
from qiskit_dqc._planners.beam.trials import Bench, Order
from qiskit_dqc._planners.partition.graph import clusters_of


def least_cost(bench: Bench, order: Order) -> int:
    """Interacting qubits that start on k QPUs need at least k - 1 pairs to join them."""
    routes, timeline = bench.task.routes, bench.timeline(order, False, None)
    if bench.task.program.nests or timeline.operands[:, VANISHES].any():
        return 0
    room = np.cumsum(sorted(routes.data, reverse=True))
    pairs = sum(
        int(np.searchsorted(room, len(group))) for group in clusters_of(tie_graph(timeline, 0))
    )
    return pairs * int(routes.price[routes.price > 0].min()) * int(ONE) if pairs else 0
