"""The values that an expression of OpenQASM 3 can have while a program is read.

A constant is a Python bool, int or float, or a `SizedUint`, an `Angle` or a `Time`. A real number
that depends on an input is a `ParameterExpression`. A value that exists only once the circuit runs
is a `Clbit`, a `ClbitList`, a `RunTimeInt` or one of Qiskit's classical expressions.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from qiskit.circuit import Clbit, ParameterExpression, Qubit
from qiskit.circuit.classical import expr, types

# The bits in an `int` or a `uint` that has no size.
MACHINE_WIDTH = 64
# An assignment such as `a = a + a` doubles a formula, so a short file could fill the memory.
_LONGEST_FORMULA = 10_000
_OPERAND = re.compile(r"[\w.]+")


class Refusal(Exception):
    """Why a statement cannot be read. The converter adds the file and the line."""


class ClassicalType(NamedTuple):
    """A classical type, such as `uint[8]`."""

    name: str
    size: int | None = None

    def __str__(self) -> str:
        return self.name if self.size is None else f"{self.name}[{self.size}]"


@dataclass(frozen=True)
class SizedUint:
    """A constant of the type `uint[n]` or `bit[n]`."""

    value: int
    width: int
    wraps_literals: bool = False
    """Whether a literal operand takes on this width, as it does beside a run-time value."""

    @classmethod
    def wrapped(cls, value: int, width: int, wraps_literals: bool = False) -> SizedUint:
        """The lowest `width` bits of `value`."""
        return cls(value % (1 << width), width, wraps_literals)


Integer = int | SizedUint
"""A constant that is a whole number."""


@dataclass(frozen=True)
class Angle:
    """A constant of the type `angle`, from 0 up to a full turn."""

    radians: float
    width: int | None

    @classmethod
    def nearest(cls, radians: float, width: int | None) -> Angle:
        """The closest angle that `width` bits can hold."""
        if width is None:
            return cls(radians % math.tau, None)
        return cls.of_steps(round(radians / math.tau * 2**width), width)

    @classmethod
    def of_steps(cls, steps: int, width: int) -> Angle:
        """The angle whose bits, read as an integer, are `steps`."""
        return cls(steps % 2**width / 2**width * math.tau, width)

    @property
    def steps(self) -> int:
        """The bits of the angle, read as an integer."""
        if self.width is None:
            raise Refusal("an angle without a size has no bits: give it one, as in angle[16]")
        return round(self.radians / math.tau * 2**self.width)


@dataclass(frozen=True)
class Time:
    """A constant of the type `duration`."""

    length: float
    unit: str


@dataclass(frozen=True)
class QubitList:
    """A register of qubits, or a slice of one."""

    bits: Sequence[Qubit]


@dataclass(frozen=True)
class ClbitList:
    """A register of clbits, or a slice of one."""

    bits: Sequence[Clbit]


@dataclass(frozen=True)
class RunTimeInt:
    """A run-time `int`, held in an unsigned expression of Qiskit's. It never wraps around."""

    bits: expr.Expr
    has_sign_bit: bool = False


_RUN_TIME = (Clbit, ClbitList, RunTimeInt, expr.Expr)


def is_run_time(value: object) -> bool:
    """Whether the value exists only once the circuit runs."""
    return isinstance(value, _RUN_TIME)


def described(value: object) -> str:
    """What a value is, for a message."""
    descriptions: dict[Any, str] = {
        Qubit: "a qubit",
        QubitList: "a register of qubits",
        _RUN_TIME: "a value that is known only at run time",
        ParameterExpression: "an unbound parameter",
        Time: "a duration",
        Angle: "an angle",
        type(None): "a call that returns nothing",
    }
    plain = str(value.value if isinstance(value, SizedUint) else value)
    return next((text for kind, text in descriptions.items() if isinstance(value, kind)), plain)


def number(value: object) -> Any:
    """A constant as an int or a float. An unbound parameter stays as it is."""
    if isinstance(value, float | ParameterExpression):
        return value
    if isinstance(value, int):
        return int(value)
    if isinstance(value, SizedUint):
        return value.value
    if isinstance(value, Angle):
        return value.radians
    raise Refusal(
        f"a number that is known before the circuit runs is needed, not {described(value)}"
    )


def whole(value: object) -> int:
    """A constant integer."""
    if not isinstance(value, Integer):
        raise Refusal(f"a constant integer is needed, not {described(value)}")
    return number(value)


def real(value: object) -> float | ParameterExpression:
    """A finite float, or an unbound parameter."""
    result = number(value)
    if isinstance(result, ParameterExpression):
        if result.parameters:
            return result
    elif not math.isfinite(result):
        raise Refusal(f"a finite number is needed, not {result}")
    return float(result)


def within_limit(value: Any) -> Any:
    """The value, or a refusal if it is a formula with too many terms."""
    node = value.bits if isinstance(value, RunTimeInt) else value
    if isinstance(node, expr.Expr):
        length = sum(1 for _ in islice(expr.iter_vars(node), _LONGEST_FORMULA + 1))
    else:
        length = len(_OPERAND.findall(str(node))) if isinstance(node, ParameterExpression) else 0
    if length > _LONGEST_FORMULA:
        raise Refusal(f"the expression expands to over {_LONGEST_FORMULA:,} terms: simplify it")
    return value


def qiskit_type(kind: ClassicalType) -> types.Type | None:
    """The type of a variable of Qiskit's that can stand for `kind`, if there is one."""
    if kind.name == "uint" and kind.size is not None:
        return types.Uint(kind.size)
    plain = {"bool": types.Bool, "float": types.Float, "duration": types.Duration}
    return plain[kind.name]() if kind.name in plain else None
