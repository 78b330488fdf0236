"""Keep a simulated state narrow: a qubit takes one of its wires only while it is entangled."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_dqc._verify.state import FinalState, SimulatedState
from qiskit_dqc._verify.thresholds import NEGLIGIBLE_WEIGHT

_BASIS = np.eye(2, dtype=complex)
# How many qubits are tested for a wire to free. Each test costs a pass over the state.
_LOOK_BACK = 32


class QubitsOnWires:
    """The qubits `initial` start on wires 0, 1, ... of `state`, and all others in |0>."""

    def __init__(self, state: SimulatedState, initial: Sequence[int]) -> None:
        self._state = state
        self._wire = {qubit: wire for wire, qubit in enumerate(initial)}
        self._unentangled: dict[int, np.ndarray] = {}
        self._cleared: list[int] = []
        self._lost: list[int] = []
        # The qubits that a wider gate may have disentangled since their last test, latest last.
        self._untested: dict[int, None] = {}

    def apply(self, matrix: np.ndarray, qubits: Sequence[int]) -> None:
        if len(qubits) == 1 and qubits[0] not in self._wire:
            self._unentangled[qubits[0]] = matrix @ self._unentangled.get(qubits[0], _BASIS[0])
            return
        self._state.apply(matrix, self._wires(qubits))
        if len(qubits) > 1:
            for qubit in qubits:
                self._untested.pop(qubit, None)
                self._untested[qubit] = None

    def chance_of_one(self, qubit: int) -> float:
        if qubit in self._wire:
            return self._state.chance_of_one(self._wire[qubit])
        return abs(self._unentangled[qubit][1]) ** 2 if qubit in self._unentangled else 0.0

    def collapse(self, qubit: int, outcome: int, chance: float) -> None:
        if qubit in self._wire:
            self._clear(qubit, _BASIS[outcome] / np.sqrt(chance))
        self._unentangled[qubit] = _BASIS[outcome]

    def reset(self, qubit: int) -> None:
        if qubit in self._wire and self.entanglement(qubit) > 0:
            self._lost.append(self._wire.pop(qubit))
        self._unentangled.pop(qubit, None)

    def entanglement(self, qubit: int) -> float:
        """The smaller Schmidt coefficient of a qubit. If that is 0, it gives up its wire."""
        self._untested.pop(qubit, None)
        if qubit not in self._wire:
            return 0.0
        weights, vectors = np.linalg.eigh(self._state.marginal(self._wire[qubit]))
        if weights[0] > NEGLIGIBLE_WEIGHT:
            return float(np.sqrt(weights[0]))
        self._clear(qubit, vectors[:, 1].conj() / np.sqrt(weights[1]))
        self._unentangled[qubit] = vectors[:, 1]
        return 0.0

    def spare(self, final: Sequence[int]) -> list[int]:
        """The qubits that have a wire and are not among `final`."""
        return sorted(self._wire.keys() - set(final))

    def finish(self, final: Sequence[int]) -> FinalState:
        return self._state.finish(self._wires(final), self._cleared)

    def _clear(self, qubit: int, bra: np.ndarray) -> None:
        wire = self._wire.pop(qubit)
        self._state.project(wire, bra)
        self._cleared.append(wire)

    def _wires(self, qubits: Sequence[int]) -> list[int]:
        for qubit in qubits:
            if qubit not in self._wire:
                wire = self._cleared_wire(keep=qubits)
                self._wire[qubit] = wire
                if (vector := self._unentangled.pop(qubit, None)) is not None:
                    a, b = vector
                    self._state.apply(np.array([[a, -b.conjugate()], [b, a.conjugate()]]), [wire])
        return [self._wire[qubit] for qubit in qubits]

    def _cleared_wire(self, keep: Sequence[int]) -> int:
        """A wire in |0>: one at hand, one that a qubit outside `keep` gives up, or a new one."""
        if self._cleared:
            return self._cleared.pop()
        # A move within a QPU leaves a qubit in |0> with no instruction that says so.
        for qubit in reversed(list(self._untested)[-_LOOK_BACK:]):
            if qubit not in keep and self.entanglement(qubit) == 0 and self._cleared:
                return self._cleared.pop()
        self._cleared = self._state.make_room(self._lost)
        return self._cleared.pop()
