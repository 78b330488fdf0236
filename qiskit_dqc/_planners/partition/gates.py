"""The two-qubit gates of a program, and the interaction graph of any run of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import chain

import numpy as np
import rustworkx as rx

from qiskit_dqc._planners.partition.graph import Adjacency, Ints
from qiskit_dqc._program.model import Kind, Program


class TwoQubitGates:
    """The two-qubit gates in their written order.

    An opaque gate on more qubits counts as one from each of its operands to the last.
    """

    def __init__(self, program: Program) -> None:
        self._program, self.num_qubits = program, program.num_qubits
        self.operations: list[int] = []
        """The operation that each gate is."""
        self.ends: list[tuple[int, int]] = []
        """The qubits of each gate, the lower first."""
        for index, operation in enumerate(program.operations):
            if operation.kind == Kind.GATE and len(operation.qubits) > 1:
                *others, last = operation.qubits
                for qubit in others:
                    self.operations.append(index)
                    self.ends.append((qubit, last) if qubit < last else (last, qubit))
        self.one, self.other = np.array(self.ends, np.int64).reshape(-1, 2).T.copy()
        self._stride = len(self) + 1
        # Each use as qubit * stride + gate, with a last one after all gates.
        rows = [self.one, self.other, np.arange(self.num_qubits)]
        times = [np.arange(len(self))] * 2 + [np.full(self.num_qubits, len(self))]
        self._uses = np.sort(np.concatenate(rows) * self._stride + np.concatenate(times))

    def __len__(self) -> int:
        return len(self.ends)

    def next_gates(self, qubits: Ints, gate: int) -> Ints:
        """Each qubit's first gate from `gate` on, or the number of gates if it has none."""
        return self._uses[self._uses.searchsorted(qubits * self._stride + gate)] % self._stride

    def graph(self, gates: range, qubits: Sequence[int] | None = None) -> InteractionGraph:
        """The graph of `gates` on `qubits`, by default on those that they act on."""
        return InteractionGraph(_graph(Counter(self.ends[gates.start : gates.stop]), qubits))

    def whole_graph(self, restore: bool) -> InteractionGraph:
        """All qubits and gates, those in control flow too, and each move that undoes a SWAP."""
        counts, programs = Counter(self.ends), [self._program]
        for program in programs:
            for body in (body for nest in program.nests.values() for body in nest.bodies):
                counts.update(TwoQubitGates(body).ends)
                programs.append(body)
        if restore:
            swapped = enumerate(self._program.final_qubits)
            counts.update((min(a, b), max(a, b)) for a, b in swapped if a != b)
        return InteractionGraph(_graph(counts, range(self.num_qubits)))


def _graph(counts: Counter[tuple[int, int]], qubits: Sequence[int] | None) -> rx.PyGraph:
    if qubits is None:
        qubits = sorted(set(chain.from_iterable(counts)))
    graph: rx.PyGraph = rx.PyGraph()
    node = dict(zip(qubits, graph.add_nodes_from(qubits), strict=True))
    graph.extend_from_weighted_edge_list(
        [(node[a], node[b], count) for (a, b), count in counts.items()]
    )
    return graph


class InteractionGraph:
    """A node for each qubit and the count of gates on each edge, as arrays for the partitioners."""

    def __init__(self, graph: rx.PyGraph) -> None:
        self.qubits = np.array(graph.nodes(), np.int64)
        edges = np.fromiter(chain.from_iterable(graph.weighted_edge_list()), np.int64)
        self.one, self.other, self.counts = edges.reshape(-1, 3).T

    def adjacency(self, previous: Ints | None = None) -> Adjacency:
        """Edges inside a part of the partition `previous` weigh double."""
        weights = self.counts
        if previous is not None:
            weights = weights << (previous[self.one] == previous[self.other])
        return Adjacency.from_edges(len(self.qubits), self.one, self.other, weights)

    def cut(self, parts: Ints, price: np.ndarray) -> float:
        """The price of all gates between parts."""
        return float(self.counts @ price[parts[self.one], parts[self.other]])

    def demand(self, parts: Ints, num_parts: int) -> Ints:
        """The gates between each two parts."""
        demand = np.zeros((num_parts, num_parts), np.int64)
        np.add.at(demand, (parts[self.one], parts[self.other]), self.counts)
        return demand + demand.T
