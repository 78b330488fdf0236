"""Open the user's own instructions, which Qiskit and Aer would take by their names."""

from __future__ import annotations

from qiskit.circuit import BoxOp, CircuitInstruction, Instruction, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from qiskit_dqc._epr import EPRGate
from qiskit_dqc._program.definitions import definition_of
from qiskit_dqc._program.items import module_of
from qiskit_dqc._program.size import check_depth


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


def _custom_definition(operation: Instruction) -> QuantumCircuit | None:
    if not isinstance(operation, Instruction) or isinstance(operation, EPRGate):
        return None
    if module_of(operation).startswith(("qiskit.circuit.library", "qiskit_aer.")):
        return None
    definition = definition_of(operation)
    # A pair that was read from a file is an ordinary gate of this name.
    return None if operation.name == "epr" and _makes_a_pair(definition) else definition


def _makes_a_pair(definition: QuantumCircuit | None) -> bool:
    if definition is None or definition.num_qubits != 2:
        return False
    try:
        return Statevector(definition).equiv(Statevector(EPRGate()))
    except QiskitError:
        return False
