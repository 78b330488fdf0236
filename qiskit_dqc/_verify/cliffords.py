"""Recognise Clifford gates by their matrices, whatever basis a circuit was translated to."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator

from qiskit_dqc._verify.fuse import fused
from qiskit_dqc._verify.report import OutOfReach, listing
from qiskit_dqc._verify.steps import Apply, Step

NamedGate = tuple[str, tuple[int, ...]]

_NATIVE = frozenset({"h", "s", "sdg", "sx", "sxdg", "x", "y", "z", "cx", "cy", "cz", "swap"})
_WIDEST = 5
_DECIMALS = 10


class NotClifford(OutOfReach):
    """A gate is no Clifford gate. Its product with its neighbours may still be one."""


def clifford_gates(step: Apply) -> list[NamedGate]:
    """`step` as gates of Aer's stabilizer method, up to a global phase."""
    if step.name in _NATIVE:
        return [(step.name, step.qubits)]
    gates = _synthesis(_key(step.matrix), len(step.qubits)) if len(step.qubits) <= _WIDEST else None
    if gates is None:
        raise NotClifford(f"A gate on {listing('qubit', step.qubits)} is no Clifford gate.")
    return [(name, tuple(step.qubits[i] for i in operands)) for name, operands in gates]


def pauli_gates(body: Sequence[Step]) -> list[NamedGate]:
    """A body as Pauli gates, up to a global phase."""
    gates = []
    for step in fused(body):
        if not isinstance(step, Apply):
            raise OutOfReach("A condition guards more than Pauli gates.")
        for name, qubits in clifford_gates(step):
            if name not in ("x", "y", "z"):
                raise OutOfReach("A condition guards more than Pauli gates.")
            gates.append((name, qubits))
    return gates


def _key(matrix: np.ndarray) -> bytes:
    """The same bytes for matrices that differ by a phase or by rounding."""
    pivot = matrix[np.argmax(np.abs(matrix[:, 0]) > 0.1), 0]
    return (np.round(matrix * np.exp(-1j * np.angle(pivot)), _DECIMALS) + 0j).tobytes()


@lru_cache(maxsize=16384)
def _synthesis(key: bytes, width: int) -> list[NamedGate] | None:
    matrix = np.frombuffer(key, complex).reshape(2**width, 2**width)
    try:
        circuit = Clifford.from_matrix(matrix).to_circuit()
    except QiskitError:
        return None
    # Qiskit rounds generously, and would take a small rotation for the identity.
    if not Operator(circuit).equiv(matrix, rtol=0, atol=10 ** (1 - _DECIMALS)):
        return None
    return [
        (item.name, tuple(circuit.find_bit(qubit).index for qubit in item.qubits))
        for item in circuit.data
    ]
