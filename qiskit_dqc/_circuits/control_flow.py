"""The walker of control flow: read, or rewrite, every instruction of a circuit and its bodies."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

from qiskit.circuit import CircuitInstruction, Parameter, QuantumCircuit, Qubit

from qiskit_dqc._circuits.qiskit_internals import append_unchecked

LOOPS = ("for_loop", "while_loop")
JUMPS = ("break_loop", "continue_loop")

Wires = Mapping[Qubit, int]
"""The index in the outermost circuit of each qubit of a block."""
Rewrite = Callable[[CircuitInstruction, Wires], CircuitInstruction | QuantumCircuit | None]
"""Gives another instruction, a circuit on the instruction's bits, or `None` to keep it."""


def walk(
    block: QuantumCircuit, qubits: Sequence[int] | None = None, *, narrowest: int = 0
) -> Iterator[tuple[CircuitInstruction, Wires]]:
    """Each instruction, and after control flow those of its bodies.

    Control flow on fewer than `narrowest` qubits is not entered. Most of it is corrections on one
    qubit, and Qiskit is slow to hand out a body.
    """
    wires = _wires_of(block, qubits)
    for instruction in block.data:
        yield instruction, wires
        if instruction.is_control_flow() and len(instruction.qubits) >= narrowest:
            for body in instruction.operation.blocks:
                yield from walk(body, indices(instruction, wires), narrowest=narrowest)


def rewritten(
    block: QuantumCircuit, rewrite: Rewrite, qubits: Sequence[int] | None = None
) -> QuantumCircuit:
    """The block with `rewrite` applied to each instruction: the same object if none changed.

    Control flow is offered to `rewrite` after its bodies have been rewritten.
    """
    wires = _wires_of(block, qubits)
    changes: dict[int, CircuitInstruction | QuantumCircuit] = {}
    for position, instruction in enumerate(block.data):
        if instruction.is_control_flow():
            operation, on = instruction.operation, indices(instruction, wires)
            old_bodies = operation.blocks
            bodies = [rewritten(body, rewrite, on) for body in old_bodies]
            if any(new is not old for new, old in zip(bodies, old_bodies, strict=True)):
                instruction = instruction.replace(operation=operation.replace_blocks(bodies))
                changes[position] = instruction
        if (replacement := rewrite(instruction, wires)) is not None:
            changes[position] = replacement
    if not changes:
        return block
    out = block.copy_empty_like()
    for position, instruction in enumerate(block.data):
        change = changes.pop(position, instruction)
        if isinstance(change, QuantumCircuit):
            out.compose(change, instruction.qubits, instruction.clbits, inplace=True, copy=False)
        else:
            append_unchecked(out, change)
    return out


def indices(instruction: CircuitInstruction, wires: Wires) -> tuple[int, ...]:
    """The instruction's qubits in the outermost circuit."""
    return tuple([wires[qubit] for qubit in instruction.qubits])


def free_parameters(circuit: QuantumCircuit) -> list[Parameter]:
    """The parameters that need a value. Qiskit 2.1 also lists those that count a loop."""
    if not circuit.num_parameters:
        return []
    loops = (
        each for each, _ in walk(circuit) if each.name == "for_loop" and each.is_control_flow()
    )
    counters = {loop.operation.params[1] for loop in loops}
    return [parameter for parameter in circuit.parameters if parameter not in counters]


def _wires_of(block: QuantumCircuit, qubits: Sequence[int] | None) -> Wires:
    return dict(
        zip(block.qubits, range(block.num_qubits) if qubits is None else qubits, strict=True)
    )
