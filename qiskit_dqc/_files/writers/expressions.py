"""Qiskit's classical expressions, written in OpenQASM 3."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from qiskit.circuit import ClassicalRegister
from qiskit.circuit.classical import expr, types

from qiskit_dqc._files.formats import CannotHold, in_qasm_unit

_ARITHMETIC = {"ADD": "+", "SUB": "-", "MUL": "*", "DIV": "/"}
_SYMBOLS = _ARITHMETIC | {
    "BIT_NOT": "~",
    "LOGIC_NOT": "!",
    "NEGATE": "-",
    "BIT_AND": "&",
    "BIT_OR": "|",
    "BIT_XOR": "^",
    "LOGIC_AND": "&&",
    "LOGIC_OR": "||",
    "EQUAL": "==",
    "NOT_EQUAL": "!=",
    "LESS": "<",
    "LESS_EQUAL": "<=",
    "GREATER": ">",
    "GREATER_EQUAL": ">=",
    "SHIFT_LEFT": "<<",
    "SHIFT_RIGHT": ">>",
}


def type_name(kind: types.Type) -> str:
    """The type of OpenQASM 3 that stands for one of Qiskit's."""
    if kind.kind is types.Uint:
        return f"uint[{kind.width}]"
    return {types.Bool: "bool", types.Float: "float[64]", types.Duration: "duration"}[kind.kind]


class ExpressionWriter:
    """Writes expressions with every width and every bracket, so that no reader has to guess."""

    def __init__(self, name_of: Callable[[Any], str]) -> None:
        """`name_of` gives the name of a clbit, a register, a variable or a stretch."""
        self._name_of = name_of

    def text(self, node: expr.Expr) -> str:
        """The text of an expression, without outer brackets."""
        return self._written(node)[0]

    def assignment(self, target: expr.Expr, value: expr.Expr) -> str:
        """The statement for a `Store`."""
        if not isinstance(getattr(target, "var", None), ClassicalRegister):
            text = self._untyped(value) if isinstance(value, expr.Value) else self.text(value)
        elif isinstance(value, expr.Value):
            text = f'"{value.value:0{target.type.width}b}"'
        else:
            text = f"bit[{target.type.width}]({self.text(value)})"
        return f"{self.text(target)} = {text};"

    def _written(self, node: expr.Expr) -> tuple[str, bool]:
        """The text, and whether it needs brackets to be an operand."""
        match node:
            case expr.Var() if not node.standalone:
                return self._name_of(node.var), False
            case expr.Var() | expr.Stretch():
                return self._name_of(node), False
            case expr.Value() if node.type.kind in (types.Uint, types.Float):
                return f"{type_name(node.type)}({_literal(node)})", False
            case expr.Value():
                return _literal(node), False
            case expr.Cast(type=types.Bool()) if node.operand.type.kind is types.Uint:
                return f"{self._operand(node.operand)} != 0", True
            case expr.Cast():
                return f"{type_name(node.type)}({self.text(node.operand)})", False
            case expr.Index():
                target = self._operand(node.target)
                if isinstance(node.target, expr.Unary):  # An index binds tighter than `~`.
                    target = f"({target})"
                return f"{target}[{self._untyped(node.index)}]", False
            case expr.Unary() if node.op.name in _SYMBOLS:
                symbol = "!" if node.type.kind is types.Bool else _SYMBOLS[node.op.name]
                return symbol + self._operand(node.operand), symbol == "-"
            case expr.Binary() if node.op.name in _SYMBOLS:
                return self._binary(node)
        raise CannotHold(f"the expression {str(node)[:40]!r}")

    def _binary(self, node: expr.Binary) -> tuple[str, bool]:
        # A literal takes its type from the other operand.
        sets_type = node.op.name.startswith("SHIFT") or isinstance(node.right, expr.Value)
        left = self._operand(node.left) if sets_type else self._untyped(node.left)
        text = f"{left} {_SYMBOLS[node.op.name]} {self._untyped(node.right)}"
        if node.op.name in _ARITHMETIC and node.type.kind is types.Uint:
            return f"{type_name(node.type)}({text})", False  # It wraps around at this width.
        return text, True

    def _operand(self, node: expr.Expr) -> str:
        text, needs_brackets = self._written(node)
        return f"({text})" if needs_brackets else text

    def _untyped(self, node: expr.Expr) -> str:
        return _literal(node) if isinstance(node, expr.Value) else self._operand(node)


def _literal(node: expr.Value) -> str:
    if node.type.kind is types.Bool:
        return "true" if node.value else "false"
    if node.type.kind is types.Duration:
        return "{}{}".format(*in_qasm_unit(node.value.value(), node.value.unit()))
    if node.type.kind is types.Uint:
        return str(int(node.value))
    if not math.isfinite(node.value):
        raise CannotHold(f"the number {node.value}")
    return repr(float(node.value))
