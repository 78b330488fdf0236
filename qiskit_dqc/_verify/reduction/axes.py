"""Small-matrix questions about a gate: which axis it keeps, and whether it entangles."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_dqc._verify.reduction.gates import (
    PAULIS,
    SWAP,
    Gate,
    by_qubit,
    composed,
    distance,
    gate_of,
    times,
)
from qiskit_dqc._verify.thresholds import CACHED_GATES, NEARLY_EXACT, NEGLIGIBLE_ANGLE


class KeptAxis(NamedTuple):
    """`after`† · gate · `before` commutes with Z on the qubit, up to `error`."""

    before: Gate
    after: Gate
    error: float


def pauli_parts(matrix: np.ndarray, position: int) -> np.ndarray:
    """The four matrices on the other qubits that go with I, X, Y and Z on this one."""
    above, below = len(matrix) >> position + 1, 1 << position
    tensor = matrix.reshape(above, 2, below, above, 2, below)
    return np.einsum("pji,aibcjd->pabcd", PAULIS / 2, tensor).reshape(4, above * below, -1)


def snapped(axis: np.ndarray) -> np.ndarray:
    """A unit vector, and exactly X, Y or Z if it is that near. Cliffords then stay Cliffords."""
    axis = axis / np.linalg.norm(axis)
    whole = np.round(axis) + 0.0
    return whole if np.linalg.norm(axis - whole) <= NEARLY_EXACT else axis


def along(axis: np.ndarray) -> np.ndarray:
    return np.tensordot(axis, PAULIS[1:], 1)


def frame_of(axis: np.ndarray) -> Gate:
    """A gate that takes Z to the axis."""
    x, y, z = axis
    half, phase = np.arctan2(np.hypot(x, y), z) / 2, np.exp(1j * np.arctan2(y, x))
    cos, sin = np.cos(half), np.sin(half)
    return gate_of(np.array([[cos, -sin / phase], [sin * phase, cos]]))


@lru_cache(CACHED_GATES)
def kept_axis(gate: Gate, position: int) -> KeptAxis | None:
    """An axis that the gate takes to an axis of the same qubit. Z goes before X, Y and others."""
    matrix = gate.matrix
    images = [matrix @ times(pauli, (position,), matrix.conj().T) for pauli in PAULIS[1:]]
    parts = np.array([pauli_parts(image, position) for image in images])
    turned = np.einsum("kpii->kp", parts).real / parts.shape[-1]
    turned[:, 0] = 0
    rest = (parts - turned[:, :, None, None] * np.eye(parts.shape[-1])).reshape(3, -1)
    least = np.linalg.svd(rest.view(float), full_matrices=False)[0][:, 2]
    # Libraries differ in the sign.
    least = least * np.sign(least[np.argmax(np.abs(least) > 0.4)])
    for axis in *np.eye(3)[[2, 0, 1]], least:
        if np.linalg.norm(axis @ rest) <= NEARLY_EXACT:
            after = snapped(axis @ turned[:, 1:])
            wanted = times(along(after), (position,), np.eye(len(matrix)))
            error = float(np.linalg.norm(np.tensordot(axis, images, 1) - wanted))
            return KeptAxis(frame_of(axis), frame_of(after), error)
    return None


@lru_cache(CACHED_GATES)
def is_nearer_to_swap(gate: Gate) -> bool:
    """Whether a two-qubit gate entangles less once a swap is taken out of it."""

    def purity(matrix: np.ndarray) -> float:
        rows = by_qubit(matrix)
        return float(np.linalg.norm(rows @ rows.conj().T))

    return purity(SWAP.matrix @ gate.matrix) > purity(gate.matrix) + NEARLY_EXACT


@lru_cache(CACHED_GATES)
def local_factors(gate: Gate) -> tuple[Gate, Gate, float] | None:
    """The one-qubit gates of which a two-qubit gate is the product, and the error."""
    left, values, right = np.linalg.svd(by_qubit(gate.matrix))
    if (error := float(np.linalg.norm(values - [2, 0, 0, 0]))) > NEARLY_EXACT:
        return None
    low, high = (gate_of(np.sqrt(2) * each.reshape(2, 2)) for each in (left[:, 0], right[0]))
    return low, high, error


@lru_cache(CACHED_GATES)
def factors_on_state(gate: Gate, position: int, prepared: Gate) -> tuple[Gate, Gate, float] | None:
    """If one qubit comes in as `prepared`|0> and leaves unentangled, the gate that prepares its new
    state, the gate on the other qubit, and the error."""
    tensor = gate.matrix.reshape(2, 2, 2, 2)
    tensor = tensor if position else tensor.transpose(1, 0, 3, 2)
    left, values, right = np.linalg.svd(
        np.einsum("abcd,c->abd", tensor, prepared.matrix[:, 0]).reshape(2, 4)
    )
    if (error := float(np.linalg.norm(values - [np.sqrt(2), 0]))) > NEARLY_EXACT:
        return None
    return gate_of(left), gate_of(np.sqrt(2) * right[0].reshape(2, 2)), error


@lru_cache(CACHED_GATES)
def basis_state_of(prepared: Gate) -> tuple[int, float] | None:
    """Whether `prepared`|0> is |0> or |1>, and the error."""
    amplitudes = np.abs(prepared.matrix[:, 0])
    bit = int(np.argmax(amplitudes))
    return (bit, float(amplitudes[1 - bit])) if amplitudes[1 - bit] <= NEARLY_EXACT else None


@lru_cache(CACHED_GATES)
def begins_as_step(gate: Gate) -> bool:
    """Whether a run begins like the two CX gates that take a qubit onto a free one."""
    joining = [index for index, (part, _) in enumerate(gate.parts) if part.width == 2][:2]
    if len(joining) < 2 or any(is_nearer_to_swap(gate.parts[index][0]) for index in joining):
        return False
    return is_nearer_to_swap(composed(2, tuple(gate.parts[: joining[1] + 1])))


@lru_cache(CACHED_GATES)
def error_as_identity(gate: Gate) -> float | None:
    """`None` unless a one-qubit gate does nothing, but for rounding."""
    error = distance(gate.matrix, PAULIS[0])
    return error if error <= NEGLIGIBLE_ANGLE else None
