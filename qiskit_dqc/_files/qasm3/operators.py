"""The operators and built-in functions of OpenQASM 3. Constant operands give a constant."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from qiskit.circuit import ParameterExpression

from qiskit_dqc._files.qasm3 import run_time
from qiskit_dqc._files.qasm3.indexing import digits_of, from_digits
from qiskit_dqc._files.qasm3.run_time import BITWISE, COMPARISONS, truth
from qiskit_dqc._files.qasm3.values import (
    Angle,
    Integer,
    Refusal,
    SizedUint,
    Time,
    described,
    is_run_time,
    number,
    real,
    whole,
)

# Python's integers would grow until they fill the memory.
_MOST_BITS = 4096
_NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9}


def _quotient(left: int, right: int) -> int:
    """Rounded towards zero, as in C."""
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


_ON_REALS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
    "%": math.fmod,
}
_ON_INTEGERS: dict[str, Callable[[int, int], int]] = _ON_REALS | {
    "/": _quotient,
    "%": lambda left, right: left - right * _quotient(left, right),
    "**": operator.pow,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
}
# The function on floats, and the method of an unbound parameter that does the same.
REAL_FUNCTIONS: dict[str, tuple[Callable[[float], float], str | None]] = {
    "sin": (math.sin, "sin"),
    "cos": (math.cos, "cos"),
    "tan": (math.tan, "tan"),
    "arcsin": (math.asin, "arcsin"),
    "arccos": (math.acos, "arccos"),
    "arctan": (math.atan, "arctan"),
    "exp": (math.exp, "exp"),
    "log": (math.log, "log"),
    "sqrt": (math.sqrt, None),
    "floor": (math.floor, None),
    "ceiling": (math.ceil, None),
    # The language lacks the rest, but Qiskit's exporter writes them.
    "asin": (math.asin, "arcsin"),
    "acos": (math.acos, "arccos"),
    "atan": (math.atan, "arctan"),
    "abs": (abs, "abs"),
    "sign": (lambda value: (value > 0) - (value < 0), "sign"),
    "conj": (float, "conjugate"),
    "conjugate": (float, "conjugate"),
}


def unary(symbol: str, value: Any) -> Any:
    """`!`, `~` or `-` of a value."""
    if is_run_time(value):
        return run_time.unary(symbol, value)
    match symbol, value:
        case ("!", _) | ("~", bool()):
            return not truth(value)
        case "~", SizedUint():
            return SizedUint.wrapped(~value.value, value.width, value.wraps_literals)
        case "~", _:
            return ~whole(value)
        case _, Time():
            return Time(-value.length, value.unit)
        case _, Angle():
            return Angle.nearest(-value.radians, value.width)
    return -number(value)


def binary(symbol: str, left: Any, right: Any) -> Any:
    """The value of `left symbol right`."""
    if symbol in ("&&", "||"):
        return run_time.logical(symbol, truth(left), truth(right))
    if is_run_time(left) or is_run_time(right):
        return run_time.binary(symbol, left, right)
    if isinstance(left, Time) or isinstance(right, Time):
        return _on_durations(symbol, left, right)
    if isinstance(left, ParameterExpression) or isinstance(right, ParameterExpression):
        if symbol not in ("+", "-", "*", "/", "**"):
            raise Refusal(f"'{symbol}' cannot be applied to an unbound parameter")
        return (operator.pow if symbol == "**" else _ON_REALS[symbol])(real(left), real(right))
    if isinstance(left, Angle) or isinstance(right, Angle):
        return _on_angles(symbol, left, right)
    if symbol in COMPARISONS:
        return COMPARISONS[symbol](number(left), number(right))
    is_whole = isinstance(left, Integer) and isinstance(right, Integer)
    if is_whole and not (symbol == "**" and whole(right) < 0):
        return _on_integers(symbol, left, right)
    return _on_reals(symbol, left, right)


def built_in(name: str, arguments: Sequence[Any]) -> Any:
    """The value of a call of one of the language's functions."""
    if name not in BUILT_IN_FUNCTIONS:
        raise Refusal(f"the function '{name}' is not defined")
    count, function = BUILT_IN_FUNCTIONS[name]
    if len(arguments) != count:
        raise Refusal(f"'{name}' takes {count} arguments, not {len(arguments)}")
    return function(*arguments)


def _on_reals(symbol: str, left: Any, right: Any) -> float:
    if symbol not in _ON_REALS:
        raise Refusal(f"'{symbol}' needs integers, not {described(left)} and {described(right)}")
    return _ON_REALS[symbol](float(number(left)), float(number(right)))


