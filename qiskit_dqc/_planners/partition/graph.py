"""A weighted graph of qubits as flat arrays, and greedy changes to a partition of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qiskit_dqc._support.graphs import connected_components

Ints = NDArray[np.int64]


class Adjacency(NamedTuple):
    """The neighbours of node `v` are `neighbours[starts[v]:starts[v + 1]]`."""

    starts: Ints
    neighbours: Ints
    weights: Ints

    @classmethod
    def from_edges(
        cls, size: int, one: ArrayLike, other: ArrayLike, weight: ArrayLike
    ) -> Adjacency:
        """Join `one[i]` and `other[i]`. The weights of repeated edges add up."""
        a, b = np.asarray(one, np.int64), np.asarray(other, np.int64)
        keys, slots = np.unique(np.concatenate([a * size + b, b * size + a]), return_inverse=True)
        sums = np.zeros(len(keys), np.int64)
        np.add.at(sums, slots, np.tile(np.asarray(weight, np.int64), 2))
        return cls(np.searchsorted(keys, np.arange(size + 1) * size), keys % max(size, 1), sums)

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    @property
    def owners(self) -> Ints:
        """The node that each entry of `neighbours` belongs to."""
        return np.repeat(np.arange(self.size), np.diff(self.starts))


def clusters_of(graph: Adjacency) -> list[list[int]]:
    """The connected groups of nodes, largest first."""
    edges = zip(graph.owners.tolist(), graph.neighbours.tolist(), strict=True)
    return sorted(connected_components(graph.size, edges), key=len, reverse=True)


class Assignment:
    """Nodes in parts. `edge_costs[node, part]` is what the node's edges would cost there.

    A node in part -1 is not placed yet.
    """

    def __init__(self, graph: Adjacency, parts: ArrayLike, price: Ints) -> None:
        self.graph, self.parts = graph, np.array(parts, np.int64)
        # Whole numbers in floats: exact at ordinary sizes, and safe from overflow at any.
        self.price = np.vstack([price, np.zeros(len(price))])
        self.loads = np.bincount(self.parts[self.parts >= 0], minlength=len(price))
        weight_to_part = np.zeros((graph.size, len(price) + 1))
        np.add.at(weight_to_part, (graph.owners, self.parts[graph.neighbours]), graph.weights)
        self.edge_costs = weight_to_part @ self.price

    def move(self, node: int, part: int) -> None:
        old, span = self.parts[node], slice(*self.graph.starts[node : node + 2])
        change = np.outer(self.graph.weights[span], self.price[part] - self.price[old])
        self.edge_costs[self.graph.neighbours[span]] += change
        self.loads[part] += 1
        self.loads[old] -= old >= 0
        self.parts[node] = part

    def added_cost(self, nodes: Ints, targets: Ints) -> NDArray[np.float64]:
        """What moving each node to each target would add to the cut."""
        present = np.where(self.parts[nodes] >= 0, self.edge_costs[nodes, self.parts[nodes]], 0)
        return self.edge_costs[np.ix_(nodes, targets)] - present[:, None]

    def repair(self, capacities: Sequence[int]) -> None:
        """Empty overfull parts down to their capacity, and place all nodes, at the least cost."""
        limits = np.asarray(capacities)
        while True:
            overfull = np.append(self.loads > limits, False)
            movable = np.flatnonzero(overfull[self.parts] if overfull.any() else self.parts < 0)
            if not len(movable):
                return
            targets = np.flatnonzero(self.loads < limits)
            node, target = divmod(int(self.added_cost(movable, targets).argmin()), len(targets))
            self.move(movable[node], targets[target])

    def fill_spare_room(self, capacities: Sequence[int]) -> None:
        """Move nodes to parts with room, while that lowers the cut."""
        nodes = np.arange(self.graph.size)
        for _ in nodes:
            targets = np.flatnonzero(self.loads < np.asarray(capacities))
            added_cost = self.added_cost(nodes, targets)
            if not added_cost.size or added_cost.min() >= 0:
                return
            node, target = divmod(int(added_cost.argmin()), len(targets))
            self.move(node, targets[target])
