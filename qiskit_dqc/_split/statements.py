"""A distributed circuit as a tree of statements, each with the bits that it reads and writes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from qiskit.circuit import (
    BoxOp,
    CircuitInstruction,
    Clbit,
    Delay,
    Measure,
    QuantumCircuit,
    Qubit,
    Store,
)
from qiskit.circuit.classical import expr

from qiskit_dqc._circuits.bodies import on_bits
from qiskit_dqc._circuits.conditions import as_bits, cells_in, tested_value
from qiskit_dqc._circuits.control_flow import JUMPS
from qiskit_dqc._circuits.messages import MESSAGES
from qiskit_dqc._support.errors import DistributionError

Cell: TypeAlias = Clbit | expr.Var | expr.Stretch


@dataclass(eq=False, slots=True)
class Statement:
    instruction: CircuitInstruction
    qpus: set[int]
    """The QPUs that run it. For a statement without qubits of its own, `assign_qpus` finds them."""
    reads: tuple[Cell, ...] = ()
    writes: tuple[Cell, ...] = ()
    bodies: tuple[Block, ...] = ()

    @property
    def is_jump(self) -> bool:
        return self.instruction.name in JUMPS

    def inner(self) -> Iterator[Statement]:
        """The statements of its bodies, at any depth."""
        for body in self.bodies:
            for statement in body.statements:
                yield statement
                yield from statement.inner()


class Block(NamedTuple):
    circuit: QuantumCircuit
    statements: list[Statement]


def block_of(block: QuantumCircuit, whole: QuantumCircuit, owners: Mapping[Qubit, int]) -> Block:
    """Read `whole`, or one of its bodies. `owners` has the QPU of each qubit."""
    return Block(block, [_statement_of(each, whole, owners) for each in block.data])


def _statement_of(
    instruction: CircuitInstruction, whole: QuantumCircuit, owners: Mapping[Qubit, int]
) -> Statement:
    if instruction.is_control_flow():
        return _control_flow(instruction, whole, owners)
    qpus = {owners[qubit] for qubit in instruction.qubits}
    if len(qpus) == 1 and instruction.is_standard_gate():
        return Statement(instruction, qpus)
    if instruction.name in JUMPS:
        return Statement(instruction, set())
    _check_runs_on_a_qpu(instruction, qpus)
    operation, clbits = instruction.operation, instruction.clbits
    if isinstance(operation, Store):
        return Statement(instruction, qpus, *_cells_of_store(operation))
    if isinstance(operation, Measure):
        return Statement(instruction, qpus, writes=clbits)
    return Statement(instruction, qpus, (*clbits, *_cells_of_duration(operation)), clbits)


def _control_flow(
    instruction: CircuitInstruction, whole: QuantumCircuit, owners: Mapping[Qubit, int]
) -> Statement:
    operation, qubits, clbits = instruction.operation, instruction.qubits, instruction.clbits
    blocks = operation.blocks
    if any((tuple(block.qubits), tuple(block.clbits)) != (qubits, clbits) for block in blocks):
        # The compiler's bodies are on the outer bits. One that the user added may not be.
        instruction = on_bits(instruction, qubits, clbits, whole)
        blocks = instruction.operation.blocks
    reads = (*cells_in(tested_value(operation)), *_cells_of_duration(operation))
    bodies = tuple(block_of(block, whole, owners) for block in blocks)
    # A qubit that only idles in a box still takes the box's time.
    qpus = {owners[qubit] for qubit in qubits} if isinstance(operation, BoxOp) else set()
    return Statement(instruction, qpus, reads, (), bodies)


def _cells_of_store(store: Store) -> tuple[tuple[Cell, ...], tuple[Cell, ...]]:
    target, reads = store.lvalue, tuple(cells_in(store.rvalue))
    if (bits := as_bits(target)) is not None:
        return reads, tuple(cells_in(bits))
    if isinstance(target, expr.Index):
        # The other bits of the target keep their values, so whoever stores needs those too.
        return (*reads, *cells_in(target)), tuple(cells_in(target.target))
    return reads, tuple(cells_in(target))


def _cells_of_duration(operation: object) -> tuple[Cell, ...]:
    if not isinstance(operation, Delay | BoxOp) or operation.unit != "expr":
        return ()
    names = expr.iter_identifiers(operation.duration)
    return (*cells_in(operation.duration), *(n for n in names if isinstance(n, expr.Stretch)))


def _check_runs_on_a_qpu(instruction: CircuitInstruction, qpus: set[int]) -> None:
    name = instruction.name
    if name in MESSAGES:
        raise DistributionError(
            f"The circuit has an instruction named {name!r}, which in the program of a QPU means "
            "something else: rename it."
        )
    if name.startswith(("save_", "set_")) and instruction.is_directive():
        raise DistributionError(
            f"{name!r} is an instruction for a simulator, which no QPU can run: "
            "distribute the circuit without it."
        )
    if len(qpus) > 1 and name != "barrier" and (name, len(instruction.qubits)) != ("epr", 2):
        raise DistributionError(
            f"{name!r} acts on the QPUs {sorted(qpus)}, so no program can hold it: "
            "add it to the circuit before you distribute that."
        )
