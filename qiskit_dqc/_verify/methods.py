"""Try the methods from the strongest down, until one can hold the circuits."""

from __future__ import annotations

import numpy as np

from qiskit_dqc._verify.budget import Budget
from qiskit_dqc._verify.mps import MatrixProductMethod
from qiskit_dqc._verify.problem import Problem
from qiskit_dqc._verify.report import OutOfReach, Undecided
from qiskit_dqc._verify.sampling import Sampler
from qiskit_dqc._verify.stabilizer import compare_cliffords
from qiskit_dqc._verify.statevector import BYTES_PER_AMPLITUDE, StatevectorMethod
from qiskit_dqc._verify.trial import Method, Setting

# Steps times logical amplitudes up to which the statevector method takes seconds.
_CHEAP_STATEVECTOR = 2**25
_MOST_BOND = 128
# Where a statevector can take over, it is the quicker way past this bond size.
_MOST_BOND_WITH_FALLBACK = 32
_USUAL_REPLICAS = 3


class Comparison:
    """Holds the method that ran last and what it checked, also after an exception."""

    def __init__(
        self, asked: str, tolerance: float, budget: Budget, rng: np.random.Generator
    ) -> None:
        self._asked = asked
        self._tolerance = tolerance
        self._budget = budget
        self._rng = rng
        self.method: str | None = None
        self.checked: list[str] = []

    def run(self, problem: Problem) -> None:
        """Return if the circuits agree. Otherwise raise `Different` or `Undecided`."""
        obstacles = []
        for name in self._candidates(problem):
            self.method = name
            try:
                self._compare(name, problem)
            except OutOfReach as obstacle:
                obstacles.append(f"{name}: {obstacle}")
            else:
                self.checked += problem.notes
                return
        raise Undecided(" ".join(["No method can hold these circuits.", *obstacles]))

    def _candidates(self, problem: Problem) -> list[str]:
        if self._asked != "automatic":
            return [self._asked]
        work = (len(problem.distributed.steps) + 30) << len(problem.logical)
        sampled = ["statevector", "matrix_product_state"]
        return ["stabilizer", *(sampled if work <= _CHEAP_STATEVECTOR else reversed(sampled))]

    def _compare(self, name: str, problem: Problem) -> None:
        if name == "stabilizer":
            self.checked += compare_cliffords(problem, self._budget)
            return
        method = self._sampled_method(name, len(problem.logical))
        sampler = Sampler(Setting(problem, method, self._tolerance, self._budget), self._rng)
        try:
            sampler.compare()
        finally:
            self.checked += sampler.checked()

    def _sampled_method(self, name: str, width: int) -> Method:
        if name == "statevector":
            return StatevectorMethod(width, self._budget)
        dense_size = BYTES_PER_AMPLITUDE << width + _USUAL_REPLICAS
        has_fallback = self._asked == "automatic" and self._budget.fits(dense_size)
        most_bond = _MOST_BOND_WITH_FALLBACK if has_fallback else _MOST_BOND
        return MatrixProductMethod(width, most_bond, self._budget)
