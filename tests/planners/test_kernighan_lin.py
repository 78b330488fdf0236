from itertools import combinations

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from qiskit_dqc._planners.partition.bisection import OUTSIDE, refine_bisection
from qiskit_dqc._planners.partition.graph import Adjacency
from qiskit_dqc._planners.partition.kernighan_lin import KernighanLin
from tests.support.sparse import seeds


def adjacency(size, edges):
    return Adjacency.from_edges(size, *np.array(edges, int).reshape(-1, 3).T)


def plain_bisection(edges, sides, origins, limits):
    """Kernighan-Lin with every cut counted afresh."""

    def score(each):
        cut = sum(weight for a, b, weight in edges if {each[a], each[b]} == {0, 1})
        return cut, sum(
            {side, origin} == {0, 1} for side, origin in zip(each, origins, strict=True)
        )

    def overfull(each):
        return [side for side in (0, 1) if each.count(side) > limits[side]]

    def flipped(each, node):
        return [*each[:node], 1 - each[node], *each[node + 1 :]]

    while True:
        trail, unmoved = [sides], [node for node, side in enumerate(sides) if side != OUTSIDE]
        while True:
            now = trail[-1]
            options = [node for node in unmoved if now[node] in (overfull(now) or (0, 1))]
            if not options:
                break
            node = min(options, key=lambda each, now=now: score(flipped(now, each)))
            unmoved.remove(node)
            trail.append(flipped(now, node))
        best = min((each for each in trail if not overfull(each)), key=score)
        if best == sides:
            return sides
        sides = best


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.integers(2, 11), st.integers(0, 2), seeds)
def test_the_kernel_equals_the_plain_version(size, slack, seed):
    rng = np.random.default_rng(seed)
    edges = [(*e, rng.integers(1, 6)) for e in combinations(range(size), 2) if rng.random() < 0.5]
    sides, origins = rng.choice([OUTSIDE, 0, 0, 1, 1], (2, size))
    taking_part = int((sides != OUTSIDE).sum())
    first = int(rng.integers(taking_part + 1))
    limits = first, taking_part - first + slack
    expected = plain_bisection(edges, sides.tolist(), origins.tolist(), limits)
    refine_bisection(
        *adjacency(size, edges), sides, origins, *limits, np.empty((2, size), np.int64)
    )
    assert sides.tolist() == expected


def test_finds_cliques_of_unequal_sizes_on_three_qpus():
    cliques = [[0, 3], [1, 4, 6, 8], [2, 5, 7]]
    edges = [(a, b, 3) for clique in cliques for a, b in combinations(clique, 2)]
    graph = adjacency(9, [*edges, (0, 1, 1), (1, 2, 1)])
    partitioner = KernighanLin([2, 0, 4, 3], 1 - np.eye(4, dtype=np.int64))
    parts = partitioner.parts(graph, np.array([0, 0, 2, 2, 2, 3, 2, 3, 3]))
    assert [np.flatnonzero(parts == qpu).tolist() for qpu in (0, 2, 3)] == cliques


def test_a_start_that_cannot_be_beaten_is_kept():
    graph = adjacency(6, [(q, (q + 1) % 6, 1) for q in range(6)])
    start = np.array([2, 1, 1, 0, 0, 2])
    parts = KernighanLin([2, 2, 2], 1 - np.eye(3, dtype=np.int64)).parts(graph, start)
    assert parts.tolist() == start.tolist()
