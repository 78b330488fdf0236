"""The checks of a copy and of a drop. Each must leave the same state for both outcomes.

A replica's `frame` is the gate that takes the value 0 or 1, which all replicas share, to its state.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_dqc._verify.reduction.axes import frame_of, pauli_parts, snapped
from qiskit_dqc._verify.reduction.gates import SWAP, Gate, Z, distance, gate_of, times
from qiskit_dqc._verify.thresholds import CACHED_GATES, NEARLY_EXACT


class Entangled(NamedTuple):
    """A gate from a replica to the near half of a pair."""

    frame: Gate
    """The replica's, after the gate."""
    on_near: tuple[Gate, Gate]
    """What the near half got, for each value."""
    error: float


@lru_cache(CACHED_GATES)
def entangled(gate: Gate, position: int, frame: Gate, near_frame: Gate) -> Entangled | None:
    """The replica is at `position` of the gate. `None` if the gate changes its value."""
    matrix = gate.matrix if position else SWAP.matrix @ gate.matrix @ SWAP.matrix
    matrix = matrix @ np.kron(frame.matrix, near_frame.matrix)
    image = matrix @ times(Z.matrix, (1,), matrix.conj().T)
    axis = np.trace(pauli_parts(image, 1)[1:], axis1=1, axis2=2).real
    if not axis.any():
        return None
    after = frame_of(snapped(axis))
    blocks = times(after.matrix.conj().T, (1,), matrix)
    error = float(np.linalg.norm(blocks[:2, 2:]) + np.linalg.norm(blocks[2:, :2]))
    if error > NEARLY_EXACT:
        return None
    return Entangled(after, (gate_of(blocks[:2, :2]), gate_of(blocks[2:, 2:])), error)


@lru_cache(CACHED_GATES)
def copied(
    on_near: tuple[Gate, Gate], before_measuring: Gate, on_far: Gate, corrections: tuple[Gate, Gate]
) -> tuple[Gate, float] | None:
    """The frame of the new replica, and the error."""
    # A gate on the near half of a pair does what its transpose does on the far half.
    rows = [before_measuring.matrix @ each.matrix for each in on_near]
    frames = [
        correction.matrix @ on_far.matrix @ np.array([row[outcome] for row in rows]).T
        for outcome, correction in enumerate(corrections)
    ]
    return _common_unitary(frames)


@lru_cache(CACHED_GATES)
def dropped(
    frame: Gate, survivor_frame: Gate, corrections: tuple[Gate, Gate]
) -> tuple[Gate, float] | None:
    """The phase gate that outcome 0 leaves on the value, and the error."""
    phases = [np.diag(np.sqrt(2) * row) for row in frame.matrix]
    results = [
        correction.matrix @ survivor_frame.matrix @ phase
        for correction, phase in zip(corrections, phases, strict=True)
    ]
    if (common := _common_unitary(results)) is None:
        return None
    return gate_of(np.diag(np.exp(1j * np.angle(frame.matrix[0])))), common[1]


def _common_unitary(matrices: list[np.ndarray]) -> tuple[Gate, float] | None:
    left, _, right = np.linalg.svd(matrices[0])
    unitary = left @ right
    error = max(distance(unitary, each) for each in matrices)
    return (gate_of(unitary), error) if error <= NEARLY_EXACT else None
