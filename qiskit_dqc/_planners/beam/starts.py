"""Homes to start a search from."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_dqc._network.routes import Routes
from qiskit_dqc._plan.model import Homes
from qiskit_dqc._planners.beam.kernel import layout
from qiskit_dqc._planners.beam.timeline import Timeline
from qiskit_dqc._planners.partition.graph import Adjacency, Assignment, Ints


def tie_graph(timeline: Timeline, num_qubits: int, half_life: int | None = None) -> Adjacency:
    """The ties between qubits. With `half_life`, a tie at that position counts half."""
    ties = timeline.ties[timeline.ties[:, layout.PARTNER] < num_qubits]
    weights = ties[:, layout.WEIGHT]
    if half_life is not None:
        fade = half_life / (half_life + ties[:, layout.POSITION])
        weights = 1 + (16 * weights * fade * fade).astype(np.int64)
    return Adjacency.from_edges(num_qubits, ties[:, layout.OWNER], ties[:, layout.PARTNER], weights)


def in_blocks(qubits: Sequence[int] | Ints, sizes: Sequence[int], qpus: Sequence[int]) -> Homes:
    """Fill each of `qpus` in turn up to its size."""
    homes = np.empty(len(qubits), np.int64)
    homes[qubits] = np.repeat(qpus, [sizes[qpu] for qpu in qpus])[: len(qubits)]
    return tuple(homes.tolist())


def even_sizes(capacities: Sequence[int], num_qubits: int) -> list[int]:
    """Take the spare room from the fullest QPUs."""
    sizes = np.array(capacities)
    for _ in range(sizes.sum() - num_qubits):
        sizes[len(sizes) - 1 - sizes[::-1].argmax()] -= 1
    return sizes.tolist()


def chain_of(routes: Routes, capacities: Sequence[int]) -> list[int]:
    """The QPUs in use, each near the one before it."""
    left = [qpu for qpu, capacity in enumerate(capacities) if capacity]
    chain = [max(left, key=lambda qpu: routes.price[qpu, left].sum())]
    while left := [qpu for qpu in left if qpu != chain[-1]]:
        chain.append(min(left, key=routes.price[chain[-1]].__getitem__))
    return chain


def on_data_qubits(graph: Adjacency, homes: Sequence[int], routes: Routes) -> Homes:
    """Homes near these, such as a backward search ends with, that a plan may start from."""
    assignment = Assignment(graph, homes, routes.price)
    assignment.repair(routes.data)
    return tuple(assignment.parts.tolist())
