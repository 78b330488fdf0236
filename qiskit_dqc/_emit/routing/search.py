"""Sweep one QPU's graph many times, and keep the cheapest routing."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from typing import NamedTuple

from qiskit_dqc._emit.routing.chip import Chip
from qiskit_dqc._emit.routing.graph import Graph
from qiskit_dqc._emit.routing.kernel import SWAP_PRICE, SWAPPED, Style
from qiskit_dqc._emit.routing.starts import starts
from qiskit_dqc._emit.routing.sweeps import Sweeper

_NODE_VISITS = 400_000
"""The work for one QPU, in nodes swept forward."""
_FEWEST_TRIALS = 4
_MOST_TRIALS = 200
_ROUNDS = 4

Ending = Callable[[list[int]], list[int]]
"""From the places of the first wires, those that the last wires must have."""


class Routing(NamedTuple):
    start: list[int]
    """The places of the graph's first wires."""
    steps: list[list[int]]
    """The kernel's record, then the swaps that bring the last wires to where they must end."""


class _Trial(NamedTuple):
    price: int
    start: list[int]
    style: Style
    steps: int
    end: list[int]
    last_swaps: list[tuple[int, int]]


def best_routing(
    graph: Graph, chip: Chip, start: list[int], ending: Ending | None, *, choose_start: bool
) -> Routing:
    """Route from `start` or a better layout. With no `ending`, end on any data qubits."""
    search = _Search(graph, chip, ending)
    best = search.trial(start)
    trials = search.with_free_start() if choose_start else search.with_start(start)
    count = len(graph.nodes)
    for _ in range(min(max(_NODE_VISITS // count, _FEWEST_TRIALS), _MOST_TRIALS, 4 * count)):
        if best.steps == count and not best.last_swaps:
            break
        best = min(best, next(trials), key=lambda trial: (trial.price, trial.steps))
    record = search.forward.sweep(best.start, best.style, best.steps).record
    return Routing(best.start, record.tolist() + [[SWAPPED, a, b] for a, b in best.last_swaps])


class _Search:
    def __init__(self, graph: Graph, chip: Chip, ending: Ending | None) -> None:
        self.graph, self.chip, self.ending = graph, chip, ending
        self.forward = Sweeper(graph, chip)
        self.rng = random.Random(0)

    def style(self) -> Style:
        rng = self.rng
        return Style(rng.choice([12, 24, 40]), rng.randrange(45, 85), rng.getrandbits(31))

    def trial(self, start: list[int]) -> _Trial:
        style = self.style()
        price, steps, end, _ = self.forward.sweep(start, style)
        goal = self.chip.nearest_data(end) if self.ending is None else self.ending(start)
        swaps = self.chip.swaps_for(dict(zip(end, goal, strict=True)))
        return _Trial(price + SWAP_PRICE * len(swaps), start, style, steps, end, swaps)

    def with_start(self, start: list[int]) -> Iterator[_Trial]:
        while True:
            yield self.trial(start)

    def with_free_start(self) -> Iterator[_Trial]:
        """As SABRE does: where a backward sweep ends is a good place to start."""
        backward = Sweeper(self.graph, self.chip, backward=True)
        for start in starts(self.graph, self.chip, self.rng):
            for _ in range(_ROUNDS):
                yield (trial := self.trial(start))
                start = self.chip.nearest_data(backward.sweep(trial.end, self.style()).places)
