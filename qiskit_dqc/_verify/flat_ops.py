"""A circuit as plain ops over qubit and clbit indices, which every method can run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_dqc._verify.classical import Selector, Store
from qiskit_dqc._verify.report import Different

# Where an instruction stands: its index in `circuit.data`, then block and index for each nesting.
Place = tuple[int, ...]


class Unitary(NamedTuple):
    """A unitary. The first qubit is the least significant, as in Qiskit."""

    qubits: tuple[int, ...]
    matrix: np.ndarray


class MakePair(NamedTuple):
    """An `epr` between two QPUs."""

    qubits: tuple[int, ...]
    place: Place

    def not_in_zero(self, qubit: int) -> Different:
        return Different(f"The epr at {place_title(self.place)} finds qubit {qubit} not in |0>.")


class Measure(NamedTuple):
    qubits: tuple[int, ...]
    clbit: int
    place: Place

    def title(self) -> str:
        return (
            f"the measurement of qubit {self.qubits[0]} into clbit {self.clbit} "
            f"({place_title(self.place)})"
        )


class Reset(NamedTuple):
    qubits: tuple[int, ...]
    place: Place


class Assign(NamedTuple):
    store: Store
    place: Place
    qubits: tuple[int, ...] = ()


class Branch(NamedTuple):
    """An `if` or a `switch`: the selector gives the index of the body to run."""

    qubits: tuple[int, ...]
    selector: Selector
    bodies: Sequence[Sequence[FlatOp]]
    place: Place


class While(NamedTuple):
    """A loop with one body, which runs while the selector gives 0."""

    qubits: tuple[int, ...]
    selector: Selector
    bodies: Sequence[Sequence[FlatOp]]
    place: Place


class For(NamedTuple):
    """Bodies that run in turn: one for each iteration, and others between that set a counter."""

    qubits: tuple[int, ...]
    bodies: Sequence[Sequence[FlatOp]]
    place: Place


class Jump(NamedTuple):
    """`break`, or else `continue`."""

    leaves_loop: bool
    qubits: tuple[int, ...] = ()


FlatOp = Unitary | MakePair | Measure | Reset | Assign | Branch | While | For | Jump


def walk_ops(ops: Sequence[FlatOp]) -> Iterator[FlatOp]:
    """All ops at any depth. A body that a loop repeats comes once."""
    for op in ops:
        yield op
        if isinstance(op, Branch | While | For):
            for body in {id(body): body for body in op.bodies}.values():
                yield from walk_ops(body)


def classical_code(ops: Sequence[FlatOp]) -> Iterator[tuple[Place, Selector | Store]]:
    """The conditions and the stores at any depth."""
    for op in walk_ops(ops):
        if isinstance(op, Assign):
            yield op.place, op.store
        elif isinstance(op, Branch | While):
            yield op.place, op.selector


def place_title(place: Place) -> str:
    title = f"instruction {place[0]}"
    for block, index in zip(place[1::2], place[2::2], strict=False):
        title += f" > block {block} > instruction {index}"
    return title
