"""The ranks over GF(2) of a graph's cuts: CZ gates that cost just those, and homes that lower them.

A graph has the neighbours of each of its qubits, as the bits of an integer.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import rustworkx as rx

from qiskit_dqc._network.costs import CostModel
from qiskit_dqc._plan.model import Homes
from qiskit_dqc._program.stretches.model import CliffordGate, as_bytes, rank_of, reduced
from qiskit_dqc._support.graphs import graph_of

Graph = Mapping[int, int]

_TRIES_PER_EDGE = (20, 200, 1000, 8000)
"""By level. In a random graph, the cuts with a rank of three below the usual are one in 30,000."""
_MOST_WORK = (2e6, 2e7, 1e8, 2e9)
"""In words added up, by level. A wide graph gets fewer tries."""
_COLDNESS = (3.0, 5.0)
"""At the start and the end. A change that costs a pair more is kept with the chance exp(-this)."""


def bits_of(number: int) -> list[int]:
    found = []
    while number:
        found.append((number & -number).bit_length() - 1)
        number &= number - 1
    return found


def cz_gates(graph: Graph, homes: Homes) -> list[CliffordGate]:
    """Gates that equal a CZ on each edge, with one copy for each unit of rank between two QPUs."""
    gates, blocks = list[CliffordGate](), _blocks(graph, homes)
    for (one, other), rows in blocks.items():
        if one == other:
            gates += [("cz", a, b) for a, row in rows.items() for b in bits_of(row) if a < b]
        elif one < other:
            gates.extend(sorted([_by_rank(rows), _by_rank(blocks[other, one])], key=len)[0])
    return gates


def price_by_rank(graph: Graph, homes: Homes, costs: CostModel) -> int:
    blocks = _blocks(graph, homes).items()
    return sum(rank_of(rows.values()) * int(costs.price[e]) for e, rows in blocks if e[0] < e[1])


def price_by_qubits(graph: Graph, homes: Homes, costs: CostModel) -> int:
    """If single qubits are copied. The fewest that cover a cut are as many as a matching has."""
    total = 0
    for (one, other), rows in _blocks(graph, homes).items():
        if one < other:
            cut = graph_of(len(homes))
            cut.add_edges_from_no_data([(a, b) for a, row in rows.items() for b in bits_of(row)])
            total += len(rx.max_weight_matching(cut)) * int(costs.price[one, other])
    return total


def _blocks(graph: Graph, homes: Homes) -> dict[tuple[int, int], dict[int, int]]:
    """For two QPUs, the neighbours that the qubits of the first have on the second."""
    blocks: dict[tuple[int, int], dict[int, int]] = defaultdict(lambda: defaultdict(int))
    for qubit, neighbours in graph.items():
        for other in bits_of(neighbours):
            blocks[homes[qubit], homes[other]][qubit] |= 1 << other
    return dict(sorted(blocks.items()))


def _by_rank(rows: Graph) -> list[CliffordGate]:
    """A qubit whose row is a sum of others adds its value to theirs, and their gates serve it."""
    width, basis = max(rows) + 1, dict[int, int]()
    sums, crossing = list[CliffordGate](), list[CliffordGate]()
    for qubit, neighbours in sorted(rows.items(), key=lambda each: each[1].bit_count()):
        # The lower bits record which rows were added up.
        if (row := reduced(neighbours << width | 1 << qubit, basis)) >> width:
            basis[row.bit_length()] = row
            crossing += [("cz", qubit, other) for other in bits_of(neighbours)]
        else:
            sums += [("cx", qubit, other) for other in bits_of(row ^ 1 << qubit)]
    return sums + crossing + sums


def annealed_homes(
    layers: Sequence[Graph],
    states: Sequence[Graph],
    homes: Homes,
    costs: CostModel,
    level: int,
    seed: int,
) -> Homes:
    """`homes`, unless others on the same QPUs give lower ranks. Only the graphs' qubits move.

    A layer pays for the rank between each two QPUs, and a state for that of each against all.
    """
    # It loads Numba.
    from qiskit_dqc._planners.states.kernel import Search, anneal

    graphs = [*layers, *states]
    qubits = sorted({qubit for graph in graphs for qubit, row in graph.items() if row})
    qpus, sizes = np.unique([homes[qubit] for qubit in qubits], return_counts=True)
    if len(qpus) < 2:
        return homes
    room = np.array([costs.data[qpu] - homes.count(qpu) for qpu in qpus.tolist()]) + sizes
    n, most, words = len(homes), int(room.max()), -(-len(homes) // 64)
    edges = sum(row.bit_count() for graph in graphs for row in graph.values()) // 2
    work = (len(layers) * (len(qpus) - 1) + len(states)) * int(sizes.max()) ** 2 * words
    tries = int(min(_TRIES_PER_EDGE[level] * edges, _MOST_WORK[level] // work))
    if tries < len(qubits):
        return homes
    groups = [[q for q in qubits if homes[q] == qpu] for qpu in qpus]
    masks = [sum(1 << qubit for qubit in group) for group in groups]
    rows = [as_bytes([graph.get(q, 0) for q in range(n)], n) for graph in graphs]
    search = Search(
        rows=np.array(rows).view(np.int64),
        layers=len(layers),
        price=costs.price[np.ix_(qpus, qpus)] / costs.typical_price,
        room=room.astype(np.int64),
        groups=np.array([group + [0] * (most - len(group)) for group in groups], np.int64),
        sizes=sizes.astype(np.int64),
        masks=as_bytes([*masks, 0], n).view(np.int64),
        costs=np.zeros((2, len(qpus), len(qpus))),
        basis=np.zeros((most, words), np.int64),
        pivots=np.zeros((most, 2), np.int64),
        best=np.full(n, -1, np.int64),
    )
    rng = np.random.default_rng(seed)
    slack = rng.exponential(size=tries) / np.linspace(*_COLDNESS, tries)
    anneal(search, rng.random((tries, 4), np.float32), slack)
    return tuple(np.where(search.best < 0, homes, qpus[search.best]).tolist())
