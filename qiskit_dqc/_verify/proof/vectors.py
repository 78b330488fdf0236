"""The state vector of the few wires that hold a prepared state."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_dqc._verify.budgets import ResourceLimits
from qiskit_dqc._verify.reduction.gates import Gate, Part
from qiskit_dqc._verify.thresholds import WIDEST_MATRIX


class _Batch(NamedTuple):
    wires: set[int]
    gates: list[Part]


class WireVector:
    """It begins as |0...0>. The first of `wires` is the lowest bit of an index."""

    def __init__(self, wires: Sequence[int], limits: ResourceLimits) -> None:
        self._bit_of, self._limits = {wire: bit for bit, wire in enumerate(wires)}, limits
        self._shape = (2,) * len(wires)
        self._amplitudes = np.eye(1, 1 << len(wires), dtype=complex)[0]

    def prepare(self, vector: np.ndarray, wires: Sequence[int]) -> None:
        """The wires must be in |0>."""
        self._multiply(vector[:, None], wires)

    def apply(self, gates: Iterable[Part]) -> None:
        """Gates on a few wires are multiplied first, to save passes over the vector."""
        batch_of: dict[int, _Batch] = {}

        def batches_on(wires: Iterable[int]) -> list[_Batch]:
            return [*{id(batch_of[w]): batch_of[w] for w in wires if w in batch_of}.values()]

        for gate, on in gates:
            met = batches_on(on)
            if len(wires := set(on).union(*(each.wires for each in met))) > WIDEST_MATRIX:
                for each in met:
                    self._run(each)
                    for wire in each.wires:
                        del batch_of[wire]
                met, wires = [], set(on)
            batch = met[0] if met else _Batch(set(), [])
            batch.wires.update(wires)
            batch.gates.extend([*(part for each in met[1:] for part in each.gates), (gate, on)])
            batch_of.update(dict.fromkeys(wires, batch))
        for batch in batches_on(batch_of):
            self._run(batch)

    def rotate(self, rotations: Iterable[tuple[Iterable[int], Iterable[int], float]]) -> None:
        """Each has the wires with an X or Y in its product, those with a Z or Y, and an angle."""
        indices, signs = np.arange(len(self._amplitudes)), np.ones(1)
        for _ in self._bit_of:
            signs = np.concatenate([signs, -signs])
        for *factors, angle in rotations:
            self._limits.check_time()
            x, z = (sum(1 << self._bit_of[wire] for wire in each) for each in factors)
            turned = (self._amplitudes * signs[indices & z])[indices ^ x]
            turned *= -1j * 1j ** (x & z).bit_count() * np.sin(angle / 2)
            self._amplitudes = np.cos(angle / 2) * self._amplitudes + turned

    def distance(self, other: WireVector, unseen: Sequence[int]) -> float:
        """Bit by bit, and at the best unitary on these wires. On none, that is a global phase."""
        axes = self._axes(unseen)
        own, others = (each._rows(axes) for each in (self, other))
        # Only the spans of the columns matter, which may be far smaller than the wires' space.
        if len(own) > own.shape[1]:
            own, others = (np.asarray(np.linalg.qr(each, mode="r")) for each in (own, others))
        if not np.isfinite(overlaps := others @ own.conj().T).all():
            return math.inf
        left, _, right = np.linalg.svd(overlaps)
        return float(np.linalg.norm(left @ right @ own - others))

    def _run(self, batch: _Batch) -> None:
        if len(batch.gates) == 1:
            self._multiply(batch.gates[0][0].matrix, batch.gates[0][1])
            return
        wires = list(batch.wires)
        parts = [(gate, tuple(map(wires.index, on))) for gate, on in batch.gates]
        self._multiply(Gate(len(wires), None, parts).matrix, wires)

    def _multiply(self, columns: np.ndarray, wires: Sequence[int]) -> None:
        self._limits.check_time()
        axes = self._axes(wires)
        product = (columns @ self._rows(axes)[: columns.shape[1]]).reshape(self._shape)
        self._amplitudes = np.moveaxis(product, range(len(axes)), axes).ravel()

    def _axes(self, wires: Sequence[int]) -> list[int]:
        return [len(self._shape) - 1 - self._bit_of[wire] for wire in reversed(wires)]

    def _rows(self, axes: Sequence[int]) -> np.ndarray:
        """One for each value of these axes."""
        tensor = np.moveaxis(self._amplitudes.reshape(self._shape), axes, range(len(axes)))
        return tensor.reshape(1 << len(axes), -1)
