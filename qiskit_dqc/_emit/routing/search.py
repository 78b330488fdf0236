"""Sweep one QPU's graph many times, and keep the cheapest routing."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from typing import NamedTuple

from qiskit_dqc._emit.routing.chip import Chip
from qiskit_dqc._emit.routing.graph import Graph
from qiskit_dqc._emit.routing.kernel.arrays import SWAP_PRICE, SWAPPED, Effort
from qiskit_dqc._emit.routing.starts import starts
from qiskit_dqc._emit.routing.sweeps import Sweeper

_PLAIN = Effort(styles=0, window=0, stride=1 << 30)
_PLAIN_WORK = 1_000_000
"""What the plain forward sweeps of one QPU may take, in the work that the kernel counts."""
_FEWEST_TRIALS = 2
_MOST_TRIALS = 60
_ROUNDS = 5

_CAREFUL_WORK = 5_000_000
"""The same for the careful sweeps, which try several styles before each stride."""
_WINDOW = 24
_STRIDE = 8
_MOST_STYLES = 32
_MOST_FINALISTS = 4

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
    effort: Effort
    seed: int
    steps: int
    work: int
    end: list[int]
    last_swaps: list[tuple[int, int]]


def best_routing(
    graph: Graph, chip: Chip, start: list[int], ending: Ending | None, *, choose_start: bool
) -> Routing:
    """Route from `start` or a better layout. With no `ending`, end on any data qubits."""
    search = _Search(graph, chip, ending)
    trials = [search.trial(start, _PLAIN)]
    more = search.with_free_start(start) if choose_start else search.with_start(start)
    affordable = max(_PLAIN_WORK // trials[0].work, _FEWEST_TRIALS)
    count = min(affordable, _MOST_TRIALS, 4 * len(graph.nodes))
    while len(trials) <= count and not search.is_perfect(trials[-1]):
        trials.append(next(more))
    if not search.is_perfect(trials[-1]):
        trials += search.careful_trials(sorted(trials, key=_rank))
    best = min(trials, key=_rank)
    record = search.forward.sweep(best.start, best.effort, best.seed, best.steps).record
    return Routing(best.start, record.tolist() + [[SWAPPED, a, b] for a, b in best.last_swaps])


def _rank(trial: _Trial) -> tuple[int, int]:
    return trial.price, trial.steps


class _Search:
    def __init__(self, graph: Graph, chip: Chip, ending: Ending | None) -> None:
        self.graph, self.chip, self.ending = graph, chip, ending
        self.forward = Sweeper(graph, chip)
        self.rng = random.Random(0)

    def is_perfect(self, trial: _Trial) -> bool:
        return trial.steps == len(self.graph.nodes) and not trial.last_swaps

    def trial(self, start: list[int], effort: Effort) -> _Trial:
        seed = self.rng.getrandbits(31)
        price, steps, work, end, _ = self.forward.sweep(start, effort, seed)
        goal = self.chip.nearest_data(end) if self.ending is None else self.ending(start)
        swaps = self.chip.swaps_for(dict(zip(end, goal, strict=True)))
        return _Trial(price + SWAP_PRICE * len(swaps), start, effort, seed, steps, work, end, swaps)

    def careful_trials(self, ranked: list[_Trial]) -> list[_Trial]:
        styles = _CAREFUL_WORK * _STRIDE // (_WINDOW * ranked[0].work)
        if styles < 2:
            return []
        effort = Effort(min(styles, _MOST_STYLES), _WINDOW, _STRIDE)
        finalists = ranked[: min(styles // effort.styles, _MOST_FINALISTS)]
        return [self.trial(finalist.start, effort) for finalist in finalists]

    def with_start(self, start: list[int]) -> Iterator[_Trial]:
        while True:
            yield self.trial(start, _PLAIN)

    def with_free_start(self, given: list[int]) -> Iterator[_Trial]:
        """As SABRE does: where a backward sweep ends is a good place to start."""
        backward = Sweeper(self.graph, self.chip, backward=True)
        for start in starts(self.graph, self.chip, given, self.rng):
            for _ in range(_ROUNDS):
                yield (trial := self.trial(start, _PLAIN))
                outcome = backward.sweep(trial.end, _PLAIN, self.rng.getrandbits(31))
                start = self.chip.nearest_data(outcome.places)
