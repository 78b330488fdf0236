"""A Boolean expression as an XOR of cubes, without going through its values one by one."""

from __future__ import annotations

import ast
from functools import cache, lru_cache

from qiskit_dqc._support.errors import DistributionError

Cube = tuple[int, int]
"""An AND of literals: a bit for each variable that must be 1, and for each that must be 0."""

MOST_CUBES = 2**15
"""Each becomes a wide gate, and so many of those come near the limit on all gates."""
_MOST_MULTIPLIED = 2**11
"""Multiplying out can take far more steps than the cubes that it leaves."""
WIDEST_TABLE = 22
"""A truth table is one integer, which has half a megabyte here."""
_ALWAYS = frozenset({(0, 0)})


class _TooManyCubes(Exception):
    pass


@lru_cache(maxsize=16)
def shortest_cubes(expression: str, variables: tuple[str, ...]) -> list[Cube] | None:
    """By the expression's structure, unless its table gives fewer. `None` if both give too many."""
    found = [by_structure(expression, variables), by_table(expression, variables)]
    cubes = min((each for each in found if each is not None), key=len, default=None)
    return None if cubes is None else sorted(cubes, reverse=True)


def by_structure(expression: str, variables: tuple[str, ...]) -> frozenset[Cube] | None:
    """An AND is multiplied out, and an OR is the complement of one."""
    bits = {name: 1 << index for index, name in enumerate(variables)}

    def cubes_of(node: ast.expr, value: bool) -> frozenset[Cube]:
        if isinstance(node, ast.Name):
            return frozenset({(bits[node.id], 0) if value else (0, bits[node.id])})
        if isinstance(node, ast.UnaryOp):
            return cubes_of(node.operand, not value)
        assert isinstance(node, ast.BinOp)
        if isinstance(node.op, ast.BitXor):
            return _checked(cubes_of(node.left, value) ^ cubes_of(node.right, True))
        both_are = isinstance(node.op, ast.BitAnd)
        product = _product(cubes_of(node.left, both_are), cubes_of(node.right, both_are))
        return product if value == both_are else product ^ _ALWAYS

    try:
        return _checked(cubes_of(_parsed(expression), True))
    except _TooManyCubes:
        return None


def _product(left: frozenset[Cube], right: frozenset[Cube]) -> frozenset[Cube]:
    if len(left) * len(right) > _MOST_MULTIPLIED:
        raise _TooManyCubes
    cubes: set[Cube] = set()
    for ones, zeros in left:
        for more_ones, more_zeros in right:
            if not (ones & more_zeros or zeros & more_ones):
                cubes ^= {(ones | more_ones, zeros | more_zeros)}
    return frozenset(cubes)


@lru_cache(maxsize=16)
def by_table(expression: str, variables: tuple[str, ...]) -> frozenset[Cube] | None:
    """Split on each variable in turn. A cube that both halves have does not need it."""
    if len(variables) > WIDEST_TABLE:
        return None
    columns: dict[str, int] = {}
    for index, name in enumerate(variables):
        columns = {other: column | column << (1 << index) for other, column in columns.items()}
        columns[name] = _ones(index) << (1 << index)
    everywhere = _ones(len(variables))

    def table_of(node: ast.expr) -> int:
        if isinstance(node, ast.Name):
            return columns[node.id]
        if isinstance(node, ast.UnaryOp):
            return table_of(node.operand) ^ everywhere
        assert isinstance(node, ast.BinOp)
        left, right = table_of(node.left), table_of(node.right)
        if isinstance(node.op, ast.BitXor):
            return left ^ right
        return left & right if isinstance(node.op, ast.BitAnd) else left | right

    @cache
    def cubes_of(table: int, size: int) -> frozenset[Cube]:
        if not table or not size:
            return _ALWAYS if table else frozenset()
        bit = 1 << size - 1
        low, high = cubes_of(table & _ones(size - 1), size - 1), cubes_of(table >> bit, size - 1)
        if_low = {(ones, zeros | bit) for ones, zeros in low - high}
        if_high = {(ones | bit, zeros) for ones, zeros in high - low}
        return _checked(low & high | if_low | if_high)

    try:
        return cubes_of(table_of(_parsed(expression)), len(variables))
    except _TooManyCubes:
        return None


def _ones(variables: int) -> int:
    return (1 << (1 << variables)) - 1


def _checked(cubes: frozenset[Cube]) -> frozenset[Cube]:
    if len(cubes) > MOST_CUBES:
        raise _TooManyCubes
    return cubes


def _parsed(expression: str) -> ast.expr:
    """Qiskit makes a gate of any Python code, and reads only these parts when it defines it."""
    known = (
        ast.Name, ast.Load, ast.UnaryOp, ast.Not, ast.Invert,
        ast.BinOp, ast.BitAnd, ast.BitOr, ast.BitXor,
    )  # fmt: skip
    match ast.parse(expression).body:
        case [ast.Expr(root)] if all(isinstance(node, known) for node in ast.walk(root)):
            return root
    raise DistributionError(
        f"The oracle's expression {expression[:60]!r} is no formula of names with ~, &, | and ^."
    )
