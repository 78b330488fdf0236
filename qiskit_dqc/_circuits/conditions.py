"""The classical side of control flow and `store`: which bits they read and write."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import reduce

from qiskit.circuit import (
    ClassicalRegister,
    Clbit,
    IfElseOp,
    Instruction,
    QuantumCircuit,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr, types

from qiskit_dqc._support.errors import DistributionError

VARIABLES = -1
"""The classical wire that stands for all real-time variables together."""
Comparison = tuple[Clbit | ClassicalRegister, int]


def cells_in(value: object) -> Iterator[Clbit | expr.Var]:
    """The clbits and variables that a condition, a switch target or an expression names."""
    if isinstance(value, tuple):
        yield from cells_in(value[0])
    elif isinstance(value, Clbit):
        yield value
    elif isinstance(value, ClassicalRegister):
        yield from value
    elif isinstance(value, expr.Expr):
        for variable in expr.iter_vars(value):
            yield from [variable] if variable.standalone else cells_in(variable.var)


def wires_in(value: object, index: Mapping[Clbit, int]) -> Iterator[int]:
    """The same as numbered wires, with `VARIABLES` for any variable."""
    return (index[cell] if isinstance(cell, Clbit) else VARIABLES for cell in cells_in(value))


def tested_value(operation: Instruction) -> object:
    """What control flow branches on, or `None`."""
    if isinstance(operation, SwitchCaseOp):
        return operation.target
    return operation.condition if isinstance(operation, IfElseOp | WhileLoopOp) else None


def on_outer_bits(
    operation: Instruction, index: Mapping[Clbit, int], outer: QuantumCircuit
) -> Instruction:
    """Restate an operation from a definition or a body on the bits of the whole circuit."""
    rebase = _Rebase(index, outer)
    if isinstance(operation, Store):
        return Store(rebase.store_target(operation.lvalue), rebase(operation.rvalue))
    if isinstance(operation, SwitchCaseOp):
        cases = operation.cases_specifier()
        return SwitchCaseOp(rebase(operation.target), cases, label=operation.label)
    if isinstance(operation, IfElseOp | WhileLoopOp):
        kind = IfElseOp if isinstance(operation, IfElseOp) else WhileLoopOp
        return kind(rebase(operation.condition), *operation.blocks, label=operation.label)
    return operation


class _Rebase(expr.ExprVisitor):
    """Maps a condition to the outer bits. A register that has no equal there is spelled out."""

    def __init__(self, index: Mapping[Clbit, int], outer: QuantumCircuit) -> None:
        self.index, self.outer = index, outer

    def __call__(self, value: object) -> object:
        if isinstance(value, expr.Expr):
            return value.accept(self)
        if isinstance(value, Clbit):
            return self.outer.clbits[self.index[value]]
        if isinstance(value, tuple):
            target, wanted = value
            if isinstance(target, Clbit) or self.register_for(target) is not None:
                return self(target), wanted
            tests = [
                expr.lift(self(bit)) if wanted >> i & 1 else expr.logic_not(self(bit))
                for i, bit in enumerate(target)
            ]
            return expr.lift(False) if wanted >> len(tests) else reduce(expr.logic_and, tests)
        assert isinstance(value, ClassicalRegister)
        register = self.register_for(value)
        if register is not None:
            return register
        kind = types.Uint(value.size)
        digits = [expr.shift_left(expr.cast(self(bit), kind), i) for i, bit in enumerate(value)]
        return reduce(expr.bit_or, digits)

    def store_target(self, target: expr.Expr) -> object:
        """Rebase what a `store` writes to, for which no computed value can stand."""
        written = next(expr.iter_vars(target.target if isinstance(target, expr.Index) else target))
        if not isinstance(written.var, ClassicalRegister) or self.register_for(written.var):
            return self(target)
        if isinstance(target, expr.Index) and isinstance(target.index, expr.Value):
            if target.index.value >= written.var.size:
                raise DistributionError(
                    f"A nested block stores to bit {target.index.value} of its register "
                    f"{written.var.name!r}, which has only {written.var.size}."
                )
            return expr.lift(self(written.var[target.index.value]))
        raise DistributionError(
            f"A nested block stores to its register {written.var.name!r}, whose bits form no "
            "register of the whole circuit: pass it one whole register."
        )

    def register_for(self, inner: ClassicalRegister) -> ClassicalRegister | None:
        bits = [self(bit) for bit in inner]
        holders = [r for r, _ in self.outer.find_bit(bits[0]).registers] if bits else [inner]
        return next((register for register in holders if list(register) == bits), None)

    def visit_generic(self, node: expr.Expr, /) -> expr.Expr:
        return node

    def visit_var(self, node: expr.Var, /) -> expr.Expr:
        return node if node.standalone else expr.lift(self(node.var))

    def visit_unary(self, node: expr.Unary, /) -> expr.Expr:
        return expr.Unary(node.op, self(node.operand), node.type)

    def visit_binary(self, node: expr.Binary, /) -> expr.Expr:
        return expr.Binary(node.op, self(node.left), self(node.right), node.type)

    def visit_cast(self, node: expr.Cast, /) -> expr.Expr:
        return expr.Cast(self(node.operand), node.type, implicit=node.implicit)

    def visit_index(self, node: expr.Index, /) -> expr.Expr:
        return expr.Index(self(node.target), self(node.index), node.type)


def as_comparison(condition: Comparison | expr.Expr) -> Comparison | None:
    """A condition as (bit or register, value), or None if it is more than that."""
    if isinstance(condition, tuple):
        return condition[0], int(condition[1])
    if (subject := as_bits(condition)) is not None:
        return subject, 1
    if isinstance(condition, expr.Unary):
        return _opposite(as_comparison(condition.operand))
    if isinstance(condition, expr.Cast):
        subject = as_bits(condition.operand)
        return None if subject is None else _opposite((subject, 0))
    if not isinstance(condition, expr.Binary) or condition.op.name not in ("EQUAL", "NOT_EQUAL"):
        return None
    for side, other in ((condition.left, condition.right), (condition.right, condition.left)):
        if isinstance(other, expr.Value) and (subject := as_bits(side)) is not None:
            if isinstance(subject, Clbit) and other.value > 1:
                return None
            comparison = subject, int(other.value)
            return comparison if condition.op.name == "EQUAL" else _opposite(comparison)
    return None


def as_bits(node: expr.Expr) -> Clbit | ClassicalRegister | None:
    """The bit or register whose value an expression is, if it is no more than that."""
    node = without_widening(node)
    if isinstance(node, expr.Var) and not node.standalone:
        return node.var
    if isinstance(node, expr.Index) and isinstance(node.index, expr.Value):
        register = as_bits(node.target)
        if isinstance(register, ClassicalRegister) and node.index.value < len(register):
            return register[node.index.value]
    return None


def without_widening(node: expr.Expr) -> expr.Expr:
    """An expression without the outer casts that only keep or widen an integer's type."""
    while isinstance(node, expr.Cast):
        inner, outer = node.operand.type, node.type
        is_wider = outer.kind is types.Uint and (
            inner.kind is types.Bool or (inner.kind is types.Uint and inner.width <= outer.width)
        )
        if inner != outer and not is_wider:
            break
        node = node.operand
    return node


def _opposite(comparison: Comparison | None) -> Comparison | None:
    """Only a single bit has one value that is the opposite of another."""
    if comparison is None:
        return None
    subject, value = comparison
    is_single = isinstance(subject, Clbit) or len(subject) == 1
    return (subject, 1 - value) if is_single and value <= 1 else None
