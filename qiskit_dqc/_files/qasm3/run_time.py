"""Operators on values that exist only once the circuit runs, as Qiskit's classical expressions."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any

from qiskit.circuit import ClassicalRegister, Clbit, Duration
from qiskit.circuit.classical import expr, types

from qiskit_dqc._files.qasm3.values import (
    MACHINE_WIDTH,
    ClbitList,
    Integer,
    Refusal,
    RunTimeInt,
    SizedUint,
    Time,
    described,
    is_run_time,
    number,
)

COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
BITWISE = ("&", "|", "^")
_CONSTRUCTORS: dict[str, Callable[[Any, Any], expr.Expr]] = {
    "==": expr.equal,
    "!=": expr.not_equal,
    "<": expr.less,
    "<=": expr.less_equal,
    ">": expr.greater,
    ">=": expr.greater_equal,
    "&": expr.bit_and,
    "|": expr.bit_or,
    "^": expr.bit_xor,
    "+": expr.add,
    "-": expr.sub,
    "*": expr.mul,
    "/": expr.div,
}
_UNSIGNED_ONLY = "Qiskit has no negative integers at run time: use the type uint[n]"


def lifted(value: object) -> expr.Expr:
    """A classical value as an expression of Qiskit's."""
    match value:
        case RunTimeInt(has_sign_bit=True):
            raise Refusal(f"this int[n] may be negative, but {_UNSIGNED_ONLY}")
        case RunTimeInt():
            return value.bits
        case ClbitList(bits=ClassicalRegister()):
            return expr.lift(value.bits)
        case ClbitList():
            return joined(value.bits)
        case SizedUint():
            return expr.lift(value.value, types.Uint(value.width))
        case Time(unit="dt"):
            return expr.lift(Duration.dt(round(value.length)))
        case Time():
            return expr.lift(getattr(Duration, value.unit)(value.length))
        case int() if value < 0:
            raise Refusal(f"{value} is negative, but {_UNSIGNED_ONLY}")
        case expr.Expr() | Clbit() | int() | float():
            return expr.lift(value)
    raise Refusal(f"{described(value)} cannot be part of a run-time expression")


def joined(digits: Sequence[Any]) -> expr.Expr:
    """The unsigned integer with these bits, of which the least significant comes first."""
    kind = types.Uint(len(digits))
    terms = [expr.cast(digit, kind) for digit in digits]
    terms[1:] = [expr.shift_left(term, place) for place, term in enumerate(terms[1:], 1)]
    return _balanced(expr.bit_or, terms)


def count_of_ones(digits: Sequence[Any]) -> RunTimeInt:
    """How many of these bits are 1."""
    kind = types.Uint(len(digits).bit_length())
    return RunTimeInt(_balanced(expr.add, [expr.cast(digit, kind) for digit in digits]))


def as_type(node: expr.Expr, kind: types.Type) -> expr.Expr:
    """`node`, cast if it has another type."""
    return node if node.type == kind else expr.cast(node, kind)


def width_of(node: expr.Expr) -> int:
    """The number of bits in a Boolean or an unsigned integer."""
    if node.type.kind not in (types.Bool, types.Uint):
        raise Refusal(f"bits or an integer are needed, not a {node.type.kind.__name__.lower()}")
    return node.type.width if node.type.kind is types.Uint else 1


def truth(value: object) -> bool | expr.Expr:
    """Whether a value is other than zero."""
    if not is_run_time(value):
        constant = number(value)
        if not isinstance(constant, int | float):
            raise Refusal("a condition cannot test an unbound parameter")
        return bool(constant)
    node = value.bits if isinstance(value, RunTimeInt) else lifted(value)
    if node.type.kind is types.Uint:
        return binary("!=", value, 0)
    return as_type(node, types.Bool())


def unary(symbol: str, value: object) -> Any:
    """`!`, `~` or `-` of a run-time value."""
    if symbol == "!":
        return expr.logic_not(truth(value))
    node = lifted(value)
    if symbol == "~" and not isinstance(value, RunTimeInt):
        return expr.bit_not(node)
    if node.type.kind in (types.Bool, types.Uint):
        raise Refusal(f"'{symbol}' gives a negative number here, but {_UNSIGNED_ONLY}")
    return expr.negate(node) if hasattr(expr, "negate") else expr.mul(node, -1.0)


def binary(symbol: str, left: Any, right: Any) -> Any:
    """An operator other than `&&` and `||`, with at least one run-time operand."""
    if symbol in ("<<", ">>"):
        return _shifted(symbol, left, right)
    if symbol == "%":
        return _remainder(left, right)
    if symbol not in _CONSTRUCTORS:
        raise Refusal(f"Qiskit has no '{symbol}' at run time")
    if symbol in ("==", "!=") and (test := _equality(left, right)) is not None:
        return test if symbol == "==" else expr.logic_not(test)
    left, right = _typed_like(symbol, left, right), _typed_like(symbol, right, left)
    # A negative literal is less than any run-time integer, so 0 can stand for the other side.
    literals = [side if type(side) is int else 0 for side in (left, right)]
    if symbol in COMPARISONS and min(literals) < 0:
        return COMPARISONS[symbol](*literals)
    nodes = lifted(left), lifted(right)
    kinds = {node.type.kind for node in nodes}
    if types.Float in kinds and types.Duration not in kinds:
        return _CONSTRUCTORS[symbol](*(as_type(node, types.Float()) for node in nodes))
    if types.Duration in kinds or (kinds == {types.Bool} and symbol in ("==", "!=", *BITWISE)):
        return _CONSTRUCTORS[symbol](*nodes)
    return _on_integers(symbol, left, right)


