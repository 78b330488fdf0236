"""Collect the rotations of a stretch, and tell their angles from the quarter turns of Cliffords."""

from __future__ import annotations

import math

from qiskit_dqc._program.segments import ResidualBudget
from qiskit_dqc._program.stretches.gates import Angle
from qiskit_dqc._program.stretches.paulis import SignedPauli, anticommute
from qiskit_dqc._program.thresholds import MAX_RESIDUAL

_QUARTER_TURN = math.pi / 2
_MOST_TURNS = 64  # Subtracting more would lose digits of the angle.
_MERGING_REACH = 64  # Looking back over all rotations would take quadratic time.


class RotationList:
    """Two rotations about one product are merged, since together they may be a Clifford gate.

    With `least_angles`, the nearest whole turns are taken out of every angle.
    """

    def __init__(self, num_qubits: int, budget: ResidualBudget, *, least_angles: bool) -> None:
        self.axes: list[SignedPauli] = []
        self.angles: list[Angle] = []
        self._num_qubits, self._budget, self._least_angles = num_qubits, budget, least_angles
        self._seen: set[int] = set()

    def add(self, axis: SignedPauli, angle: Angle) -> int:
        """Return the quarter turns that were taken out, which the caller must apply."""
        turns, rest = self._split(angle)
        if isinstance(rest, float) and (index := self._partner_of(axis.pauli)) is not None:
            total = rest + self.angles.pop(index) * (1 if self.axes.pop(index) == axis else -1)
            if abs(total) < MAX_RESIDUAL * abs(rest) and self._budget.admits(abs(total)):
                return turns
            more_turns, rest = self._split(total)
            turns += more_turns
        if rest is not None:
            self.axes.append(axis)
            self.angles.append(rest)
            self._seen.add(axis.pauli)
        return turns

    def _split(self, angle: Angle) -> tuple[int, Angle | None]:
        """Whole quarter turns, and the angle of the rotation that is left, if one is."""
        if not isinstance(angle, float | int):
            return 0, angle
        turns = nearest_turns(angle)
        rest = angle - turns * _QUARTER_TURN
        # A tiny angle is the user's own, however small. Only one beside a turn can be rounding.
        if not rest or (turns and self._budget.admits(abs(rest))):
            return turns, None
        return (turns, rest) if self._least_angles else (0, float(angle))

    def _partner_of(self, pauli: int) -> int | None:
        """A recent rotation about this product, that commutes with all after it."""
        if pauli in self._seen:
            for index in reversed(range(len(self.axes))[-_MERGING_REACH:]):
                other = self.axes[index].pauli
                if other == pauli:
                    return index if isinstance(self.angles[index], float) else None
                if anticommute(pauli, other, self._num_qubits):
                    break
        return None


def nearest_turns(angle: Angle) -> int:
    """A T gate has none, and nor has an unbound angle."""
    if not isinstance(angle, float | int):
        return 0
    if not _QUARTER_TURN / 2 + MAX_RESIDUAL < abs(angle) < _MOST_TURNS * _QUARTER_TURN:
        return 0
    return round(angle / _QUARTER_TURN)


def is_whole_turns(angle: Angle) -> bool:
    """As in a stretch, a tiny angle is a rotation and no rounding of zero."""
    if not isinstance(angle, float | int):
        return False
    turns = nearest_turns(angle)
    return abs(angle - turns * _QUARTER_TURN) <= (MAX_RESIDUAL if turns else 0)
