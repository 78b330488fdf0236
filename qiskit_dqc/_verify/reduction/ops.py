"""The ops that a reduction adds to the flat ones, their unbound angles, and how it gives up."""

from __future__ import annotations

import ast
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

from qiskit.circuit import Parameter, ParameterExpression

from qiskit_dqc._verify.flat_ops import Branch, For, Jump, Place, While, place_title
from qiskit_dqc._verify.reduction.gates import Gate, composed
from qiskit_dqc._verify.report import MethodNotApplicable
from qiskit_dqc._verify.thresholds import CACHED_GATES

Term = tuple[str, ...]
"""A product of parameters and of functions of them, as sorted texts. The empty one is 1."""
Polynomial = dict[Term, Fraction]
"""The factors are exact, since a function can magnify any rounding inside it."""

_ONE = Fraction(1)
_FUNCTIONS = {name: getattr(math, name) for name in "sin cos tan asin acos atan exp log".split()}  # noqa: SIM905


_FUNCTIONS.update(abs=abs, sign=lambda value: math.copysign(1, value), conj=float)
_PROBES = 0.43, 0.07, 2.3
"""Values near one of these test that the text was read as Qiskit means it."""


def polynomial_of(angle: ParameterExpression) -> Polynomial | None:
    """`None` if the expression cannot be read."""
    if isinstance(angle, Parameter):
        return _alone(repr(angle.name))
    # A name may hold any characters, so plain ones stand in for the names.
    parameters = sorted(angle.parameters, key=lambda parameter: parameter.name)
    plain = {each: _stand_in(number) for number, each in enumerate(parameters)}
    renamed = angle.subs(plain)
    names = tuple(parameter.name for parameter in parameters)
    for probe in _PROBES:
        values = tuple(probe + 0.31 / (2 + number) for number in range(len(names)))
        try:
            found, value = _read(str(renamed), names, values)
            wanted = float(renamed.bind(dict(zip(plain.values(), values, strict=True))))
        except (SyntaxError, ArithmeticError, ValueError, TypeError, RuntimeError, KeyError):
            continue
        return found if math.isclose(value, wanted, rel_tol=1e-9, abs_tol=1e-12) else None
    return None


@lru_cache(CACHED_GATES)
def _stand_in(number: int) -> Parameter:
    return Parameter(f"dqc_stand_in_{number}")


def _read(text: str, names: tuple[str, ...], values: tuple[float, ...]) -> tuple[Polynomial, float]:
    def visit(node: ast.expr) -> tuple[Polynomial, float]:
        match node:
            case ast.Constant(value=int() | float() as number):
                return {(): Fraction(number)}, number
            case ast.Name(id=name):
                index = int(name.removeprefix("dqc_stand_in_"))
                return _alone(repr(names[index])), values[index]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return _combined(ast.Sub(), ({}, 0.0), visit(operand))
            case ast.BinOp(left=left, op=op, right=right):
                return _combined(op, visit(left), visit(right))
            case ast.Call(func=ast.Name(id=name), args=[argument]):
                inner, value = visit(argument)
                return _alone(f"{name}({polynomial_text(inner)})"), _FUNCTIONS[name](value)
        raise ValueError(text)

    found, value = visit(ast.parse(text, mode="eval").body)
    return {term: factor for term, factor in found.items() if factor}, value


def _combined(
    op: ast.operator, left: tuple[Polynomial, float], right: tuple[Polynomial, float]
) -> tuple[Polynomial, float]:
    (a, x), (b, y) = left, right
    if isinstance(op, ast.Add | ast.Sub):
        sign = 1 if isinstance(op, ast.Add) else -1
        total = {term: Fraction(a.get(term, 0) + sign * b.get(term, 0)) for term in a | b}
        return total, x + sign * y
    if isinstance(op, ast.Mult):
        return _product(a, b), x * y
    if isinstance(op, ast.Div):
        inverse: Polynomial = (
            {(): 1 / b[()]} if set(b) == {()} else _alone(f"1/({polynomial_text(b)})")
        )
        return _product(a, inverse), x / y
    if isinstance(op, ast.Pow):
        return _alone(f"({polynomial_text(a)})**({polynomial_text(b)})"), math.pow(x, y)
    raise ValueError(op)


