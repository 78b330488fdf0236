"""What the OpenQASM writer and the check of written files both ask of an instruction."""

from __future__ import annotations

from qiskit.circuit import ClassicalRegister, Clbit, Gate, Instruction, QuantumCircuit
from qiskit.circuit.classical import expr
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
    subject, value = condition, 1
    if isinstance(condition, expr.Unary) and condition.op is expr.Unary.Op.LOGIC_NOT:
        subject, value = condition.operand, 0
    elif (
        isinstance(condition, expr.Binary)
        and condition.op is expr.Binary.Op.EQUAL
        and isinstance(condition.right, expr.Value)
    ):
        subject, value = condition.left, int(condition.right.value)
    if isinstance(subject, expr.Var) and not subject.standalone:
        return subject.var, value
    return None
