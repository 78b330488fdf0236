"""METIS, repaired where it overfills a QPU."""

from __future__ import annotations

import threading
from collections.abc import Sequence

import numpy as np

from qiskit_dqc._planners.partition import tuning
from qiskit_dqc._planners.partition.graph import Adjacency, Assignment, Ints
from qiskit_dqc._support.errors import DistributionError

_LOCK = threading.Lock()  # METIS keeps its random state in the process.
_MOST_TOTAL_WEIGHT = 1 << 30  # METIS may be built with 32-bit integers.


def has_metis() -> bool:
    """PyMetis is installed only on the platforms for which it has wheels."""
    try:
        import pymetis  # noqa: F401
    except ImportError:
        return False
    return True


def check_metis() -> None:
    if not has_metis():
        raise DistributionError(
            "partitioner='metis' needs the package pymetis, which is not installed: use "
            "partitioner='kl', or run pip install pymetis, which may need a C++ compiler."
        )


def metis_parts(graph: Adjacency, capacities: Sequence[int], seed: int) -> Ints:
    """The part of each node. Part `p` gets at most `capacities[p]`, and may use the slack."""
    import pymetis

    usable = np.flatnonzero(capacities)
    sizes, parts = np.asarray(capacities)[usable], np.full(graph.size, -1)
    least = tuning.LEAST_NODES_PER_PART * sizes.sum()
    if len(usable) > 1 and len(graph.neighbours) and graph.size * sizes.min() >= least:
        weights = np.maximum(1, graph.weights // (1 + graph.weights.sum() // _MOST_TOTAL_WEIGHT))
        slack = min(max(int(1000 * (sizes.sum() / graph.size - 1)), 1), tuning.MOST_IMBALANCE)
        shares = (sizes / sizes.sum()).tolist()
        options = pymetis.Options(seed=seed % (1 << 31), ufactor=slack, ncuts=tuning.METIS_CUTS)
        with _LOCK:
            _, found = pymetis.part_graph(
                len(usable),
                adjacency=pymetis.CSRAdjacency(graph.starts, graph.neighbours),
                eweights=weights,
                tpwgts=[*shares[:-1], 1 - sum(shares[:-1])],
                options=options,
                recursive=len(usable) <= tuning.MOST_RECURSIVE_PARTS,
            )
        parts = usable[np.asarray(found)]
    assignment = Assignment(graph, parts, 1 - np.eye(len(capacities), dtype=np.int64))
    assignment.repair(capacities)
    return assignment.parts
