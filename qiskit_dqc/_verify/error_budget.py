"""The one sum of all that a check takes for exact although it is not."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

from qiskit_dqc._verify.thresholds import COUNTED_ITERATIONS, ROUNDING_OF_STEP, ROUNDING_OF_SUM

UNBOUNDED = math.inf
"""How often the body of a `while` loop can run."""


class ErrorBudget:
    """Sums the distances by which steps differ from exact ones, once for each time that they run.

    Attributes:
        limit: The tolerance, and the little by which the sum itself is rounded.
        bounds_terms: Whether the sum holds only while no term of an angle passes `LARGEST_TERM`.
    """

    def __init__(self, tolerance: float) -> None:
        self.limit, self.spent = tolerance + ROUNDING_OF_SUM, 0.0
        self.bounds_terms = False
        self._repeats, self._is_unbounded = 1.0, False

    def can_afford(self, error: float) -> bool:
        return self.spent + self._cost(error) <= self.limit

    def charge(self, error: float) -> None:
        self.spent += self._cost(error)

    def _cost(self, error: float) -> float:
        if self._is_unbounded and error > ROUNDING_OF_STEP:
            return math.inf
        return error * self._repeats

    @contextmanager
    def repeated(self, times: float) -> Iterator[None]:
        before = self._repeats, self._is_unbounded
        self._repeats *= COUNTED_ITERATIONS if times == UNBOUNDED else times
        self._is_unbounded |= times == UNBOUNDED
        try:
            yield
        finally:
            self._repeats, self._is_unbounded = before
