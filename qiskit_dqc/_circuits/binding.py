"""Bind a circuit's parameters, and leave the circuit as it was."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

from qiskit.circuit import AnnotatedOperation, Operation, Parameter, QuantumCircuit

from qiskit_dqc._circuits.definitions import with_operations
from qiskit_dqc._circuits.operations import is_unbound
from qiskit_dqc._circuits.qiskit_internals import built_definition


def bound(circuit: QuantumCircuit, values: Mapping[Parameter, Any]) -> QuantumCircuit:
    """Use this for `assign_parameters`, which binds the gates inside control flow in place."""
    return with_operations(circuit, unshared).assign_parameters(values)


def unshared(operation: Operation) -> Operation:
    """The operation if it is bound, and else a copy that shares no unbound gate with it."""
    if not is_unbound(operation):
        return operation
    if isinstance(operation, AnnotatedOperation):
        return AnnotatedOperation(unshared(operation.base_op), list(operation.modifiers))
    duplicate = copy.deepcopy(operation)
    if (definition := built_definition(duplicate)) is not None:
        duplicate.definition = with_operations(definition, unshared)
    return duplicate
