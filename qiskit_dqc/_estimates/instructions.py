"""A circuit as plain instructions on numbered bits, read once for all the estimates."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from qiskit_dqc._circuits.conditions import cells_in, tested_value

SAVE = "save"
"""The name for any of Aer's instructions that save a state."""
VACATED = "dqc_vacated"
"""The label, and then the name, of a barrier which says that its qubit is back in |0>."""

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}


class PlainInstruction(NamedTuple):
    """`reads` and `writes` hold clbit indices and variables. Only a delay has `seconds`.

    Control flow reads what it tests, and then what its bodies read without measuring it first.
    """

    name: str
    qubits: tuple[int, ...]
    reads: tuple[Hashable, ...] = ()
    writes: tuple[Hashable, ...] = ()
    bodies: tuple[Instructions, ...] = ()
    repeats: int = 1
    seconds: float | None = None


Instructions = Sequence[PlainInstruction]


def plain_instructions(circuit: QuantumCircuit) -> Instructions:
    """The instructions of a circuit, with the bodies of control flow restated on its own bits."""
    return _plain_block(circuit, range(circuit.num_qubits), range(circuit.num_clbits))


def flattened(items: Instructions) -> Iterator[PlainInstruction]:
    """Every instruction, also those inside bodies."""
    for item in items:
        yield item
        for body in item.bodies:
            yield from flattened(body)


def holds_pairs(item: PlainInstruction) -> bool:
    """Whether it is a pair, or control flow with one inside."""
    return len(item.qubits) > 1 and any(inner.name == "epr" for inner in flattened([item]))


def unrolled_size(items: Instructions) -> int:
    """How many instructions there are, if each loop that holds pairs is written out."""
    return len(items) + sum(
        item.repeats * sum(map(unrolled_size, item.bodies))
        for item in items
        if item.bodies and holds_pairs(item)
    )


def _plain_block(
    block: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int]
) -> Instructions:
    index: dict[Any, int] = dict(zip(block.qubits, qubits, strict=True))
    index.update(zip(block.clbits, clbits, strict=True))
    return tuple(_plain(item, index) for item in block.data)


def _plain(item: CircuitInstruction, index: Mapping[Any, int]) -> PlainInstruction:
    name, qubits = item.name, tuple(index[qubit] for qubit in item.qubits)
    if item.is_standard_gate():
        return PlainInstruction(name, qubits)
    operation, clbits = item.operation, tuple(index[clbit] for clbit in item.clbits)
    if item.is_control_flow():
        bodies = tuple(_plain_block(body, qubits, clbits) for body in operation.blocks)
        inside = [inner for body in bodies for inner in body]
        tested = _cells(tested_value(operation), index)
        return PlainInstruction(
            name,
            qubits,
            reads=(*tested, *(cell for body in bodies for cell in _read_from_outside(body))),
            writes=tuple({cell for inner in inside for cell in inner.writes}),
            bodies=bodies,
            repeats=len(operation.params[0]) if name == "for_loop" else 1,
        )
    if name == "store":
        reads, writes = _cells(operation.rvalue, index), _cells(operation.lvalue, index)
        return PlainInstruction(name, (), reads, writes)
    if name.startswith("save_") and item.is_directive():
        return PlainInstruction(SAVE, qubits)
    if name == "barrier" and item.label == VACATED:
        return PlainInstruction(VACATED, qubits)
    if name == "delay" and operation.unit in _SECONDS and not item.is_parameterized():
        seconds = float(item.params[0]) * _SECONDS[operation.unit]
        return PlainInstruction(name, qubits, seconds=seconds)
    return PlainInstruction(name, qubits, writes=clbits)


def _read_from_outside(body: Instructions) -> Iterator[Hashable]:
    measured: set[Hashable] = set()
    for item in body:
        yield from (cell for cell in item.reads if cell not in measured)
        if item.name == "measure":
            measured.update(item.writes)


def _cells(value: object, index: Mapping[Any, int]) -> tuple[Hashable, ...]:
    return tuple([index.get(cell, cell) for cell in cells_in(value)])
