"""Try the methods from the strongest down, until one can hold the circuits."""

from __future__ import annotations

import numpy as np

from qiskit_dqc._simulation.verify.budget import Budget
from qiskit_dqc._simulation.verify.problem import Problem
from qiskit_dqc._simulation.verify.sampling import Sampler
from qiskit_dqc._simulation.verify.statevector import StatevectorMethod
from qiskit_dqc._simulation.verify.trial import Setting


class Comparison:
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
        self.method = "statevector"
        method = StatevectorMethod(len(problem.logical), self._budget)
        sampler = Sampler(Setting(problem, method, self._tolerance, self._budget), self._rng)
        try:
            sampler.compare()
        finally:
            self.checked = [*sampler.checked(), *problem.notes]
