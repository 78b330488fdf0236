"""A circuit as a flat list of instructions on numbered wires."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, ParameterExpression, QuantumCircuit


class Item(NamedTuple):
    """An instruction. The bits inside `instruction` are stale: `qubits` and `clbits` hold."""

    instruction: CircuitInstruction
    qubits: tuple[int, ...]
    clbits: tuple[int, ...] = ()
    reads: tuple[int, ...] = ()
    writes: tuple[int, ...] = ()
    bodies: tuple[Listing, ...] = ()
    """The bodies of control flow. Their qubits count along `qubits`; their clbits are global."""
    qft: int = 0
    """The number of the library QFT that it came from, or 0."""


@dataclass
class Listing:
    """The items of a circuit, or of one body of control flow."""

    circuit: QuantumCircuit
    items: list[Item] = field(default_factory=list)
    phase: float | ParameterExpression = 0.0
    jump: str | None = None
    """`break_loop` or `continue_loop`, where the body ends in one."""
