"""Replace the user's own instructions by their definitions, as Qiskit and Aer go by names."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit.circuit import (
    BoxOp,
    BreakLoopOp,
    CircuitInstruction,
    ContinueLoopOp,
    Instruction,
    Operation,
    QuantumCircuit,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from qiskit_dqc._circuits.control_flow import Wires, rewritten
from qiskit_dqc._circuits.definitions import borrows_name, definition_of
from qiskit_dqc._circuits.epr import EPRGate
from qiskit_dqc._circuits.operations import STANDARD_GATES, module_of, primitives_of
from qiskit_dqc._circuits.size import check_depth
from qiskit_dqc._support.errors import DistributionError

_KNOWN = (EPRGate, BreakLoopOp, ContinueLoopOp)
_STANDARD_BY_NAME = {**STANDARD_GATES, "epr": EPRGate()}


def with_definitions_as_boxes(block: QuantumCircuit, depth: int = 0) -> QuantumCircuit:
    """The block with a box in place of each custom instruction: the same object if it has none."""
    check_depth(depth, block.name)

    def as_box(item: CircuitInstruction, _: Wires) -> CircuitInstruction | None:
        if item.is_standard_gate() or item.is_control_flow():
            return None
        if (definition := _custom_definition(item.operation)) is None:
            return None
        box = BoxOp(with_definitions_as_boxes(definition, depth + 1))
        return CircuitInstruction(box, item.qubits, item.clbits)

    return rewritten(block, as_box)


def _custom_definition(operation: Operation) -> QuantumCircuit | None:
    if not isinstance(operation, Instruction) or isinstance(operation, _KNOWN):
        return None
    if module_of(operation).startswith(("qiskit.circuit.library", "qiskit_aer.")):
        return None
    if primitives := primitives_of(operation):
        return _definition_by_primitives(operation, primitives)
    definition = definition_of(operation)
    if definition is None and borrows_name(operation):
        return _definition_by_name(operation)
    # A pair that was read from a file is an ordinary gate of this name.
    return None if operation.name == "epr" and _makes_a_pair(definition) else definition


def _definition_by_primitives(variant: Instruction, primitives: Sequence[str]) -> QuantumCircuit:
    """Such a variant differs from `measure` or `reset` only in its pulses."""
    definition = QuantumCircuit(1, variant.num_clbits)
    for name in primitives:
        definition.append(STANDARD_GATES[name], [0], [0] if name == "measure" else [])
    return definition


def _definition_by_name(opaque: Instruction) -> QuantumCircuit:
    """Take an opaque instruction for the standard one of its name, if their shapes agree."""
    standard = _STANDARD_BY_NAME.get(opaque.name)
    if opaque.name == "barrier":
        return QuantumCircuit(opaque.num_qubits, opaque.num_clbits)
    if standard is None or _shape(standard) != _shape(opaque):
        raise DistributionError(
            f"The custom instruction {opaque.name!r} is not Qiskit's of that name, so it cannot "
            "be simulated: give it a definition."
        )
    definition = QuantumCircuit(opaque.num_qubits, opaque.num_clbits)
    operation = standard.base_class(*opaque.params).to_mutable()
    operation.label = opaque.label
    definition.append(operation, definition.qubits, definition.clbits)
    return definition


def _shape(operation: Instruction) -> tuple[int, int, int]:
    return operation.num_qubits, operation.num_clbits, len(operation.params)


def _makes_a_pair(definition: QuantumCircuit | None) -> bool:
    if definition is None or definition.num_qubits != 2:
        return False
    try:
        return Statevector(definition).equiv(Statevector(EPRGate()), rtol=0, atol=1e-12)
    except QiskitError:
        return False
