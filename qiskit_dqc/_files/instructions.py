"""What the OpenQASM reader, the writer and the check of written files ask of an instruction."""

from __future__ import annotations

from collections.abc import Iterator

from qiskit.circuit import ClassicalRegister, Clbit, Gate, Instruction, Parameter, QuantumCircuit
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError

from qiskit_dqc._files.names import STANDARD_GATES

Comparison = tuple[Clbit | ClassicalRegister, int]


def is_standard(operation: Instruction) -> bool:
    """Whether this is the gate of Qiskit's library that its name says, not a namesake."""
    standard = STANDARD_GATES.get(operation.name)
    return standard is not None and getattr(operation, "base_class", None) is standard.base_class


def definition_of(operation: Instruction) -> QuantumCircuit | None:
    """The definition, if need be from the matrix. None for an opaque instruction."""
    definition = getattr(operation, "definition", None)
    if definition is None and isinstance(operation, Gate):
        try:
            return UnitaryGate(operation.to_matrix()).definition
        except QiskitError:
            return None
    return definition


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
    """An expression without the outer casts that change neither its value nor its being whole."""
    while isinstance(node, expr.Cast):
        inner, outer = node.operand.type, node.type
        is_wider = outer.kind is types.Uint and (
            inner.kind is types.Bool or (inner.kind is types.Uint and inner.width <= outer.width)
        )
        if inner != outer and not is_wider:
            break
        node = node.operand
    return node


def in_qasm_unit(length: float, unit: str) -> tuple[float, str]:
    """A length of time in a unit that OpenQASM 3 has. It lacks picoseconds."""
    return (length / 1000, "ns") if unit == "ps" else (length, unit)


def free_parameters(circuit: QuantumCircuit) -> list[Parameter]:
    """The parameters that need a value. Qiskit 2.1 also lists those that count a loop."""
    if not circuit.parameters:
        return []
    counters = set(_counters(circuit))
    return [parameter for parameter in circuit.parameters if parameter not in counters]


def _counters(circuit: QuantumCircuit) -> Iterator[Parameter]:
    for item in circuit.data:
        if item.is_control_flow():
            if item.name == "for_loop" and isinstance(item.operation.params[1], Parameter):
                yield item.operation.params[1]
            for block in item.operation.blocks:
                yield from _counters(block)


def _opposite(comparison: Comparison | None) -> Comparison | None:
    """Only a single bit has one value that is the opposite of another."""
    if comparison is None:
        return None
    subject, value = comparison
    is_single = isinstance(subject, Clbit) or len(subject) == 1
    return (subject, 1 - value) if is_single and value <= 1 else None
