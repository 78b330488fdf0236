"""Sweep one QPU's DAG many times, and keep the cheapest routing."""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qiskit_dqc._emit.routing.coupling import CouplingGraph
from qiskit_dqc._emit.routing.dag import WireDag
from qiskit_dqc._emit.routing.kernel import tuning
from qiskit_dqc._emit.routing.kernel.arrays import INFINITY, PAIR, SWAP_COST, SWAPPED, Rollouts
from qiskit_dqc._emit.routing.layouts import initial_layouts
from qiskit_dqc._emit.routing.ports import PortSet
from qiskit_dqc._emit.routing.sweeper import Sweeper, SweepResult

_NO_ROLLOUTS = Rollouts(tries=0, window=0, stride=INFINITY)


class Routing(NamedTuple):
    start: list[int]
    """The places of the DAG's first wires."""
    steps: list[list[int]]
    """The kernel's record, then the swaps that bring the last wires to where they must end."""
    cost: int
    """The CX gates that it adds."""

    def arrivals(self, dag: WireDag) -> list[int]:
        """The place on which each pair's half arrives."""
        return [a for node, a, _ in self.steps if node != SWAPPED and dag.nodes[node].kind == PAIR]


class _RoutingTrial(NamedTuple):
    """A forward sweep. Only the best is recorded, by running it again with the same arguments."""

    start: list[int]
    rollouts: Rollouts
    seed: int
    sweep: SweepResult
    last_swaps: list[tuple[int, int]]

    def rank(self) -> tuple[int, int]:
        return self.sweep.cost + SWAP_COST * len(self.last_swaps), self.sweep.steps


class RoutingSearch:
    """`start` and `end` are the places of the first and last wires. `None` is any data qubits.

    If the search chooses another layout to start from, it permutes `end` in the same way.
    """

    def __init__(
        self,
        dag: WireDag,
        coupling: CouplingGraph,
        ports: Sequence[PortSet],
        start: list[int],
        end: list[int] | None,
    ) -> None:
        self.dag, self.coupling, self.start, self.end = dag, coupling, start, end
        self.ports, self.forward = ports, Sweeper(dag, coupling, ports)
        self.rng = random.Random(0)

    def best_routing(self, *, choose_start: bool) -> Routing:
        trials = [self._trial(self.start)]
        refined = self._refined_trials()
        affordable = max(tuning.PLAIN_WORK // trials[0].sweep.work, tuning.MIN_TRIALS)
        count = min(affordable, tuning.MAX_TRIALS, tuning.TRIALS_PER_NODE * len(self.dag.nodes))
        while len(trials) <= count and self._has_swaps(trials[-1]):
            trials.append(next(refined) if choose_start else self._trial(self.start))
        if self._has_swaps(trials[-1]):
            trials += self._rollout_trials(sorted(trials, key=_RoutingTrial.rank))
        best = min(trials, key=_RoutingTrial.rank)
        record = self.forward.sweep(best.start, best.rollouts, best.seed, best.sweep.steps).record
        steps = record.tolist() + [[SWAPPED, a, b] for a, b in best.last_swaps]
        return Routing(best.start, steps, best.rank()[0])

    def _has_swaps(self, trial: _RoutingTrial) -> bool:
        return trial.sweep.steps > len(self.dag.nodes) or bool(trial.last_swaps)

    def _trial(self, start: list[int], rollouts: Rollouts = _NO_ROLLOUTS) -> _RoutingTrial:
        seed = self.rng.getrandbits(31)
        sweep = self.forward.sweep(start, rollouts, seed)
        if self.end is None:
            goal = self.coupling.nearest_data(sweep.places)
        else:
            permuted = dict(zip(self.start, start, strict=True))
            goal = [permuted.get(place, place) for place in self.end]
        last_swaps = self.coupling.swaps_for(dict(zip(sweep.places, goal, strict=True)))
        return _RoutingTrial(start, rollouts, seed, sweep, last_swaps)

    def _refined_trials(self) -> Iterator[_RoutingTrial]:
        """As in SABRE, the layout on which a backward sweep ends is a good one to start from."""
        backward = Sweeper(self.dag, self.coupling, self.ports, backward=True)
        for start in initial_layouts(self.dag, self.coupling, self.start, self.rng):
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
