"""The matrices that an item can have, as a stack of samples.

A gate with unbound parameters gives a few samples at unrelated values, and control flow gives
one per branch. What holds for generic values of each angle holds for all of them.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate

from qiskit_dqc._circuits.operations import (
    WIDEST_MATRIX,
    has_known_action,
    is_controlled,
    is_free,
    is_unbound,
)
from qiskit_dqc._program.items import Item
from qiskit_dqc._program.thresholds import ANGLE_RANGE, ANGLE_SAMPLES

Samples = NDArray[np.complex128]
"""Shape (samples, d, d), in Qiskit's order: the first qubit is the lowest bit."""

_SWAPPED = [0, 2, 1, 3]


def item_key(item: Item) -> Hashable:
    """Equal for items with equal samples."""
    instruction = item.instruction
    if not instruction.is_standard_gate():
        return id(instruction)
    return instruction.name, *[None if is_free(p) else p for p in instruction.params]


def product(
    items: Sequence[Item], qubits: Sequence[int], rng: np.random.Generator
) -> Samples | None:
    """The samples of `items` run in order on `qubits`, or `None` unless all are known gates."""
    if len(qubits) > WIDEST_MATRIX:
        return None
    size = 2 ** len(qubits)
    total = None
    for item in items:
        factor = _samples(item, rng)
        if factor is None:
            return None
        if total is None:
            if item.qubits == qubits:
                total = factor
                continue
            total = np.eye(size, dtype=complex)[None]
        total = _applied(factor, [qubits.index(q) for q in item.qubits], total)
    return np.eye(size, dtype=complex)[None] if total is None else total


def controlled(base_gate: Gate, controls: int, state: int, rng: np.random.Generator) -> Samples:
    """The samples of a gate under controls, which are the lowest bits."""
    base = _gate_samples(base_gate, rng)
    samples = np.tile(np.eye(base.shape[1] << controls, dtype=complex), (len(base), 1, 1))
    active = slice(state, None, 2**controls)
    samples[:, active, active] = base
    return samples


def schmidt_form(matrix: Samples) -> Samples:
    """Reorder a two-qubit matrix so that its SVD is its operator Schmidt decomposition."""
    return matrix.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)


def _samples(item: Item, rng: np.random.Generator) -> Samples | None:
    instruction = item.instruction
    if instruction.is_standard_gate():
        matrix = instruction.matrix
        return _gate_samples(instruction.operation, rng) if matrix is None else matrix[None]
    if instruction.name == "delay":
        return np.eye(2, dtype=complex)[None]
    operation = instruction.operation
    if not has_known_action(operation):
        return None
    if not is_controlled(operation):
        return np.asarray(operation.to_matrix(), dtype=complex)[None]
    if operation.base_gate.name == "u" and len(operation.params) > 3:
        # The base gate of a CU leaves out its fourth angle.
        return None
    return controlled(operation.base_gate, operation.num_ctrl_qubits, operation.ctrl_state, rng)


def _gate_samples(gate: Gate, rng: np.random.Generator) -> Samples:
    if not is_unbound(gate):
        return np.asarray(gate.to_matrix(), dtype=complex)[None]
    bound = [
        gate.base_class(*(rng.uniform(*ANGLE_RANGE) if is_free(p) else p for p in gate.params))
        for _ in range(ANGLE_SAMPLES)
    ]
    return np.array([each.to_matrix() for each in bound], dtype=complex)


def _applied(factor: Samples, positions: list[int], total: Samples) -> Samples:
    size = total.shape[1]
    if len(positions) == 1:
        rows = total.reshape(len(total), size >> (positions[0] + 1), 2, -1)
        return (factor[:, None] @ rows).reshape(-1, size, size)
    if size == 4:
        return (factor if positions[0] == 0 else factor[:, _SWAPPED][:, :, _SWAPPED]) @ total
    width = size.bit_length() - 1
    axes = [width - position for position in reversed(positions)]
    front = list(range(1, len(positions) + 1))
    tensor = np.moveaxis(total.reshape(len(total), *[2] * width, size), axes, front)
    rows = factor @ tensor.reshape(len(total), factor.shape[1], -1)
    return np.moveaxis(rows.reshape(-1, *tensor.shape[1:]), front, axes).reshape(-1, size, size)
