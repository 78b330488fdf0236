"""Gates as matrices with their parts. Equal ones are shared, so that results can be cached."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from qiskit_dqc._verify.thresholds import CACHED_GATES

Part = tuple["Gate", tuple[int, ...]]
"""A gate, and the positions of its qubits within a wider one."""


class Gate:
    """A unitary, given by its matrix, by its parts, or by both. The first qubit is the lowest."""

    __slots__ = ("_matrix", "parts", "width")

    def __init__(self, width: int, matrix: np.ndarray | None, parts: Sequence[Part] = ()) -> None:
        self.width, self._matrix, self.parts = width, matrix, parts

    @property
    def matrix(self) -> np.ndarray:
        if self._matrix is None:
            matrix = np.eye(1 << self.width, dtype=complex)
            for gate, positions in self.parts:
                matrix = times(gate.matrix, positions, matrix)
            self._matrix = matrix
        return self._matrix


def gate_of(matrix: np.ndarray) -> Gate:
    return _gate_of_entries(np.asarray(matrix, complex).tobytes(), len(matrix))


@lru_cache(CACHED_GATES)
def _gate_of_entries(entries: bytes, size: int) -> Gate:
    return Gate(size.bit_length() - 1, np.frombuffer(entries, complex).reshape(size, size))


@lru_cache(CACHED_GATES)
def composed(width: int, parts: tuple[Part, ...]) -> Gate:
    return Gate(width, None, parts)


def in_turn(gates: Sequence[Gate]) -> Gate:
    """One-qubit gates, one after the other."""
    return gates[0] if len(gates) == 1 else composed(1, tuple([(gate, (0,)) for gate in gates]))


@lru_cache(CACHED_GATES)
def then(first: Gate, second: Gate) -> Gate:
    """The product of two one-qubit gates, without its parts."""
    return gate_of(second.matrix @ first.matrix)


@lru_cache(CACHED_GATES)
def inverse_of(gate: Gate) -> Gate:
    if gate.parts:
        return composed(gate.width, tuple((inverse_of(part), on) for part, on in gate.parts[::-1]))
    return gate if gate in (CX, SWAP) else gate_of(gate.matrix.conj().T)


def times(gate: np.ndarray, positions: Sequence[int], matrix: np.ndarray) -> np.ndarray:
    """The gate on some qubits of `matrix`, after it."""
    size, first = len(matrix), positions[0]
    if all(position == first + step for step, position in enumerate(positions)):
        return (gate @ matrix.reshape(-1, len(gate), size << first)).reshape(size, size)
    width = size.bit_length() - 1
    axes = [width - 1 - position for position in reversed(positions)]
    order = axes + [axis for axis in range(width + 1) if axis not in axes]
    tensor = matrix.reshape((2,) * width + (size,)).transpose(order)
    product = (gate @ tensor.reshape(len(gate), -1)).reshape(tensor.shape)
    return product.transpose(np.argsort(order)).reshape(size, size)


def distance(one: np.ndarray, other: np.ndarray) -> float:
    """An upper bound on the operator norm of the difference, at the best global phase."""
    overlap = np.vdot(one, other)
    return float(np.linalg.norm(one * (overlap / abs(overlap) if overlap else 1) - other))


def by_qubit(matrix: np.ndarray) -> np.ndarray:
    """A two-qubit matrix, with qubit 0's entries along the rows and qubit 1's along the columns."""
    return matrix.reshape(2, 2, 2, 2).transpose(1, 3, 0, 2).reshape(4, 4)


PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
IDENTITY, X, Y, Z = (gate_of(pauli) for pauli in PAULIS)
H = gate_of((PAULIS[1] + PAULIS[3]) / np.sqrt(2))
CX, SWAP = gate_of(np.eye(4)[[0, 3, 2, 1]]), gate_of(np.eye(4)[[0, 2, 1, 3]])
