"""Checks of the plain numbers that users pass in."""

from __future__ import annotations

import math
from numbers import Integral, Real

from qiskit_dqc._errors import DistributionError


def whole_number(value: object, what: str, least: int, most: int | None = None) -> int:
    """Return `value` as an int, or refuse it under the name `what`."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    span = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise DistributionError(f"{what} must be a whole number {span}, not {value!r}.")


def real_number(value: object, what: str, least: float, most: float = math.inf) -> float:
    """Return `value` as a finite float, or refuse it under the name `what`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
        if math.isfinite(number) and least <= number <= most:
            return number
    span = f"of at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
    raise DistributionError(f"{what} must be a finite number {span}, not {value!r}.")
