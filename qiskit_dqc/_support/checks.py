"""Checks of the plain values that users pass in."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Set
from numbers import Integral, Real
from typing import Any, TypeGuard

from qiskit_dqc._support.errors import DistributionError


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


def flag(value: object, what: str) -> bool:
    """Return the truth of `value`, or refuse it under the name `what` if it has none."""
    try:
        return bool(value)
    except (TypeError, ValueError):
        raise DistributionError(f"{what} must be True or False, not {value!r}.") from None


def is_one_of(value: object, *names: str | None) -> bool:
    """Like `in`, which for a NumPy array would raise an error of its own."""
    return isinstance(value, str | None) and value in names


def is_listing(value: object) -> TypeGuard[Iterable[Any]]:
    """Whether `value` lists items. Text does not, nor does a NumPy array of no dimensions."""
    is_single = isinstance(value, str) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not is_single


def is_ordered_listing(value: object) -> TypeGuard[Iterable[Any]]:
    """Whether the place of each item means something, as it does not in a set or a mapping."""
    return is_listing(value) and not isinstance(value, Mapping | Set)
