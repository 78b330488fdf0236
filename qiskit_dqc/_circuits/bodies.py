"""Building bodies of control flow on the bits of the outer circuit itself.

Qiskit's exporters and drawers look up a body's bits in the outer circuit, and Aer misreads a body
that permutes the outer clbits.
"""

from __future__ import annotations

from collections.abc import Sequence

from qiskit.circuit import CircuitInstruction, Clbit, QuantumCircuit, Qubit, Store

from qiskit_dqc._circuits.binding import unshared
from qiskit_dqc._circuits.conditions import on_outer_bits
from qiskit_dqc._circuits.operations import is_unbound
from qiskit_dqc._circuits.qiskit_internals import append_unchecked


def empty_body(
    original: QuantumCircuit,
    qubits: Sequence[Qubit],
    clbits: Sequence[Clbit],
    outer: QuantumCircuit,
) -> QuantumCircuit:
    """A body on these bits of `outer`, with their whole registers and the scope of `original`."""
    within = set(clbits)
    touched = dict.fromkeys(r for clbit in clbits for r, _ in outer.find_bit(clbit).registers)
    registers = [register for register in touched if within.issuperset(register)]
    body = QuantumCircuit(list(qubits), list(clbits), *registers, name="body")
    copy_scope(original, body)
    return body


def copy_scope(original: QuantumCircuit, block: QuantumCircuit) -> None:
    """Give `block` the variables and stretches of the circuit that it replaces."""
    for variable in original.iter_input_vars():
        block.add_input(variable)
    for captured in original.iter_captures():
        block.add_capture(captured)
    for variable in original.iter_declared_vars():
        block.add_uninitialized_var(variable)
    for stretch in original.iter_declared_stretches():
        block.add_stretch(stretch)


def on_bits(
    instruction: CircuitInstruction,
    qubits: Sequence[Qubit],
    clbits: Sequence[Clbit],
    outer: QuantumCircuit,
) -> CircuitInstruction:
    """One of the user's instructions on these bits of `outer`, and its bodies with it."""
    if instruction.is_control_flow():
        operation = instruction.operation
        blocks = [_rebased(block, qubits, clbits, outer) for block in operation.blocks]
        return CircuitInstruction(operation.replace_blocks(blocks), qubits, blocks[0].clbits)
    if not instruction.is_standard_gate() and is_unbound(instruction):
        # Binding the output in place must not reach the input's gate.
        return CircuitInstruction(unshared(instruction.operation), qubits, clbits)
    return instruction.replace(qubits=qubits, clbits=clbits)


def _rebased(
    block: QuantumCircuit, qubits: Sequence[Qubit], clbits: Sequence[Clbit], outer: QuantumCircuit
) -> QuantumCircuit:
    qubit_of = dict(zip(block.qubits, qubits, strict=True))
    wire_of = {own: outer.find_bit(c).index for own, c in zip(block.clbits, clbits, strict=True)}
    body = empty_body(block, qubits, [outer.clbits[c] for c in sorted(wire_of.values())], outer)
    body.global_phase = block.global_phase
    for instruction in block.data:
        on = [qubit_of[qubit] for qubit in instruction.qubits]
        into = [outer.clbits[wire_of[clbit]] for clbit in instruction.clbits]
        if instruction.is_control_flow() or isinstance(instruction.operation, Store):
            instruction = CircuitInstruction(on_outer_bits(instruction.operation, wire_of, outer))
        append_unchecked(body, on_bits(instruction, on, into, outer))
    return body
