"""The conditions and assignments that pytket and PennyLane add to OpenQASM 2."""

from __future__ import annotations

import operator
import re
from collections import deque
from collections.abc import Mapping
from typing import TypeAlias

from qiskit.circuit import ClassicalRegister, Clbit, Store
from qiskit.circuit.classical import expr, types

from qiskit_dqc._files.outline import NAME
from qiskit_dqc._support.errors import DistributionError

Registers = Mapping[str, ClassicalRegister]
Condition: TypeAlias = tuple[Clbit | ClassicalRegister, int] | expr.Expr

BITS = rf"{NAME}(?:\s*\[\s*\d+\s*\])?"

_NUMBER = r"[0-9]{1,4000}"  # Python converts no more digits.
_COMPARISON = re.compile(rf"\s*({BITS})\s*([=!<>]=|[<>])\s*({_NUMBER})\s*")
_COMPARISONS = {
    "==": (operator.eq, lambda register, value: (register, value)),
    "!=": (operator.ne, expr.not_equal),
    "<": (operator.lt, expr.less),
    "<=": (operator.le, expr.less_equal),
    ">": (operator.gt, expr.greater),
    ">=": (operator.ge, expr.greater_equal),
}
_BITWISE = {"&": expr.bit_and, "|": expr.bit_or, "^": expr.bit_xor}
_TOKEN = re.compile(rf"{BITS}|{_NUMBER}|\S")


def condition_of(text: str, registers: Registers) -> Condition | bool:
    """A comparison of a bit or a register with a number. A `bool` if no value could change it."""
    found = _COMPARISON.fullmatch(text)
    if found is None:
        raise DistributionError(
            f"the condition {text.strip()!r} is not OpenQASM 2: compare a register, or one of its "
            "bits, with a number."
        )
    subject, value = _bits_named(found[1], registers), int(found[3])
    holds, build = _COMPARISONS[found[2]]
    if isinstance(subject, Clbit):
        on_zero, on_one = holds(0, value), holds(1, value)
        return on_one if on_zero == on_one else (subject, on_one)
    return holds(0, value) if value >> subject.size else build(subject, value)


def assignment_of(text: str, registers: Registers) -> Store:
    """An assignment of a bitwise expression, whose operands are all as wide as its target."""
    target_name, _, value_text = text.partition("=")
    target = expr.lift(_bits_named(target_name, registers))
    tokens = deque([*_TOKEN.findall(value_text), ";"])
    value = _expression(tokens, target.type, registers)
    _expect(";", tokens)
    return Store(target, value)


def _expression(tokens: deque[str], kind: types.Type, registers: Registers) -> expr.Expr:
    value = _operand(tokens, kind, registers)
    # One level of brackets holds one operator, so that no rule of precedence is assumed.
    symbol = tokens[0]
    while symbol in _BITWISE and tokens[0] == symbol:
        tokens.popleft()
        value = _BITWISE[symbol](value, _operand(tokens, kind, registers))
    return value


def _operand(tokens: deque[str], kind: types.Type, registers: Registers) -> expr.Expr:
    token = tokens.popleft()
    if token == "~":
        return expr.bit_not(_operand(tokens, kind, registers))
    if token == "(":
        value = _expression(tokens, kind, registers)
        _expect(")", tokens)
        return value
    width = kind.width if isinstance(kind, types.Uint) else 1
    if re.fullmatch(_NUMBER, token):
        if int(token) >> width:
            raise DistributionError(f"{token} does not fit in {width} bits: use a wider register.")
        return (
            expr.lift(int(token), kind) if isinstance(kind, types.Uint) else expr.lift(token != "0")
        )
    if not re.fullmatch(BITS, token) or tokens[0] == "(":
        raise _unsupported(token)
    value = expr.lift(_bits_named(token, registers))
    if value.type != kind:
        raise DistributionError(
            f"{token} and the target of the assignment differ in width: assign bit by bit."
        )
    return value


def _expect(wanted: str, tokens: deque[str]) -> None:
    if (token := tokens.popleft()) != wanted:
        raise _unsupported(token)


def _unsupported(token: str) -> DistributionError:
    return DistributionError(
        f"the assignment cannot be read at {token!r}: use only bits, registers, numbers, ~, &, | "
        "and ^, with brackets between different operators."
    )


def _bits_named(text: str, registers: Registers) -> Clbit | ClassicalRegister:
    name, *index = re.findall(r"\w+", text)
    if name not in registers:
        raise DistributionError(f"'{name}' is not a classical register: declare it with creg.")
    register = registers[name]
    if not index:
        return register[0] if register.size == 1 else register
    if int(index[0]) >= register.size:
        raise DistributionError(f"{text.strip()} is past the {register.size} bits of '{name}'.")
    return register[int(index[0])]
