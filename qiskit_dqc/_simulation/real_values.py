"""The values of Float and Duration expressions, of which Aer knows nothing."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

from qiskit.circuit.classical import expr, types

from qiskit_dqc._support.errors import DistributionError

# Exact, so that 100 ns equal 0.1 us.
_SECONDS = {
    unit: Fraction(1, 1000**power) for power, unit in enumerate(["s", "ms", "us", "ns", "ps"])
}
_OPERATORS: dict[str, Callable[..., Any]] = {
    "NEGATE": operator.neg,
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
    "DIV": operator.truediv,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
}
_CASTS: dict[type, Callable[..., Any]] = {types.Bool: bool, types.Uint: int, types.Float: float}


def is_real(node: expr.Expr) -> bool:
    return node.type.kind not in (types.Bool, types.Uint)


def operands_of(node: expr.Expr) -> list[expr.Expr]:
    if isinstance(node, expr.Binary):
        return [node.left, node.right]
    return [node.operand] if isinstance(node, expr.Cast | expr.Unary) else []


class RealFormula:
    """An operation on Float or Duration values, as a function of the integers that it reads.

    Attributes:
        inputs: The Bool and Uint expressions in it, in the order in which it takes their values.
        unit: The unit in which it counts durations.
    """

    def __init__(self, node: expr.Expr) -> None:
        self.inputs: list[expr.Expr] = []
        self._units: set[str] = set()
        self._function = self._compiled(node)
        if len(self._units) > 1:
            raise DistributionError(
                f"{node} mixes dt with seconds, and a network has no dt: use one kind of unit."
            )
        self.unit = min(self._units, default="s")

    def __call__(self, values: list[int]) -> Any:
        """The value for the given inputs, or `None` if it is undefined."""
        try:
            return self._function(iter(values))
        except (ArithmeticError, ValueError):
            return None

    def _compiled(self, node: expr.Expr) -> Callable[[Iterator[int]], Any]:
        if isinstance(node, expr.Value):
            constant = self._constant(node)
            return lambda _: constant
        if isinstance(node, expr.Cast):
            function = _CASTS.get(node.type.kind, operator.pos)
        elif isinstance(node, expr.Unary | expr.Binary) and node.op.name in _OPERATORS:
            function = _OPERATORS[node.op.name]
            if node.type.kind is types.Duration:
                function = _exactly(function)
            elif node.type.kind is types.Float:
                function = _in_floats(function)
        else:
            raise DistributionError(
                f"The backend has no value for {node}: build a Float or Duration from constants, "
                "bits and Uint values."
            )
        parts = [self._operand(operand) for operand in operands_of(node)]
        return lambda values: function(*(part(values) for part in parts))

    def _operand(self, node: expr.Expr) -> Callable[[Iterator[int]], Any]:
        if is_real(node):
            return self._compiled(node)
        self.inputs.append(node)
        return next  # The operands are evaluated in the order of `inputs`.

    def _constant(self, node: expr.Value) -> Any:
        if node.type.kind is not types.Duration:
            return node.value
        unit = node.value.unit()
        self._units.add("s" if unit in _SECONDS else unit)
        return Fraction(str(node.value.value())) * _SECONDS.get(unit, 1)


def _exactly(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: function(*(Fraction(str(operand)) for operand in operands))


def _in_floats(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: float(function(*operands))
