"""Recover the Clifford gates of a circuit whose two-qubit blocks Qiskit has resynthesised.

Such a block is a Clifford gate only up to one-qubit rotations, which later blocks undo. Carrying
those rotations forward leaves Clifford gates behind, and the product stays exactly the same.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_dqc._verify.cliffords import tableau_of
from qiskit_dqc._verify.flat_ops import FlatOp, Unitary
from qiskit_dqc._verify.fuse import fused

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_TWO_QUBIT_PAULIS = np.array([np.kron(high, low) for high in _PAULIS for low in _PAULIS])


def as_clifford_gates(ops: Sequence[FlatOp]) -> list[FlatOp]:
    """The same ops in Clifford gates. Raises `NotClifford` at the first block that is none."""
    done: list[FlatOp] = []
    carried: dict[int, np.ndarray] = {}

    def emit(gate: Unitary) -> None:
        tableau_of(gate)
        done.append(gate)

    def flush(qubits: Sequence[int]) -> None:
        for qubit in qubits:
            if qubit in carried:
                emit(Unitary((qubit,), carried.pop(qubit)))

    for op in fused(ops):
        if isinstance(op, Unitary) and len(op.qubits) == 2:
            low, high = (carried.get(qubit, _PAULIS[0]) for qubit in op.qubits)
            block = op.matrix @ np.kron(high, low)
            low, high = _rotations_after(block)
            carried.update(zip(op.qubits, (low, high), strict=True))
            emit(Unitary(op.qubits, np.kron(high, low).conj().T @ block))
        else:
            flush(op.qubits)
            done.append(op)
    flush(list(carried))
    return done


def _rotations_after(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """If `block` is a Clifford gate followed by a rotation of each qubit, those two rotations."""
    images = block @ _TWO_QUBIT_PAULIS[1:] @ block.conj().T
    # Each image is then a product of one rotated axis, or the identity, on each qubit.
    parts = np.einsum("pij,kji->kp", _TWO_QUBIT_PAULIS, images).real.reshape(15, 4, 4)
    return _rotation_onto(parts[:, :, 1:]), _rotation_onto(parts.transpose(0, 2, 1)[:, :, 1:])


def _rotation_onto(vectors: np.ndarray) -> np.ndarray:
    """A unitary that takes Z and X to two of the three axes on which all `vectors` lie."""
    vectors = vectors.reshape(-1, 3)
    z = _first_long(vectors)
    x = _first_long(vectors - np.outer(vectors @ z, z))
    up = np.linalg.eigh(np.tensordot(z, _PAULIS[1:], 1))[1][:, 1]
    return np.array([up, np.tensordot(x, _PAULIS[1:], 1) @ up]).T


def _first_long(vectors: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(vectors, axis=1)
    first = np.argmax(lengths > lengths.max() / 2)
    return vectors[first] / lengths[first]
