"""Converting a value to a classical type, by a cast or by giving it to a variable."""

from __future__ import annotations

from typing import Any

from qiskit.circuit import Clbit, ParameterExpression
from qiskit.circuit.classical import expr, types

from qiskit_dqc._files.qasm3.run_time import as_type, lifted, truth, width_of
from qiskit_dqc._files.qasm3.values import (
    MACHINE_WIDTH,
    Angle,
    ClassicalType,
    ClbitList,
    Integer,
    Refusal,
    RunTimeInt,
    SizedUint,
    Time,
    described,
    is_run_time,
    number,
    qiskit_type,
    real,
    within_limit,
)


def converted(value: Any, kind: ClassicalType, *, by_cast: bool = False) -> Any:
    """`value` in the type `kind`. Only a cast may drop a constant's fraction or its high bits."""
    if kind.name == "bool":
        return truth(value)
    if is_run_time(value):
        return _at_run_time(value, kind)
    if kind.name == "float":
        return within_limit(real(value))
    if kind.name == "angle":
        return _angle(value, kind)
    if kind.name == "duration" and isinstance(value, Time):
        return value
    if kind.name == "duration" or isinstance(value, Time | ParameterExpression):
        raise _mismatch(value, kind)
    return _bits(value, kind) if kind.name == "bit" else _integer(value, kind, by_cast)


def _angle(value: Any, kind: ClassicalType) -> Angle | ParameterExpression:
    if isinstance(value, SizedUint) and value.width == kind.size:
        return Angle.of_steps(value.value, value.width)
    radians = real(value)
    if isinstance(radians, ParameterExpression):
        return within_limit(radians)
    return Angle.nearest(radians, kind.size)


def _bits(value: Any, kind: ClassicalType) -> bool | SizedUint:
    width = kind.size or 1
    if isinstance(value, Angle):
        value = SizedUint(value.steps, value.width or 0)
    if isinstance(value, SizedUint) and value.width != width:
        raise Refusal(f"{value.width} bits do not fit the type {kind}")
    if not isinstance(value, Integer) or not 0 <= number(value) < 1 << width:
        raise _mismatch(value, kind)
    return bool(number(value)) if kind.size is None else SizedUint(number(value), width)


def _integer(value: Any, kind: ClassicalType, by_cast: bool) -> Integer:
    if isinstance(value, Angle) or not (by_cast or int(number(value)) == number(value)):
        raise _mismatch(value, kind)
    result, width = int(number(value)), kind.size or MACHINE_WIDTH
    if not by_cast and result.bit_length() > width:
        raise Refusal(f"{result} does not fit in {width} bits: use a wider type than {kind}")
    if kind.name == "uint":
        return result % (1 << width) if kind.size is None else SizedUint.wrapped(result, width)
    half = 1 << width - 1
    return (result + half) % (2 * half) - half if by_cast else result


def _at_run_time(value: Any, kind: ClassicalType) -> Any:
    if kind.name == "bit":
        return _run_time_bits(value, kind)
    is_integer = kind.name in ("int", "uint")
    if isinstance(value, RunTimeInt) and is_integer and kind.size == width_of(value.bits):
        value = value.bits
    node = lifted(value)
    if (wanted := qiskit_type(kind)) is not None:
        return as_type(node, wanted)
    if kind.name == "angle":
        raise Refusal("Qiskit has no angles that are computed at run time")
    width = width_of(node)
    if kind.size is None or kind.size > width:
        return RunTimeInt(node)
    return RunTimeInt(as_type(node, types.Uint(kind.size)), has_sign_bit=True)


def _run_time_bits(value: Any, kind: ClassicalType) -> Clbit | ClbitList | expr.Expr:
    width = kind.size or 1
    if isinstance(value, Clbit | ClbitList):
        bits = value.bits if isinstance(value, ClbitList) else (value,)
        if len(bits) != width:
            raise Refusal(f"{len(bits)} bits do not fit the type {kind}")
        return bits[0] if kind.size is None else ClbitList(bits)
    node = lifted(value)
    if kind.size is not None:
        return as_type(node, types.Uint(width))
    if width_of(node) > 1:
        raise Refusal(f"{width_of(node)} bits do not fit the type {kind}")
    return expr.lift(truth(node))


def _mismatch(value: Any, kind: ClassicalType) -> Refusal:
    return Refusal(f"{described(value)} does not fit the type {kind}")
