"""Follow a one-qubit observable through gates, as a product of small matrices."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from qiskit_dqc._verify.reduction.axes import along, frame_of, pauli_parts, snapped
from qiskit_dqc._verify.reduction.gates import Gate, Part, Z, composed, gate_of, times
from qiskit_dqc._verify.thresholds import CACHED_GATES, NEARLY_EXACT, WIDEST_FACTOR


class Observable:
    """It begins as `gate` on one wire. Its factors are on different wires.

    Attributes:
        error: What rounding was admitted so far.
        is_lost: Whether a factor grew too wide to follow.
        work: The matrix entries computed since all its factors were last on single wires.
    """

    __slots__ = ("error", "factors", "is_lost", "wires", "work")

    def __init__(self, wire: int, gate: Gate = Z) -> None:
        self.factors: list[Part] = [(gate, (wire,))]
        self.wires, self.error, self.is_lost, self.work = {wire}, 0.0, False, 0

    def follow(self, gate: Gate, on: tuple[int, ...]) -> None:
        if self.wires.isdisjoint(on) or self.is_lost:
            return
        wires, met, others = list(on), [], []
        for factor, its_wires in self.factors:
            if any(wire in on for wire in its_wires):
                wires += [wire for wire in its_wires if wire not in on]
                met.append((factor, tuple(map(wires.index, its_wires))))
            else:
                others.append((factor, its_wires))
        if len(wires) > WIDEST_FACTOR:
            self.is_lost = True
            return
        # Wide matrices would fill the cache with megabytes.
        conjugated = _conjugated if len(wires) <= 4 else _conjugated.__wrapped__
        found, error = conjugated(gate, tuple(met), len(wires))
        self.factors = others + [(each, tuple([wires[i] for i in at])) for each, at in found]
        self.wires = {wire for _, its_wires in self.factors for wire in its_wires}
        self.error += error
        self.work = self.work + 4 ** len(wires) if len(self.wires) > len(self.factors) else 0

    def alone_on(self, wire: int) -> Gate | None:
        """The observable, if it is on this wire alone."""
        is_alone = len(self.wires) == 1 and wire in self.wires and not self.is_lost
        return self.factors[0][0] if is_alone else None

    def commutes_with_z(self, wire: int) -> bool:
        for factor, wires in self.factors:
            if wire in wires:
                error = _off_diagonal(factor, wires.index(wire))
                if error > NEARLY_EXACT:
                    return False
                self.error += error
        return not self.is_lost


@lru_cache(CACHED_GATES)
def frame_for(observable: Gate) -> Gate:
    """A gate that takes Z to a one-qubit observable."""
    return frame_of(snapped(pauli_parts(observable.matrix, 0)[1:, 0, 0].real))


def _off_diagonal(factor: Gate, position: int) -> float:
    if factor is Z:
        return 0.0
    return 2 * float(np.linalg.norm(pauli_parts(factor.matrix, position)[1:3]))


@lru_cache(CACHED_GATES)
def _conjugated(gate: Gate, factors: tuple[Part, ...], width: int) -> tuple[Sequence[Part], float]:
    """The gate is on the first qubits. Each of them is split off the result if it can be."""
    on = range(gate.width)
    half = times(gate.matrix, on, composed.__wrapped__(width, factors).matrix)
    matrix = times(gate.matrix, on, half.conj().T)
    positions, error = list(range(width)), 0.0
    found: list[Part] = []
    for position in range(width):
        parts = pauli_parts(matrix, positions.index(position))
        if len(positions) > 1 and (size := np.linalg.norm(parts[1:])) <= NEARLY_EXACT:
            matrix, error = parts[0], error + 2 * float(size)
            positions.remove(position)
    for position in list(positions):
        parts = pauli_parts(matrix, positions.index(position))
        rows = np.ascontiguousarray(parts[1:]).reshape(3, -1).view(float)
        if not rows.any():
            continue
        # The last factor keeps the sign, since nothing is left to take it.
        axis = snapped(rows[:, np.argmax(np.abs(rows).sum(axis=0))])
        rest = np.tensordot(axis, parts[1:], 1)
        size = np.linalg.norm(parts - np.multiply.outer([0, *axis], rest))
        if size <= NEARLY_EXACT:
            matrix, error = rest, error + 2 * float(size)
            found.append((gate_of(along(axis) + 0.0), (position,)))
            positions.remove(position)
    if positions:
        found.append((Gate(len(positions), matrix), tuple(positions)))
    return found, error
