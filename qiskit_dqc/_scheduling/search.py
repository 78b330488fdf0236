"""Shorten a schedule by passes in both directions, each in the order that the last one found."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_dqc._scheduling import tuning
from qiskit_dqc._scheduling.kernel.arrays import Settings
from qiskit_dqc._scheduling.problem import Problem, Sweep


def shortest_sweep(problem: Problem, round_trips: int, mean_pair: int) -> Sweep:
    """The best forward pass. More round trips go on where fewer stop, so they are never worse."""
    random, count = np.random.default_rng(0), len(problem.nodes.length)
    pairs = np.flatnonzero(problem.nodes.length)

    def pick(options: Sequence[float]) -> float:
        return options[int(len(options) * random.random())]

    def settings(is_backward: bool) -> Settings:
        wait, patience = int(pick(tuning.WAITS)) * mean_pair, int(pick(tuning.PATIENCES))
        return Settings(is_backward, wait, patience)

    def held_back(last: Sweep) -> np.ndarray:
        """The least times for a backward pass: for some pairs, about those of the last pass."""
        chosen = pairs[random.random(len(pairs)) < pick(tuning.SHARES_HELD_BACK)]
        jitter = np.rint((2 * random.random(len(chosen)) - 1) * tuning.JITTER * mean_pair)
        least = np.zeros(count, np.int64)
        least[chosen] = np.maximum(0, last.length - last.times.step[chosen] + jitter)
        return least

    first = Settings(False, max(tuning.WAITS) * mean_pair, 0)
    best = last = problem.sweep(np.arange(count, dtype=np.int64), first)
    for trip in range(min(round_trips, tuning.ROUND_TRIPS_PER_PAIR * len(pairs))):
        if best.length <= problem.least_length:
            break
        backward = problem.sweep(last.order, settings(True), held_back(last) if trip % 2 else None)
        last = problem.sweep(backward.order, settings(False))
        if last.length < best.length:
            best = last
    return best
