"""The terms of a Boolean formula: sets of literals, of which an odd number hold where it is true.

A formula has many such sums, and a proof needs the one that the output was made from. So it is
the shorter of two that are fixed by their rule: the product of the formula's parts, and the
expansion of its truth table.
"""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import product

import numpy as np

Term = frozenset[tuple[int, bool]]
"""Variables, with the value that each must have."""

_MOST_TERMS, _MOST_PRODUCTS = 2**15, 2**11
_WIDEST_TABLE = 22
_TRUE: Term = frozenset()
_OPERATORS = {ast.BitAnd: np.logical_and, ast.BitOr: np.logical_or, ast.BitXor: np.logical_xor}


def terms_of(formula: str, variables: Sequence[str]) -> list[Term]:
    """Raises `ValueError` if it is no formula, or has too many terms."""
    [statement] = ast.parse(formula).body
    root, count = getattr(statement, "value", statement), len(variables)
    numbers, sums = {name: number for number, name in enumerate(variables)}, []
    with suppress(OverflowError):
        sums.append(_multiplied_out(root, numbers, True))
    if count <= _WIDEST_TABLE:
        # The last variable has the first axis.
        axes = np.meshgrid(*[[False, True]] * count, indexing="ij", sparse=True)
        table = _evaluated(root, dict(zip(reversed(variables), axes, strict=True)))
        with suppress(OverflowError):
            sums.append(_expanded(table.ravel(), {}))
    if not sums:
        raise ValueError("it has too many terms")

    def rank(term: Term) -> list[int]:
        return [-sum(2**q for q, own in term if own == value) for value in (True, False)]

    shortest = min(sums, key=len)
    return sorted(shortest, key=rank)


def _multiplied_out(node: ast.AST, numbers: Mapping[str, int], wanted: bool) -> set[Term]:
    match node:
        case ast.Name(name):
            return {frozenset([(numbers[name], wanted)])}
        case ast.UnaryOp(ast.Not() | ast.Invert(), operand):
            return _multiplied_out(operand, numbers, not wanted)
        case ast.BinOp(a, ast.BitXor(), b):
            return _odd([*_multiplied_out(a, numbers, wanted), *_multiplied_out(b, numbers, True)])
        case ast.BinOp(a, ast.BitAnd() | ast.BitOr() as operator, b):
            # An AND is true, and an OR false, just where both of its parts are.
            value = isinstance(operator, ast.BitAnd)
            left, right = _multiplied_out(a, numbers, value), _multiplied_out(b, numbers, value)
            if len(left) * len(right) > _MOST_PRODUCTS:
                raise OverflowError
            both = (first | second for first, second in product(left, right))
            possible = [term for term in both if len(dict(term)) == len(term)]
            return _odd(possible + [_TRUE] * (value != wanted))
    raise ValueError(f"{ast.unparse(node)[:60]!r} is no formula")


def _evaluated(node: ast.AST, values: Mapping[str, np.ndarray]) -> np.ndarray:
    match node:
        case ast.Name(name):
            return values[name]
        case ast.UnaryOp(ast.Not() | ast.Invert(), operand):
            return ~_evaluated(operand, values)
        case ast.BinOp(a, operator, b) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_evaluated(a, values), _evaluated(b, values))
    raise ValueError(f"{ast.unparse(node)[:60]!r} is no formula")


def _expanded(table: np.ndarray, known: dict[bytes, set[Term]]) -> set[Term]:
    """Shannon's expansion in the last variable, which a term of both halves goes without."""
    if table.all() or not table.any():
        return {_TRUE} if table[0] else set()
    if (key := table.tobytes()) not in known:
        variable = len(table).bit_length() - 2
        low, high = (_expanded(half, known) for half in table.reshape(2, -1))
        known[key] = _odd([*low & high, *(t | {(variable, t in high)} for t in low ^ high)])
    return known[key]


def _odd(terms: Iterable[Term]) -> set[Term]:
    left = {term for term, count in Counter(terms).items() if count % 2}
    if len(left) > _MOST_TERMS:
        raise OverflowError
    return left