def logical(symbol: str, left: bool | expr.Expr, right: bool | expr.Expr) -> bool | expr.Expr:
    """`&&` or `||`. A constant operand either decides the result or drops out."""
    for constant, other in ((left, right), (right, left)):
        if isinstance(constant, bool):
            return constant if constant == (symbol == "||") else other
    return (expr.logic_or if symbol == "||" else expr.logic_and)(left, right)


def _shifted(symbol: str, value: Any, distance: Any) -> Any:
    node, by = lifted(value), lifted(distance)
    width, by = width_of(node), as_type(by, types.Uint(width_of(by)))
    is_int = isinstance(value, RunTimeInt | int)
    if is_int and symbol == "<<":
        # Seven bits of distance already shift past the machine's width.
        furthest = by.value if isinstance(by, expr.Value) else 2 ** min(by.type.width, 7) - 1
        width = max(width, min(width + furthest, MACHINE_WIDTH))
    shift = expr.shift_left if symbol == "<<" else expr.shift_right
    result = shift(as_type(node, types.Uint(width)), by)
    return RunTimeInt(result) if is_int else result


def _remainder(left: Any, right: Any) -> RunTimeInt:
    """Qiskit has no such operator, so this subtracts the largest multiple."""
    nodes = lifted(left), lifted(right)
    kind = types.Uint(max(map(width_of, nodes)))
    dividend, divisor = (as_type(node, kind) for node in nodes)
    return RunTimeInt(expr.sub(dividend, expr.mul(expr.div(dividend, divisor), divisor)))


def _equality(left: Any, right: Any) -> expr.Expr | None:
    """The test that a slice or a signed integer equals a constant. None for other operands."""
    if isinstance(left, Integer):
        left, right = right, left
    if not isinstance(right, Integer):
        return None
    value = number(right)
    if isinstance(left, RunTimeInt) and left.has_sign_bit:
        # The specification's own examples test `int[2](c) == 3`, so both readings of the bits hold.
        span = 1 << width_of(left.bits)
        return expr.lift(binary("==", left.bits, value + span if -span <= 2 * value < 0 else value))
    is_slice = isinstance(left, ClbitList) and not isinstance(left.bits, ClassicalRegister)
    if not is_slice or value >> len(left.bits):
        return None
    tests = [
        expr.lift(bit) if value >> place & 1 else expr.logic_not(bit)
        for place, bit in enumerate(left.bits)
    ]
    return _balanced(expr.logic_and, tests)


def _typed_like(symbol: str, value: Any, other: Any) -> Any:
    """An integer literal in the type of the run-time operand `other`, if it fits."""
    if type(value) is not int:
        return value
    kind = lifted(other).type
    if kind.kind is types.Float:
        return float(value)
    if kind.kind is types.Bool and value in (0, 1) and symbol in ("==", "!=", *BITWISE):
        return bool(value)
    if kind.kind is types.Uint:
        is_mask = value < 0 and symbol in BITWISE and not isinstance(other, RunTimeInt)
        if is_mask or 0 <= value < 1 << kind.width:
            return SizedUint.wrapped(value, kind.width)
    return value


def _on_integers(symbol: str, left: Any, right: Any) -> Any:
    nodes = lifted(left), lifted(right)
    widths = [width_of(node) for node in nodes]
    width = max(widths)
    # Sized operands wrap around. Single bits, and literals too large for the other side, are ints.
    has_bit = any(node.type.kind is types.Bool for node in nodes)
    is_int = has_bit or any(isinstance(side, RunTimeInt | int) for side in (left, right))
    if is_int and symbol == "-":
        raise Refusal(f"this difference may be negative, but {_UNSIGNED_ONLY}")
    if is_int:
        width = {"+": width + 1, "*": sum(widths)}.get(symbol, width)
    kind = types.Uint(width)
    operands = [
        expr.lift(int(node.value), kind) if isinstance(node, expr.Value) else as_type(node, kind)
        for node in nodes
    ]
    result = _CONSTRUCTORS[symbol](*operands)
    return RunTimeInt(result) if is_int and symbol not in COMPARISONS else result


def _balanced(join: Callable[[Any, Any], expr.Expr], terms: Sequence[expr.Expr]) -> expr.Expr:
    """The terms joined in a shallow tree, since expressions are walked by recursion."""
    if len(terms) == 1:
        return terms[0]
    middle = (len(terms) + 1) // 2
    return join(_balanced(join, terms[:middle]), _balanced(join, terms[middle:]))
