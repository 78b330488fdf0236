"""A partitioner that the user wrote."""

from __future__ import annotations

import numpy as np
import rustworkx as rx

from qiskit_dqc._planners.methods import PartitionFunction
from qiskit_dqc._planners.partition.graph import Adjacency, Ints
from qiskit_dqc._support.checks import is_ordered_listing, whole_number
from qiskit_dqc._support.errors import DistributionError


def custom_parts(
    function: PartitionFunction, graph: Adjacency, qubits: Ints, capacities: Ints
) -> Ints:
    """The QPU of each node. The function sees only the QPUs that may take qubits."""
    usable = np.flatnonzero(capacities)
    sizes = capacities[usable].tolist()
    public: rx.PyGraph = rx.PyGraph(multigraph=False)
    public.add_nodes_from(qubits.tolist())
    edges = zip(
        graph.owners.tolist(), graph.neighbours.tolist(), graph.weights.tolist(), strict=True
    )
    public.add_edges_from([(a, b, weight) for a, b, weight in edges if a < b])
    parts = function(public, list(sizes))
    title = f"partitioner {getattr(function, '__name__', type(function).__name__)!r}"
    return usable[_checked_parts(parts, graph.size, sizes, title)]


def _checked_parts(parts: object, num_nodes: int, capacities: list[int], title: str) -> Ints:
    if not is_ordered_listing(parts):
        raise DistributionError(
            f"The {title} must return a list with the part of each node, "
            f"not a {type(parts).__name__}."
        )
    checked = [
        whole_number(part, f"The part that the {title} gave node {node}", 0, len(capacities) - 1)
        for node, part in enumerate(parts)
    ]
    if len(checked) != num_nodes:
        raise DistributionError(
            f"The {title} returned parts for {len(checked)} nodes, but the graph has {num_nodes}."
        )
    found = np.array(checked, np.int64)
    for part, (size, capacity) in enumerate(zip(np.bincount(found), capacities, strict=False)):
        if size > capacity:
            raise DistributionError(
                f"The {title} put {size} nodes in part {part}, whose capacity is {capacity}."
            )
    return found