def _product(a: Polynomial, b: Polynomial) -> Polynomial:
    if len(a) > 1 < len(b):
        # Multiplying out could give exponentially many terms.
        return {tuple(sorted(f"({polynomial_text(each)})" for each in (a, b))): _ONE}
    total: Polynomial = defaultdict(Fraction)
    for one, other in product(a, b):
        total[tuple(sorted(one + other))] += a[one] * b[other]
    return dict(total)


def _alone(text: str) -> Polynomial:
    return {(text,): _ONE}


def polynomial_text(polynomial: Polynomial) -> str:
    terms = sorted(polynomial.items())
    return "+".join("*".join([str(factor), *term]) for term, factor in terms if factor)


class Unexplained(MethodNotApplicable):
    """No rule covers an instruction. The circuit may still be right."""

    def __init__(self, reason: str, place: Place = (), circuit: str = "distributed") -> None:
        super().__init__(reason, place, circuit)
        self.reason, self.place, self.circuit = reason, place, circuit

    def __str__(self) -> str:
        subject = place_title(self.place).capitalize() + " of the" if self.place else "The"
        return f"{subject} {self.circuit} circuit {self.reason}."


class Apply(NamedTuple):
    """One gate of a circuit."""

    qubits: tuple[int, ...]
    gate: Gate
    place: Place


class Run(NamedTuple):
    """Consecutive gates on the same qubits. They are the parts of `gate`, each with its place."""

    qubits: tuple[int, ...]
    gate: Gate
    places: Sequence[Place]
    swaps: bool = False
    """Whether a swap was taken out. The last part then undoes it."""

    @classmethod
    def of(cls, qubits: tuple[int, ...], gate: Gate, place: Place) -> Run:
        return cls(qubits, composed(gate.width, ((gate, tuple(range(gate.width))),)), (place,))

    @property
    def place(self) -> Place:
        return self.places[0]


class UnboundRotation(NamedTuple):
    """A Z rotation by `factor` times a term of unbound parameters."""

    qubits: tuple[int, ...]
    term: Term
    factor: Fraction
    place: Place


class WholeGate(NamedTuple):
    """A gate that is known only by its key, and by the qubits on which it commutes with Z."""

    qubits: tuple[int, ...]
    key: Hashable
    is_diagonal: tuple[bool, ...]
    place: Place


class PhaseOnCube(NamedTuple):
    """The states in which the qubits have these values get a phase."""

    qubits: tuple[int, ...]
    values: tuple[int, ...]
    angle: Any
    """A float, or else the exact factor of a term."""
    term: Term
    place: Place


class ExpectZero(NamedTuple):
    """The steps around it were rewritten in a way that holds only if its qubit is in |0>."""

    qubits: tuple[int, ...]
    place: Place


class Correction(NamedTuple):
    """One of two gates on one qubit, chosen by a protocol bit."""

    qubits: tuple[int, ...]
    gates: tuple[Gate, Gate]
    clbit: int
    measurement: Place
    place: Place
    inner_places: tuple[Sequence[Place], Sequence[Place]]
    """Those of the parts of each gate."""


class BasisProbe(NamedTuple):
    """Asks for a basis of one qubit in which a Pauli error leaves its protocol recognisable."""

    qubits: tuple[int, ...]
    key: Hashable
    place: Place


class ReducedBlock(NamedTuple):
    """A body of control flow, or a whole circuit."""

    ops: list[Any]
    jump: Jump | None = None


class Flow(NamedTuple):
    """Control flow on logical qubits, whose bodies are reduced."""

    qubits: tuple[int, ...]
    source: Branch | While | For
    bodies: Sequence[ReducedBlock]
    jumps_out: bool
    """Whether it holds a `break` or `continue` of a loop around it."""

    @property
    def place(self) -> Place:
        return self.source.place


class Discard(NamedTuple):
    """A reset outside control flow. What the qubit holds next is another logical wire."""

    qubits: tuple[int, ...]
    place: Place
