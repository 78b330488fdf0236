"""Expressions of OpenQASM 3 that Qiskit's importer lacks: powers, remainders and functions."""

from __future__ import annotations

import math
from typing import Any

from openqasm3 import ast
from qiskit.circuit import ParameterExpression
from qiskit_qasm3_import import types
from qiskit_qasm3_import.exceptions import raise_from_node
from qiskit_qasm3_import.expression import ValueResolver

_INTEGERS = (types.Int, types.Uint)
_FUNCTIONS = {
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "exp": math.exp,
    "log": math.log,
}


class Values(ValueResolver):
    """Resolves an expression to its value and its type."""

    def visit_BinaryExpression(self, node: ast.BinaryExpression) -> tuple[Any, types.Type]:
        if node.op.name not in ("**", "%"):
            return super().visit_BinaryExpression(node)
        (left, left_type), (right, right_type) = self._number(node.lhs), self._number(node.rhs)
        const = left_type.const and right_type.const
        whole = const and isinstance(left_type, _INTEGERS) and isinstance(right_type, _INTEGERS)
        if node.op.name == "%":
            if not (whole and left >= 0 and right > 0):
                raise_from_node(node, "'%' is supported for constant, positive integers")
            return left % right, types.Int(const=True)
        if not const:
            return left**right, types.Float(const=False)
        power = math.pow(left, right)  # Overflows at once, where integers would fill the memory.
        if whole and right >= 0:
            return left**right, types.Int(const=True)
        return power, types.Float(const=True)

    def visit_FunctionCall(self, node: ast.FunctionCall) -> tuple[Any, types.Type]:
        name = node.name.name
        if name not in (*_FUNCTIONS, "sqrt") or len(node.arguments) != 1:
            raise_from_node(node, f"the call of '{name}' is not supported")
        value, kind = self._number(node.arguments[0])
        if isinstance(value, ParameterExpression):
            value = value**0.5 if name == "sqrt" else getattr(value, name)()
        else:
            value = _FUNCTIONS.get(name, math.sqrt)(value)
        return value, types.Float(const=kind.const)

    def _number(self, node: ast.Expression) -> tuple[Any, Any]:
        value, kind = self.visit(node)
        if not isinstance(kind, (*_INTEGERS, types.Float, types.Angle)):
            raise_from_node(node, f"required a number, not '{kind.pretty()}'")
        return value, kind
