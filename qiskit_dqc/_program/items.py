"""A circuit as a flat list of instructions on numbered wires, and the resets at its start."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, Instruction, ParameterExpression, QuantumCircuit

from qiskit_dqc._circuits.conditions import VARIABLES
from qiskit_dqc._circuits.control_flow import LOOPS
from qiskit_dqc._program.model import WideGates


class Item(NamedTuple):
    """An instruction on numbered qubits and clbits. The bits inside `instruction` are ignored."""

    instruction: CircuitInstruction
    qubits: tuple[int, ...]
    clbits: tuple[int, ...] = ()
    reads: tuple[int, ...] = ()
    writes: tuple[int, ...] = ()
    """The classical wires that it writes. `reads` has those that it only reads."""
    bodies: tuple[Listing, ...] = ()
    """The bodies of control flow. Their qubits index `qubits`; their clbits are the circuit's."""
    qft: int = 0
    """The number of the library QFT that it came from, or 0."""

    def touched_clbits(self) -> tuple[int, ...]:
        return tuple(sorted({*self.clbits, *self.reads, *self.writes} - {VARIABLES}))

    def jumps_out(self) -> bool:
        """Whether it holds a `break` or `continue` that belongs to a loop around it."""
        return any(map(Listing.jumps_out, self.bodies)) and self.instruction.name not in LOOPS


class WideGate(NamedTuple):
    first_choice: WideGates
    """The least that distributes it by functions."""
    controls: int


@dataclass
class Listing:
    """A circuit, or one body of control flow, unrolled to a list of items and a global phase."""

    circuit: QuantumCircuit
    items: list[Item] = field(default_factory=list)
    phase: float | ParameterExpression = 0.0
    jump: type[Instruction] | None = None
    """`BreakLoopOp` or `ContinueLoopOp`, where the body ends in one."""
    prologue: list[Item] = field(default_factory=list)
    """What was taken out of `items` to run before the plan, where the qubits start."""
    has_conditionals: bool = False
    """Of a whole circuit: whether any of its gates, also in a body, go by functions."""
    prepares_states: bool = False
    """Of a whole circuit: whether a `StatePreparation` was taken apart."""
    other_wide_gates: set[WideGate] = field(default_factory=set)
    """Of a whole circuit: those that would go by functions under a wider choice."""
    gates_as_written: int = 0
    """Of a whole circuit: the longest of Qiskit's definitions that could replace one of ours."""

    def jumps_out(self) -> bool:
        return self.jump is not None or any(item.jumps_out() for item in self.items if item.bodies)


def has_prologue(items: Sequence[Item]) -> bool:
    return any(items[index].instruction.name == "reset" for index in _before_any_meeting(items))


def split_prologue(items: Sequence[Item]) -> tuple[list[Item], list[Item]]:
    """Set apart each reset of a qubit that has met no other, with all that must precede it."""
    taken: set[int] = set()
    waited_for: set[int] = set()
    for index in reversed(list(_before_any_meeting(items))):
        item = items[index]
        if item.instruction.name == "reset" or not waited_for.isdisjoint(item.qubits):
            taken.add(index)
            waited_for.update(item.qubits)
    rest = [item for index, item in enumerate(items) if index not in taken]
    return [items[index] for index in sorted(taken)], rest


def _before_any_meeting(items: Sequence[Item]) -> Iterator[int]:
    """The items that need no pair and no clbit, and that follow only such items."""
    busy: set[int] = set()
    for index, item in enumerate(items):
        if busy.isdisjoint(item.qubits) and (
            item.instruction.name in ("reset", "barrier", "delay")
            or (len(item.qubits) == 1 and item.instruction.is_standard_gate())
        ):
            yield index
        else:
            busy.update(item.qubits)
