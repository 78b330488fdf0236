"""The ops that a reduction adds to the flat ones, and how it gives up."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from qiskit_dqc._verify.flat_ops import Branch, For, Jump, Place, While, place_title
from qiskit_dqc._verify.reduction.angles import Term
from qiskit_dqc._verify.reduction.gates import Gate, composed
from qiskit_dqc._verify.report import MethodNotApplicable


class Unexplained(MethodNotApplicable):
    """No rule covers an instruction. The circuit may still be right."""

    def __init__(self, reason: str, place: Place = (), circuit: str = "distributed") -> None:
        super().__init__(reason, place, circuit)
        self.reason, self.place, self.circuit = reason, place, circuit

    def __str__(self) -> str:
        subject = place_title(self.place).capitalize() + " of the" if self.place else "The"
        return f"{subject} {self.circuit} circuit {self.reason}."


class Apply(NamedTuple):
    """One gate of a circuit."""

    qubits: tuple[int, ...]
    gate: Gate
    place: Place


class Run(NamedTuple):
    """Consecutive gates on the same qubits. They are the parts of `gate`, each with its place."""

    qubits: tuple[int, ...]
    gate: Gate
    places: Sequence[Place]
    swaps: bool = False
    """Whether a swap was taken out. The last part then undoes it."""

    @classmethod
    def of(cls, qubits: tuple[int, ...], gate: Gate, place: Place) -> Run:
        return cls(qubits, composed(gate.width, ((gate, tuple(range(gate.width))),)), (place,))

    @property
    def place(self) -> Place:
        return self.places[0]


class UnboundRotation(NamedTuple):
    """A Z rotation by `factor` times a term of unbound parameters."""

    qubits: tuple[int, ...]
    term: Term
    factor: Fraction
    place: Place


class WholeGate(NamedTuple):
    """A gate that is known only by its key, and by the qubits on which it commutes with Z."""

    qubits: tuple[int, ...]
    key: Hashable
    is_diagonal: tuple[bool, ...]
    place: Place


class Correction(NamedTuple):
    """One of two gates on one qubit, chosen by a protocol bit."""

    qubits: tuple[int, ...]
    gates: tuple[Gate, Gate]
    clbit: int
    measurement: Place
    place: Place
    inner_places: tuple[Sequence[Place], Sequence[Place]]
    """Those of the parts of each gate."""


class BasisProbe(NamedTuple):
    """Asks for a basis of one qubit in which a Pauli error leaves its protocol recognisable."""

    qubits: tuple[int, ...]
    key: Hashable
    place: Place


class Block(NamedTuple):
    """A body of control flow, or a whole circuit."""

    ops: list[Any]
    jump: Jump | None = None


class Flow(NamedTuple):
    """Control flow on logical qubits, whose bodies are reduced."""

    qubits: tuple[int, ...]
    source: Branch | While | For
    bodies: Sequence[Block]
    jumps_out: bool
    """Whether it holds a `break` or `continue` of a loop around it."""

    @property
    def place(self) -> Place:
        return self.source.place


class Discard(NamedTuple):
    """A reset outside control flow. What the qubit holds next is another logical wire."""

    qubits: tuple[int, ...]
    place: Place
