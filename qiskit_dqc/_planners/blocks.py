"""Homes in contiguous blocks of qubits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_dqc._network.routes import Routes
from qiskit_dqc._plan.model import Homes
from qiskit_dqc._planners.partition.graph import Ints


def in_blocks(qubits: Sequence[int] | Ints, sizes: Sequence[int], qpus: Sequence[int]) -> Homes:
    """Fill each of `qpus` in turn up to its size."""
    homes = np.empty(len(qubits), np.int64)
    homes[qubits] = np.repeat(qpus, [sizes[qpu] for qpu in qpus])[: len(qubits)]
    return tuple(homes.tolist())


def even_sizes(capacities: Sequence[int], num_qubits: int) -> list[int]:
    """Block sizes within `capacities` that are as equal as possible."""
    sizes = np.array(capacities)
    for _ in range(sizes.sum() - num_qubits):
        sizes[len(sizes) - 1 - sizes[::-1].argmax()] -= 1
    return sizes.tolist()


def qpu_chain(routes: Routes, capacities: Sequence[int]) -> list[int]:
    """The QPUs in use, each near the one before it."""
    left = [qpu for qpu, capacity in enumerate(capacities) if capacity]
    chain = [max(left, key=lambda qpu: routes.price[qpu, left].sum())]
    while left := [qpu for qpu in left if qpu != chain[-1]]:
        chain.append(min(left, key=routes.price[chain[-1]].__getitem__))
    return chain
