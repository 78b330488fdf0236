"""Move qubits to the homes that they must have next, as at the end of a plan."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import rustworkx as rx

from qiskit_dqc._plan.builder import Builder
from qiskit_dqc._plan.model import NOWHERE


def settle(builder: Builder, goal: Sequence[int] | None) -> None:
    """Bring each qubit to its goal. With no goal, bring all onto data qubits."""
    if goal is None:
        goal = _nearest_on_data(builder)
    for qpu, count in Counter(goal).items():
        if qpu != NOWHERE and count > builder.routes.most_homes[qpu]:
            raise builder.no_room(qpu)
    if builder.routes.is_uniform:
        for qubit in _direct_order(builder, goal):
            builder.move(qubit, goal[qubit])
    while astray := [q for q, home in enumerate(builder.home) if home != goal[q]]:
        direct = False
        for qubit in astray:
            if _is_clear(builder, qubit, goal[qubit]):
                builder.move(qubit, goal[qubit])
                direct = True
        if not direct and not _step_aside(builder, astray, goal):
            _fill_leaf_by_leaf(builder, goal)


def _direct_order(builder: Builder, goal: Sequence[int]) -> list[int]:
    """Order moves so that each finds room, save those in rings of QPUs that are all full.

    A move takes a free place at its goal and leaves one at its origin, so free places walk along
    the moves backwards. Hierholzer's method makes each walk take in every ring that it meets.
    """
    awaited: dict[int, list[int]] = {}
    for qubit, (home, target) in enumerate(zip(builder.home, goal, strict=True)):
        if home not in (target, NOWHERE):
            awaited.setdefault(target, []).append(qubit)
    surplus = Counter({qpu: len(qubits) for qpu, qubits in awaited.items()})
    surplus.subtract(builder.home[qubit] for qubits in awaited.values() for qubit in qubits)

    def walk(qpu: int) -> list[int]:
        moves = []
        while awaited.get(qpu):
            moves.append(awaited[qpu].pop())
            qpu = builder.home[moves[-1]]
        return moves

    pending = [qubit for qpu in sorted(surplus.elements()) for qubit in walk(qpu)]
    # What is left are rings. Those through a QPU with room go first.
    pending[:0] = [
        qubit for qpu in sorted(awaited) if builder.spare(qpu) > 0 for qubit in walk(qpu)
    ]
    order: list[int] = []
    pending.reverse()
    while pending:
        order.append(pending.pop())
        pending += reversed(walk(builder.home[order[-1]]))
    return order


def _nearest_on_data(builder: Builder) -> list[int]:
    routes, goal = builder.routes, list(builder.home)
    free = [data - len(held) for data, held in zip(routes.data, builder.residents, strict=True)]
    for qpu, held in enumerate(builder.residents):
        # A qubit that has a replica elsewhere may get there for nothing.
        for qubit in sorted(held, key=lambda q: (q not in builder.copies, q))[: max(0, -free[qpu])]:
            options = [other for other, count in enumerate(free) if count > 0]
            goal[qubit] = min(
                options, key=lambda p: (not builder.holds(p, qubit), routes.price[qpu, p])
            )
            free[goal[qubit]] -= 1
    return goal


def _is_clear(builder: Builder, qubit: int, target: int) -> bool:
    """Whether `qubit` can move to `target` with no other qubit giving way."""
    home = builder.home[qubit]
    has_path = home == NOWHERE or builder.clear_path(home, target) is not None
    return has_path and builder.spare(target) > 0


def _step_aside(builder: Builder, astray: list[int], goal: Sequence[int]) -> bool:
    """Break a ring of full QPUs: park one qubit on a third, from where it can come back."""
    if not builder.routes.is_uniform:
        return False
    # Every goal of a stray qubit is full, so it holds a stray qubit too.
    full = goal[astray[0]]
    builder.vacate(full, keep=[q for q in builder.residents[full] if goal[q] == full])
    return True


def _fill_leaf_by_leaf(builder: Builder, goal: Sequence[int]) -> None:
    """Sort a crowded sparse network like a sliding puzzle, from the far ends of a tree inwards.

    The root keeps a spare slot to the end, so the unsorted part always has one to slide.
    """
    routes = builder.routes
    tree = _cheapest_tree(builder.links)
    for component in routes.components:
        root = max(component, key=lambda qpu: routes.most_homes[qpu] - list(goal).count(qpu))
        for leaf in [child for _, child in rx.dfs_edges(tree, root)][::-1]:
            _fill(builder, tree, leaf, goal)
            tree.remove_node(leaf)


def _cheapest_tree(links: rx.PyGraph) -> rx.PyGraph:
    """Kruskal's spanning tree. That of rustworkx sorts on threads, and hangs in a forked worker."""
    tree = links.copy()
    tree.clear_edges()
    for a, b, price in sorted(links.weighted_edge_list(), key=lambda link: link[2]):
        if not rx.has_path(tree, a, b):
            tree.add_edge(a, b, price)
    return tree


def _fill(builder: Builder, tree: rx.PyGraph, leaf: int, goal: Sequence[int]) -> None:
    wanted = [qubit for qubit, home in enumerate(goal) if home == leaf]

    def toward(source: int, target: int) -> int:
        return rx.dijkstra_shortest_paths(tree, source, target)[target][1]

    def slide_out(qpu: int, keep: set[int]) -> None:
        paths = rx.dijkstra_shortest_paths(tree, qpu)
        roomy = [list(paths[other]) for other in sorted(paths) if builder.spare(other) > 0]
        usable = [p for p in roomy if all(builder.residents[step] - keep for step in p[:-1])]
        if not usable:
            raise builder.no_room(qpu)
        path = min(usable, key=len)
        for position in reversed(range(len(path) - 1)):
            held = sorted(builder.residents[path[position]] - keep)
            leaver = min(held, key=lambda q: builder.routes.price[path[position + 1], goal[q]])
            builder.step(leaver, path[position + 1])

    for qubit in wanted:
        while builder.home[qubit] != leaf:
            qpu = leaf if builder.home[qubit] == NOWHERE else toward(builder.home[qubit], leaf)
            if builder.spare(qpu) <= 0:
                slide_out(qpu, {qubit, *builder.residents[leaf].intersection(wanted)})
            builder.step(qubit, qpu)
    while builder.residents[leaf].difference(wanted):
        slide_out(leaf, set(wanted))