def _on_integers(symbol: str, left: Integer, right: Integer) -> Integer:
    first, second = whole(left), whole(right)
    result_bits = {
        "*": first.bit_length() + second.bit_length(),
        "**": first.bit_length() * second if abs(first) > 1 else 0,
        "<<": second,
    }
    if result_bits.get(symbol, 0) > _MOST_BITS:
        raise Refusal(f"the result of '{symbol}' has over {_MOST_BITS:,} bits")
    result = _ON_INTEGERS[symbol](first, second)
    if symbol in BITWISE and isinstance(left, bool) and isinstance(right, bool):
        return bool(result)
    # The result is sized if its operands are, or if a literal takes the size of the other one.
    operands = (left,) if symbol in ("<<", ">>") else (left, right)
    sized = [side for side in operands if isinstance(side, SizedUint)]
    if not sized or symbol == "**":
        return result
    width = max(side.width for side in sized)
    wraps_literals = any(side.wraps_literals for side in sized)
    fits = all(isinstance(side, SizedUint) or 0 <= side < 1 << width for side in operands)
    if len(sized) == len(operands) or (fits and (wraps_literals or symbol in BITWISE)):
        return SizedUint.wrapped(result, width, wraps_literals)
    return result


def _on_angles(symbol: str, left: Any, right: Any) -> Any:
    """Angles wrap around at a full turn. Scaled by a float, they are plain real numbers."""
    widths = [side.width for side in (left, right) if isinstance(side, Angle)]
    width = None if None in widths else max(filter(None, widths))
    if symbol in ("+", "-", *COMPARISONS):
        sides = [Angle.nearest(number(side), width).radians for side in (left, right)]
        if symbol in COMPARISONS:
            return COMPARISONS[symbol](*sides)
        return Angle.nearest(_ON_REALS[symbol](*sides), width)
    if symbol == "/" and len(widths) == 2:
        if width is None:
            return int(left.radians / right.radians)
        return Angle.nearest(left.radians, width).steps // Angle.nearest(right.radians, width).steps
    if symbol == "*" and isinstance(left, Integer):
        left, right = right, left
    if symbol not in ("*", "/", "<<", ">>") or not isinstance(right, Integer):
        return _on_reals(symbol, left, right)
    if width is None:
        return Angle.nearest(_on_reals(symbol, left, right), None)
    return Angle.of_steps(whole(_on_integers(symbol, left.steps, whole(right))), width)


def _on_durations(symbol: str, left: Any, right: Any) -> Any:
    if symbol == "*" and not isinstance(left, Time):
        left, right = right, left
    if isinstance(left, Time) and not isinstance(right, Time) and symbol in ("*", "/"):
        return Time(_on_reals(symbol, left.length, right), left.unit)
    are_times = isinstance(left, Time) and isinstance(right, Time)
    if not are_times or symbol not in ("+", "-", "/", *COMPARISONS):
        raise Refusal(f"'{symbol}' cannot be applied to {described(left)} and {described(right)}")
    if left.unit != right.unit:
        if "dt" in (left.unit, right.unit):
            # Only the device knows how long its dt is.
            return run_time.binary(symbol, left, right)
        left, right = (Time(each.length * _NANOSECONDS[each.unit], "ns") for each in (left, right))
    result = binary(symbol, float(left.length), float(right.length))
    return Time(result, left.unit) if symbol in ("+", "-") else result


def _real_function(name: str, argument: Any) -> Any:
    function, method = REAL_FUNCTIONS[name]
    value = real(argument)
    if not isinstance(value, ParameterExpression):
        return float(function(value))
    if name == "sqrt":
        return value**0.5
    if method is None:
        raise Refusal(f"'{name}' cannot be applied to an unbound parameter")
    return getattr(value, method)()


def _rotated(direction: int, value: Any, distance: Any) -> Any:
    digits = digits_of(value)
    start = -direction * whole(distance) % len(digits)
    return from_digits([*digits[start:], *digits[:start]])


def _count_of_ones(value: Any) -> Any:
    digits = digits_of(value)
    return run_time.count_of_ones(digits) if is_run_time(value) else sum(digits)


# The number of arguments, and the function.
BUILT_IN_FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    **{name: (1, partial(_real_function, name)) for name in REAL_FUNCTIONS},
    "mod": (2, partial(binary, "%")),
    "pow": (2, partial(binary, "**")),
    "popcount": (1, _count_of_ones),
    "rotl": (2, partial(_rotated, 1)),
    "rotr": (2, partial(_rotated, -1)),
}
