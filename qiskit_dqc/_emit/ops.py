"""A distributed circuit as plain lists, between the protocols and the Qiskit circuit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    IfElseOp,
    Instruction,
    Measure,
    ParameterExpression,
    QuantumCircuit,
    Reset,
)
from qiskit.circuit.classical import expr
from qiskit.circuit.library import CXGate, SwapGate

from qiskit_dqc._circuits.aer_directives import is_subsystem_save
from qiskit_dqc._circuits.control_flow import LOOPS
from qiskit_dqc._circuits.epr import EPRGate
from qiskit_dqc._program.items import Listing


class Op(NamedTuple):
    """An instruction on the network's qubits. The bits inside `instruction` are ignored.

    The user's clbits keep their numbers. Protocol bit `num_clbits + c` belongs to the
    communication qubit `c`.
    """

    instruction: CircuitInstruction
    qubits: tuple[int, ...]
    clbits: tuple[int, ...] = ()
    bodies: tuple[Body, ...] = ()
    """New bodies for nested control flow, which then spans whatever they touch as well."""

    def jumps_out(self) -> bool:
        """Whether it holds a `break` or `continue` that belongs to a loop around it."""
        is_loop = self.instruction.name in LOOPS
        return not is_loop and any(body.listing.jumps_out() for body in self.bodies)


class Body(NamedTuple):
    """Ops on the network's qubits, which leave every qubit in the slot where they found it.

    If the body ends in a jump, they leave it where the loop found it.
    """

    ops: list[Op]
    listing: Listing
    """The user's body, for its phase, variables and jump."""


@dataclass(frozen=True)
class Emission:
    """All ops, and the physical qubit on which each logical qubit starts and ends."""

    ops: list[Op]
    initial_layout: tuple[int, ...]
    final_layout: tuple[int, ...]
    phase: float | ParameterExpression
    """The global phase, with that of every definition that was unrolled."""


CX, SWAP, EPR = (CircuitInstruction(gate()) for gate in (CXGate, SwapGate, EPRGate))
MEASURE, RESET = CircuitInstruction(Measure()), CircuitInstruction(Reset())

# These stand for what `assemble` writes out, and are told apart by identity.
SHIFT = CircuitInstruction(Instruction("shift", 2, 0, []))
"""Move the first qubit's state into the second, which is |0>, leaving |0> behind."""
X_IF = CircuitInstruction(Instruction("x_if", 1, 1, []))
Y_IF = CircuitInstruction(Instruction("y_if", 1, 1, []))
Z_IF = CircuitInstruction(Instruction("z_if", 1, 1, []))
"""A correction: the Pauli gate, if the protocol bit is 1."""
BODY_IF = CircuitInstruction(IfElseOp(expr.lift(True), QuantumCircuit()))
"""A correction of several gates, which are its body."""


def all_ops(ops: Iterable[Op]) -> Iterator[Op]:
    """Every op, also those inside bodies."""
    for op in ops:
        yield op
        for body in op.bodies:
            yield from all_ops(body.ops)


def needs_no_edge(op: Op) -> bool:
    """Whether this is a barrier or a save, whose qubits can be anywhere."""
    if op.instruction.name == "barrier":
        return isinstance(op.instruction.operation, Barrier)
    return is_subsystem_save(op.instruction)


def count_two_qubit_gates(ops: Iterable[Op]) -> int:
    """The local ones. A shift counts as its two CX gates, and a swap as three."""
    weights = {id(SHIFT): 2, id(SWAP): 3, id(EPR): 0}
    return sum(
        weights.get(id(op.instruction), 1)
        for op in all_ops(ops)
        if len(op.qubits) == 2 and not op.bodies and not needs_no_edge(op)
    )
