"""Write a one-qubit gate exactly in a finite set of gates, such as H, S and T.

Qiskit translates a rotation by its name, and so finds no way to T gates for any of its angles.
"""

from __future__ import annotations

from collections import deque
from functools import cache

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import RZGate, SXdgGate, SXGate
from qiskit.synthesis import OneQubitEulerDecomposer

from qiskit_dqc._circuits.operations import STANDARD_GATES

_MOST_WORDS = 1000
"""With H and T alone, this reaches every Clifford gate and every power of T."""
_ROUNDING = 1e-12


def in_fixed_gates(matrix: np.ndarray, names: frozenset[str]) -> QuantumCircuit | None:
    """`None` unless it is a short product of the gates, or has Euler angles that are such."""
    words = _shortest_words(names)
    word = words.get(_key(matrix))
    if word is None:
        theta, phi, lam = OneQubitEulerDecomposer("ZYZ").angles(matrix)
        factors = RZGate(lam), SXGate(), RZGate(theta), SXdgGate(), RZGate(phi)
        keys = [_key(factor.to_matrix()) for factor in factors]
        if not all(key in words for key in keys):
            return None
        word = tuple(name for key in keys for name in words[key])
    circuit, product = QuantumCircuit(1), np.eye(2)
    for name in word:
        circuit.append(STANDARD_GATES[name], [0])
        product = STANDARD_GATES[name].to_matrix() @ product
    circuit.global_phase = phase = np.angle(np.vdot(product, matrix))
    return circuit if np.abs(np.exp(1j * phase) * product - matrix).max() <= _ROUNDING else None


@cache
def _shortest_words(names: frozenset[str]) -> dict[bytes, tuple[str, ...]]:
    # Of equally short words the first is kept, and T gates are the dear ones.
    ordered = sorted(names, key=lambda name: (name in ("t", "tdg"), name))
    gates = [(name, STANDARD_GATES[name].to_matrix()) for name in ordered]
    words: dict[bytes, tuple[str, ...]] = {_key(np.eye(2)): ()}
    queue: deque[tuple[tuple[str, ...], np.ndarray]] = deque([((), np.eye(2))])
    while queue and len(words) < _MOST_WORDS:
        word, matrix = queue.popleft()
        for name, gate in gates:
            if (key := _key(product := gate @ matrix)) not in words:
                words[key] = (*word, name)
                queue.append((words[key], product))
    return words


def _key(matrix: np.ndarray) -> bytes:
    """The same for matrices that differ by a phase, or by little. Adding zero removes -0.0."""
    return (np.outer(matrix, matrix.conj()).astype(complex).round(6) + 0.0).tobytes()
