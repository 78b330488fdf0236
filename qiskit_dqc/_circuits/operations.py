"""What kind of thing an operation is, whatever its name says."""

from __future__ import annotations

import re

from qiskit.circuit import CircuitInstruction, ControlledGate, Gate, Operation, ParameterExpression
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping

from qiskit_dqc._circuits.qiskit_internals import built_definition

STANDARD_GATES = get_standard_gate_name_mapping()
"""Qiskit's standard gates by name, with `measure`, `reset` and `delay`."""
WIDEST_MATRIX = 6
"""The most qubits of a gate whose matrix is worked out: it has 4,096 entries."""
_VARIANT = re.compile(r"(measure|reset|measure_reset)_\d+|(measure_reset)")


def is_standard(instruction: CircuitInstruction, name: str) -> bool:
    """Whether this is the standard gate of that name, and no other gate that borrows the name."""
    return instruction.name == name and instruction.is_standard_gate()


def module_of(operation: Operation) -> str:
    """Where an operation's class is defined. The class of a singleton has no module."""
    return getattr(operation, "base_class", type(operation)).__module__ or ""


def is_library(operation: Operation) -> bool:
    return module_of(operation).startswith("qiskit.circuit.library")


def is_noise(operation: Operation) -> bool:
    """Whether this is a quantum channel, as Aer's errors and Qiskit's `Kraus` are appended."""
    if operation.name == "kraus":
        return not isinstance(operation, Gate) and built_definition(operation) is None
    return module_of(operation).startswith("qiskit_aer.noise")


def primitives_of_name(name: str) -> tuple[str, ...]:
    """What IBM's numbered variants, such as `measure_2`, do. A `measure_x` may do anything."""
    found = _VARIANT.fullmatch(name)
    return tuple((found[1] or found[2]).split("_")) if found else ()


def primitives_of(operation: Operation) -> tuple[str, ...]:
    """As `primitives_of_name`, if it has the bits for that and no definition that says else."""
    primitives = primitives_of_name(operation.name)
    is_variant = (
        primitives
        and (operation.num_qubits, operation.num_clbits) == (1, int("measure" in primitives))
        and not isinstance(operation, Gate)
        and getattr(operation, "definition", None) is None
    )
    return primitives if is_variant else ()


def has_known_action(operation: Operation) -> bool:
    """Whether a gate outside the standard set can stay whole and still show its axes."""
    if is_controlled(operation):
        return True
    if not isinstance(operation, Gate) or operation.num_qubits > WIDEST_MATRIX:
        return False
    return isinstance(operation, UnitaryGate) or (
        hasattr(operation, "__array__")
        and not is_unbound(operation)
        and not module_of(operation).startswith("qiskit.")
        and operation.definition is None
    )


def is_controlled(operation: Operation) -> bool:
    """Whether this is a small known gate under any number of controls, with no ancilla."""
    if not isinstance(operation, ControlledGate):
        return False
    base = operation.base_gate
    standard = STANDARD_GATES.get(base.name)
    return (
        operation.num_qubits == operation.num_ctrl_qubits + base.num_qubits
        and 1 <= base.num_qubits <= 2
        and isinstance(base, UnitaryGate if standard is None else standard.base_class)
        # A CU under further controls has a U of four angles as its base.
        and (standard is None or len(base.params) == len(standard.params))
    )


def is_plainly_controlled(operation: Operation) -> bool:
    """Whether `control` made it of a gate with no controlled class, and no control is open."""
    return (
        type(operation) is ControlledGate
        and operation.num_qubits == operation.num_ctrl_qubits + operation.base_gate.num_qubits
        and operation.ctrl_state == 2**operation.num_ctrl_qubits - 1
    )


def is_unbound(operation: Operation) -> bool:
    """Qiskit's `is_parameterized` misses the parameters of controlled gates."""
    return any(map(is_free, getattr(operation, "params", ())))


def is_free(value: object) -> bool:
    return isinstance(value, ParameterExpression) and bool(value.parameters)
