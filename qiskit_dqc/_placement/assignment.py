"""The quadratic assignment of parts to QPUs: a heuristic, a bound, and CP-SAT for the gap."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from qiskit_dqc._placement import tuning
from qiskit_dqc._placement.heuristic import assign, total_price

Ints = NDArray[np.int64]


class PairLimit(NamedTuple):
    """At most `most` pairs of `demand` may lie between the QPUs that `between` marks."""

    demand: Ints
    between: NDArray[np.bool_]
    most: int

    def is_kept(self, places: Sequence[int]) -> bool:
        return total_price(self.demand, self.between, places) <= self.most


@dataclass(frozen=True)
class AssignmentProblem:
    """The arguments of the heuristic's `assign`, and the limits that an answer must keep."""

    demand: Ints
    price: Ints
    fits: NDArray[np.bool_]
    limits: Sequence[PairLimit] = ()

    def objective(self, places: Sequence[int]) -> int:
        return round(total_price(self.demand, self.price, places))

    def allows(self, places: Sequence[int]) -> bool:
        return all(limit.is_kept(places) for limit in self.limits)


class Solution(NamedTuple):
    places: list[int] | None
    """The QPU of each part, or `None` if no assignment was found that keeps the limits."""
    bound: int
    """No assignment that keeps the limits has a lower objective."""


def solve(
    problem: AssignmentProblem, start: list[int], work: float = tuning.SOLVER_WORK
) -> Solution:
    """The best assignment that `work` finds. `start` must fit, and is kept unless beaten."""
    if not problem.demand.any():
        return Solution(start, 0)
    least = least_costs(problem)
    bound = round(least[linear_sum_assignment(least)].sum() / 2)
    best = start if problem.allows(start) else None
    if best is None or problem.objective(best) > bound:
        best = _better(problem, best, _heuristic_answer(problem, start))
    is_proved = best is not None and problem.objective(best) <= bound
    if not is_proved and _model_size(problem) <= tuning.MOST_TERMS:
        from qiskit_dqc._placement.integer_program import run_solver

        found = run_solver(problem, least, best, work)
        best, bound = _better(problem, best, found.places), max(bound, found.bound)
    return Solution(best, bound)


def least_costs(problem: AssignmentProblem) -> NDArray[np.float64]:
    """The least that each part's pairs can cost from each QPU, after Gilmore and Lawler.

    At best, the parts with which it shares the most pairs are on the nearest QPUs.
    """
    others = len(problem.demand) - 1
    needs = -np.sort(-problem.demand, axis=1)[:, :others]
    nearest = np.sort(problem.price, axis=1)[:, 1 : others + 1]
    return np.where(problem.fits, needs.astype(float) @ nearest.T, np.inf)


def _model_size(problem: AssignmentProblem) -> int:
    """About how many terms the integer program would have."""
    matrices = [problem.price, *(limit.between for limit in problem.limits)]
    parts = len(problem.demand)
    return sum(parts * (np.count_nonzero(m) + parts * m.any(axis=1).sum()) for m in matrices)


def _heuristic_answer(problem: AssignmentProblem, start: list[int]) -> list[int] | None:
    """Run the heuristic, and again with higher prices where it breaks a limit."""
    price = problem.price.astype(float)
    for attempt in range(tuning.LIMIT_ATTEMPTS):
        perturbations = 0 if attempt else tuning.PERTURBATIONS
        places = assign(problem.demand, price, problem.fits, start, perturbations)
        broken = [limit for limit in problem.limits if not limit.is_kept(places)]
        if not broken:
            return places
        for limit in broken:
            price += limit.between * (problem.price.max() << attempt)
    return None


def _better(
    problem: AssignmentProblem, old: list[int] | None, new: list[int] | None
) -> list[int] | None:
    return min((each for each in (old, new) if each), key=problem.objective, default=None)
