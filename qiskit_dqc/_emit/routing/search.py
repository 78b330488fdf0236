"""Sweep one QPU's DAG many times, and keep the cheapest routing."""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from qiskit_dqc._emit.routing.coupling import CouplingGraph
from qiskit_dqc._emit.routing.dag import WireDag
from qiskit_dqc._emit.routing.error_prices import MEASURE
from qiskit_dqc._emit.routing.kernel import tuning
from qiskit_dqc._emit.routing.kernel.arrays import INFINITY, PAIR, SWAP_COST, SWAPPED, Rollouts
from qiskit_dqc._emit.routing.layouts import initial_layouts, random_layouts
from qiskit_dqc._emit.routing.ports import PortSet
from qiskit_dqc._emit.routing.sweeper import Sweeper, SweepResult

_NO_ROLLOUTS = Rollouts(tries=0, window=0, stride=INFINITY)


class Routing(NamedTuple):
    start: list[int]
    """The places of the DAG's first wires."""
    steps: list[list[int]]
    """The kernel's record, then the swaps that bring the last wires to where they must end."""
    cost: int
    """In CX gates. It compares the routings of one DAG, and means nothing alone."""

    def arrivals(self, dag: WireDag) -> list[int]:
        """The place on which each pair's half arrives."""
        return [a for node, a, _ in self.steps if node != SWAPPED and dag.nodes[node].kind == PAIR]


class _RoutingTrial(NamedTuple):
    """A forward sweep. Only the best are recorded, by running it again with the same arguments."""

    start: list[int]
    rollouts: Rollouts
    seed: int
    sweep: SweepResult
    last_swaps: list[tuple[int, int]]
    cost: int

    def rank(self) -> tuple[int, int]:
        return self.cost, self.sweep.steps


class RoutingTask(NamedTuple):
    """If a search chooses another layout to start from, it permutes `end` in the same way."""

    dag: WireDag
    ports: Sequence[PortSet]
    """For each pair of the DAG, in their order."""
    start: list[int]
    """The places of the first wires."""
    choose_start: bool
    end: list[int] | None
    """The places of the last wires. `None` is any data qubits."""
    epilogue: Sequence[Sequence[int]]
    """For each last wire, what follows on its qubit, counted as in `Usage.qubits`."""


class RoutingSearch:
    def __init__(self, task: RoutingTask, coupling: CouplingGraph) -> None:
        self.task, self.dag, self.coupling = task, task.dag, coupling
        self.forward = Sweeper(task.dag, coupling, task.ports)
        self.readouts = np.array([counts[MEASURE] for counts in task.epilogue], np.int64)
        self.rng = random.Random(0)

    def routings(self, starts: Sequence[list[int]] = ()) -> Iterator[Routing]:
        """All that were found, the cheapest first. `starts` replaces the usual first layouts."""
        given, choose_start = self.task.start, self.task.choose_start
        if starts:
            layouts: Iterable[list[int]] = chain(
                starts, random_layouts(len(given), self.coupling, self.rng)
            )
        else:
            layouts = initial_layouts(self.dag, self.coupling, given, self.rng)
        trials = [self._trial(starts[0] if starts else given)]
        refined = self._refined_trials(layouts)
        affordable = max(tuning.PLAIN_WORK // trials[0].sweep.work, tuning.MIN_TRIALS)
        count = min(affordable, tuning.MAX_TRIALS, tuning.TRIALS_PER_NODE * len(self.dag.nodes))
        while len(trials) <= count and self._has_swaps(trials[-1]):
            trials.append(next(refined) if choose_start else self._trial(given))
        if self._has_swaps(trials[-1]):
            trials += self._rollout_trials(sorted(trials, key=_RoutingTrial.rank))
        return map(self._recorded, sorted(trials, key=_RoutingTrial.rank))

    def _recorded(self, trial: _RoutingTrial) -> Routing:
        sweep = self.forward.sweep(trial.start, trial.rollouts, trial.seed, trial.sweep.steps)
        steps = sweep.record.tolist() + [[SWAPPED, a, b] for a, b in trial.last_swaps]
        return Routing(trial.start, steps, trial.cost // self.coupling.unit)

    def _has_swaps(self, trial: _RoutingTrial) -> bool:
        return trial.sweep.steps > len(self.dag.nodes) or bool(trial.last_swaps)

    def _trial(self, start: list[int], rollouts: Rollouts = _NO_ROLLOUTS) -> _RoutingTrial:
        seed = self.rng.getrandbits(31)
        sweep = self.forward.sweep(start, rollouts, seed)
        if self.task.end is None:
            goal = self.coupling.nearest_data(sweep.places)
        else:
            permuted = dict(zip(self.task.start, start, strict=True))
            goal = [permuted.get(place, place) for place in self.task.end]
        last_swaps = self.coupling.swaps_for(dict(zip(sweep.places, goal, strict=True)))
        cost = sweep.cost + SWAP_COST * sum(int(self.coupling.price[on]) for on in last_swaps)
        cost += int(self.coupling.readout[goal] @ self.readouts)
        return _RoutingTrial(start, rollouts, seed, sweep, last_swaps, cost)

    def _refined_trials(self, layouts: Iterable[list[int]]) -> Iterator[_RoutingTrial]:
        """As in SABRE, the layout on which a backward sweep ends is a good one to start from."""
        backward = Sweeper(self.dag, self.coupling, self.task.ports, backward=True)
        for start in layouts:
            for _ in range(tuning.REFINEMENTS):
                yield (trial := self._trial(start))
                back = backward.sweep(trial.sweep.places, _NO_ROLLOUTS, self.rng.getrandbits(31))
                start = self.coupling.nearest_data(back.places)

    def _rollout_trials(self, ranked: list[_RoutingTrial]) -> list[_RoutingTrial]:
        window, stride = tuning.ROLLOUT_WINDOW, tuning.ROLLOUT_STRIDE
        affordable = tuning.ROLLOUT_WORK * stride // (window * ranked[0].sweep.work)
        if affordable < 2:
            return []
        rollouts = Rollouts(min(affordable, tuning.MAX_ROLLOUTS), window, stride)
        finalists = ranked[: min(affordable // rollouts.tries, tuning.MAX_FINALISTS)]
        return [self._trial(finalist.start, rollouts) for finalist in finalists]
