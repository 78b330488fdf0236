"""Restate conditions and stores on the outermost circuit's clbits, the only form Aer gets right."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qiskit.circuit import ClassicalRegister, Clbit, QuantumCircuit
from qiskit.circuit.classical import expr, types

from qiskit_dqc._errors import DistributionError

Storage = Mapping[expr.Var, Clbit | ClassicalRegister]


def storage_for_variables(circuit: QuantumCircuit) -> dict[expr.Var, Clbit | ClassicalRegister]:
    """New clbits for every variable that the circuit or one of its bodies declares."""
    for variable in circuit.iter_input_vars():
        raise DistributionError(
            f"The input variable {variable.name!r} has no value: declare it with add_var."
        )
    storage = {variable: _storage_for(variable) for variable in circuit.iter_declared_vars()}
    for item in circuit.data:
        if item.is_control_flow():
            for body in item.operation.blocks:
                storage.update(storage_for_variables(body))
    return storage


def _storage_for(variable: expr.Var) -> Clbit | ClassicalRegister:
    if variable.type.kind is types.Bool:
        return Clbit()
    if variable.type.kind is types.Uint:
        return ClassicalRegister(variable.type.width)
    raise DistributionError(
        f"The variable {variable.name!r} is a {variable.type}: Aer holds only Bool and Uint."
    )


def on_outer_bits(value: Any, outer: Mapping[Clbit, Clbit], storage: Storage) -> Any:
    """A condition, register, clbit or expression of a body, with its clbits replaced by `outer`."""

    def restated(node: Any) -> Any:
        match node:
            case Clbit():
                return outer[node]
            case ClassicalRegister():
                bits = [outer[bit] for bit in node]
                return node if bits == list(node) else ClassicalRegister(bits=bits)
            case (tested, wanted):
                return restated(tested), wanted
            case expr.Var():
                return expr.lift(storage[node] if node.standalone else restated(node.var))
            case expr.Cast():
                return expr.Cast(restated(node.operand), node.type, implicit=node.implicit)
            case expr.Unary():
                return expr.Unary(node.op, restated(node.operand), node.type)
            case expr.Binary():
                return expr.Binary(node.op, restated(node.left), restated(node.right), node.type)
            case expr.Index(target=expr.Var(), index=expr.Value()):
                return expr.lift(restated(node.target).var[node.index.value])
            case expr.Value():
                return node
        raise DistributionError(f"Aer cannot evaluate {node}: write it with bits and registers.")

    return restated(value)
