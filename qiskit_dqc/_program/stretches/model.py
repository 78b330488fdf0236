"""A stretch as the planner that rebuilds it sees it, and the gates that it gives back."""

from __future__ import annotations

from typing import NamedTuple

from qiskit_dqc._program.stretches.paulis import CliffordGate, Frame, SignedPauli


class PauliForm(NamedTuple):
    """Rotations about Pauli products, and then one Clifford. The angles do not matter here."""

    rotations: list[SignedPauli]
    clifford: Frame

    @property
    def num_qubits(self) -> int:
        return self.clifford.num_qubits


class Rotation(NamedTuple):
    """One of the form's rotations, once it is about the product of the Z of a few wires."""

    number: int
    wires: tuple[int, ...]
    is_negated: bool


class Hold(NamedTuple):
    """An operation that does nothing. A wire can be copied on only while its segment lasts."""

    wire: int


NewGate = CliffordGate | Rotation | Hold


class NewGates(NamedTuple):
    """Gates that do what a stretch does, up to a global phase and the order of its wires."""

    gates: list[NewGate]
    final_wires: tuple[int, ...]
    """The wire on which each qubit ends."""
