"""Recognise Clifford gates by their matrices, whatever basis a circuit was translated to."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import stim

from qiskit_dqc._verify.flat_ops import FlatOp, Unitary
from qiskit_dqc._verify.fuse import fused
from qiskit_dqc._verify.reduction.gates import distance
from qiskit_dqc._verify.report import MethodNotApplicable, listing
from qiskit_dqc._verify.thresholds import CLIFFORD_WITHIN, WIDEST_MATRIX


class NotClifford(MethodNotApplicable):
    """A gate is no Clifford gate. Its product with its neighbours may still be one."""


def tableau_of(gate: Unitary) -> tuple[stim.Tableau, float]:
    """The nearest Clifford gate, and its distance."""
    width = len(gate.qubits)
    entries = np.asarray(gate.matrix, complex)
    found = _nearest_tableau(entries.tobytes(), width) if width <= WIDEST_MATRIX else None
    if found is None:
        raise NotClifford(f"A gate on {listing('qubit', gate.qubits)} is no Clifford gate.")
    return found


def pauli_factors(body: Sequence[FlatOp]) -> tuple[list[tuple[str, int]], float]:
    """A body as Pauli gates, each a letter and a qubit, and its distance from them."""
    refusal = "A condition guards more than Pauli gates."
    factors, total = [], 0.0
    for op in fused(body):
        if not isinstance(op, Unitary):
            raise MethodNotApplicable(refusal)
        tableau, error = tableau_of(op)
        total += error
        try:
            letters = str(tableau.to_pauli_string())[1:]
        except ValueError:
            raise MethodNotApplicable(refusal) from None
        factors += [each for each in zip(letters, op.qubits, strict=True) if each[0] != "_"]
    return factors, total


@lru_cache(maxsize=4096)
def _nearest_tableau(entries: bytes, width: int) -> tuple[stim.Tableau, float] | None:
    matrix = np.frombuffer(entries, complex).reshape(2**width, 2**width)
    # With the largest entry of a column as the unit, a Clifford gate has only 0, ±1 and ±i.
    row = np.argmax(np.abs(matrix[:, 0]))
    snapped = np.round(matrix / matrix[row, 0])
    exact = snapped / np.linalg.norm(snapped[:, 0])
    if (error := distance(exact, matrix)) > CLIFFORD_WITHIN:
        return None
    try:
        tableau = stim.Tableau.from_unitary_matrix(exact, endian="little")
    except ValueError:
        return None
    # Stim works in single precision and rounds, which is not enough for a proof.
    found = tableau.to_unitary_matrix(endian="little")
    unit = found[row, 0]
    return (tableau, error) if unit and np.array_equal(np.round(found / unit), snapped) else None
