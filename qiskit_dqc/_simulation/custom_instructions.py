"""Open the user's own instructions, which Qiskit and Aer would take by their names."""

from __future__ import annotations

from qiskit.circuit import (
    BoxOp,
    BreakLoopOp,
    CircuitInstruction,
    ContinueLoopOp,
    Instruction,
    Operation,
    QuantumCircuit,
)
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from qiskit_dqc._circuits.definitions import borrows_name, definition_of
from qiskit_dqc._circuits.epr import EPRGate
from qiskit_dqc._circuits.operations import module_of
from qiskit_dqc._circuits.size import check_depth
from qiskit_dqc._support.errors import DistributionError

_KNOWN = (EPRGate, BreakLoopOp, ContinueLoopOp)
_NAMESAKES = {**get_standard_gate_name_mapping(), "epr": EPRGate()}


def with_definitions_as_boxes(block: QuantumCircuit, depth: int = 0) -> QuantumCircuit:
    """The block with a box in place of each custom instruction: the same object if it has none."""
    check_depth(depth, block.name)
    changed: dict[int, CircuitInstruction] = {}
    for position, item in enumerate(block.data):
        if item.is_standard_gate():
            continue
        operation = item.operation
        if item.is_control_flow():
            blocks = operation.blocks
            bodies = [with_definitions_as_boxes(body, depth + 1) for body in blocks]
            if any(new is not old for new, old in zip(bodies, blocks, strict=True)):
                changed[position] = item.replace(operation=operation.replace_blocks(bodies))
        elif (definition := _custom_definition(operation)) is not None:
            box = BoxOp(with_definitions_as_boxes(definition, depth + 1))
            changed[position] = CircuitInstruction(box, item.qubits, item.clbits)
    if not changed:
        return block
    out = block.copy_empty_like()
    for position, item in enumerate(block.data):
        out._append(changed.get(position, item))
    return out


def _custom_definition(operation: Operation) -> QuantumCircuit | None:
    if not isinstance(operation, Instruction) or isinstance(operation, _KNOWN):
        return None
    if module_of(operation).startswith(("qiskit.circuit.library", "qiskit_aer.")):
        return None
    definition = definition_of(operation)
    if definition is None and borrows_name(operation):
        return _definition_by_name(operation)
    # A pair that was read from a file is an ordinary gate of this name.
    return None if operation.name == "epr" and _makes_a_pair(definition) else definition


def _definition_by_name(opaque: Instruction) -> QuantumCircuit:
    """An instruction without a definition is taken for its namesake, if it has that one's shape."""
    namesake = _NAMESAKES.get(opaque.name)
    if opaque.name == "barrier":
        return QuantumCircuit(opaque.num_qubits, opaque.num_clbits)
    if namesake is None or _shape(namesake) != _shape(opaque):
        raise DistributionError(
            f"The custom instruction {opaque.name!r} is not Qiskit's of that name, so it cannot "
            "be simulated: give it a definition."
        )
    definition = QuantumCircuit(opaque.num_qubits, opaque.num_clbits)
    operation = namesake.base_class(*opaque.params).to_mutable()
    operation.label = opaque.label
    definition.append(operation, definition.qubits, definition.clbits)
    return definition


def _shape(operation: Instruction) -> tuple[int, int, int]:
    return operation.num_qubits, operation.num_clbits, len(operation.params)


def _makes_a_pair(definition: QuantumCircuit | None) -> bool:
    if definition is None or definition.num_qubits != 2:
        return False
    try:
        return Statevector(definition).equiv(Statevector(EPRGate()))
    except QiskitError:
        return False
