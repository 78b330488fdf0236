"""Undirected graphs on the nodes from 0 to `size - 1`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import rustworkx as rx


def graph_of(size: int, edges: Iterable[Sequence[int]] = ()) -> rx.PyGraph:
    graph: rx.PyGraph = rx.PyGraph()
    graph.add_nodes_from(range(size))
    graph.add_edges_from_no_data([(a, b) for a, b in edges])
    return graph


def connected_components(size: int, edges: Iterable[Sequence[int]]) -> list[list[int]]:
    """The groups of nodes that the edges connect, each sorted, and in the order of their first."""
    return sorted(map(sorted, rx.connected_components(graph_of(size, edges))))
