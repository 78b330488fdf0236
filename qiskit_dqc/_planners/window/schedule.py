"""WBCP: an allocation for each window, and the sweep over window lengths."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._planners.window.allocator import Allocator
from qiskit_dqc._planners.window.interactions import FlatGraph

_GROWTH = 1.4
_REFINED = 3
_STEPS_TO_A_SIDE = 3
_ROUNDS = 2
_LOOK_AHEAD = 256


class Schedule(NamedTuple):
    """The outcome of WBCP for one window length."""

    cost: float
    """The price of all remote gates and moves. On equal links, the paper's entanglement cost."""
    length: int
    start: Ints
    changes: dict[int, Ints]
    """Each new allocation, under the first gate of the window that adopts it."""


def static_schedule(allocator: Allocator, static: Ints) -> Schedule:
    gates = allocator.gates
    cost = allocator.price[static[gates.one], static[gates.other]].sum()
    return Schedule(cost + _way_home(allocator, static, static), max(1, len(gates)), static, {})


def window_schedule(
    allocator: Allocator, static: Ints, length: int, bound: float = math.inf
) -> Schedule:
    """Run WBCP. It gives up, with an infinite cost, once it has spent more than `bound`."""
    gates, price = allocator.gates, allocator.price
    start, cost, gate, changes = static, 0.0, 0, {}
    if allocator.task.start is None:
        gate = min(length, len(gates))
        if gate < len(gates):
            start = allocator.first(range(gate), static)
        cost = price[start[gates.one[:gate]], start[gates.other[:gate]]].sum()
    homes = start
    while gate < len(gates):
        if cost > bound:
            return Schedule(math.inf, length, start, {})
        # A window with no remote gate has nothing to gain, so whole runs of them are skipped.
        ahead = slice(gate, gate + length * (1 + _LOOK_AHEAD // length))
        is_remote = homes[gates.one[ahead]] != homes[gates.other[ahead]]
        if not is_remote[found := int(is_remote.argmax())]:
            gate = ahead.stop
            continue
        gate += found - found % length
        window = range(gate, min(gate + length, len(gates)))
        adopted, spent = _accept_or_keep(allocator, window, homes)
        if adopted is not homes:
            homes = changes[gate] = adopted
        cost, gate = cost + spent, window.stop
    return Schedule(cost + _way_home(allocator, start, homes), length, start, changes)


def swept_schedule(allocator: Allocator, static: Ints) -> Schedule:
    """The cheapest of the whole circuit as one window, and lengths up to a quarter of it.

    The lengths fall geometrically, and the gaps around the best few are then filled in.
    """
    longest = len(allocator.gates) // 4
    leaders = [window_schedule(allocator, static, max(1, len(allocator.gates)))]
    tried: set[int] = set()

    def attempt(lengths: set[int]) -> None:
        for length in sorted(lengths - tried, reverse=True):
            if 1 <= length <= longest and leaders[0].cost:
                tried.add(length)
                bound = leaders[-1].cost if len(leaders) == _REFINED else math.inf
                leaders.append(window_schedule(allocator, static, length, bound))
                leaders.sort(key=lambda each: (each.cost, -each.length))
                del leaders[_REFINED:]

    ladder = [longest]
    while ladder[-1] > 1:
        ladder.append(min(ladder[-1] - 1, round(ladder[-1] / _GROWTH)))
    attempt(set(ladder))
    gap = _GROWTH - 1
    for _ in range(_ROUNDS):
        gap /= _STEPS_TO_A_SIDE + 1
        steps = range(-_STEPS_TO_A_SIDE, _STEPS_TO_A_SIDE + 1)
        best = [each.length for each in leaders]
        attempt({length + step * max(1, round(length * gap)) for length in best for step in steps})
    return leaders[0]


def _accept_or_keep(allocator: Allocator, window: range, previous: Ints) -> tuple[Ints, float]:
    graph = FlatGraph(allocator.gates.graph(window))
    old_cost = graph.cut(previous[graph.qubits], allocator.price)
    proposed = allocator.proposal(graph, window, previous)
    if proposed is not previous:
        moves = allocator.price[previous, proposed].sum()
        new_cost = graph.cut(proposed[graph.qubits], allocator.price) + moves
        if moves and new_cost <= old_cost:
            return proposed, new_cost
    return previous, old_cost


def _way_home(allocator: Allocator, start: Ints, end: Ints) -> float:
    goal = allocator.task.goal_from(start.tolist())
    return 0.0 if goal is None else allocator.price[end, np.array(goal, np.int64)].sum()
