"""A circuit as plain steps over qubit and clbit indices, which every method can run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_dqc._verify.classical import Selector, Store
from qiskit_dqc._verify.report import Different

# Where an instruction stands: its index in `circuit.data`, then block and index for each nesting.
Place = tuple[int, ...]


class Apply(NamedTuple):
    """A unitary. The first qubit is the least significant, as in Qiskit."""

    qubits: tuple[int, ...]
    matrix: np.ndarray


class Pair(NamedTuple):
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


class Assign(NamedTuple):
    store: Store
    place: Place
    qubits: tuple[int, ...] = ()


class Branch(NamedTuple):
    """An `if` or a `switch`: the selector gives the index of the body to run."""

    qubits: tuple[int, ...]
    selector: Selector
    bodies: Sequence[Sequence[Step]]
    place: Place


class While(NamedTuple):
    """A loop with one body, which runs while the selector gives 0."""

    qubits: tuple[int, ...]
    selector: Selector
    bodies: Sequence[Sequence[Step]]
    place: Place


class For(NamedTuple):
    """Bodies that run in turn: one for each iteration, and others between that set a counter."""

    qubits: tuple[int, ...]
    bodies: Sequence[Sequence[Step]]


class Jump(NamedTuple):
    """`break`, or else `continue`."""

    leaves_loop: bool
    qubits: tuple[int, ...] = ()


Step = Apply | Pair | Measure | Reset | Assign | Branch | While | For | Jump


def every_step(steps: Sequence[Step]) -> Iterator[Step]:
    """All steps at any depth. A body that a loop repeats comes once."""
    for step in steps:
        yield step
        if isinstance(step, Branch | While | For):
            for body in {id(body): body for body in step.bodies}.values():
                yield from every_step(body)


def classical_code(steps: Sequence[Step]) -> Iterator[tuple[Place, Selector | Store]]:
    """The conditions and the stores at any depth."""
    for step in every_step(steps):
        if isinstance(step, Assign):
            yield step.place, step.store
        elif isinstance(step, Branch | While):
            yield step.place, step.selector


def place_title(place: Place) -> str:
    title = f"instruction {place[0]}"
    for block, index in zip(place[1::2], place[2::2], strict=True):
        title += f" > block {block} > instruction {index}"
    return title
