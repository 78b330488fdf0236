"""Distances between the final states of the matrix product state method."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_dqc._verify.budget import Budget


class Chain:
    """A state as right-canonical tensors [bit, left, right]. The first `width` are compared."""

    def __init__(
        self, sites: Sequence[np.ndarray], bonds: Sequence[np.ndarray], width: int, budget: Budget
    ) -> None:
        self._sites = sites[:width]
        self._weights = [np.ones(1), *bonds][:width]
        self._budget = budget
        self._is_pure = not self._sites or self._sites[-1].shape[2] == 1

    def distance(self, other: Chain, measured: Sequence[int] = ()) -> float:
        """For pure states, that of the vectors. Else the relative one of the density matrices."""
        if self._is_pure and other._is_pure and not measured:
            norms = np.sqrt(self._overlap(self) * other._overlap(other))
            closeness = self._overlap(other) / norms
            return float(np.sqrt(np.maximum(0.0, 2 - 2 * closeness)))
        logs = [a._log_trace(b, measured) for a, b in ((self, other), (self, self), (other, other))]
        return float(
            np.sqrt(np.maximum(0.0, 1 - 2 * np.exp(logs[0] - np.logaddexp(logs[1], logs[2]))))
        )

    def marginals(self) -> np.ndarray:
        rows = [
            (site * weights[:, None]).reshape(2, -1)
            for site, weights in zip(self._sites, self._weights, strict=True)
        ]
        return np.array([row @ row.conj().T for row in rows])

    def _overlap(self, other: Chain) -> float:
        edge = np.ones((1, 1))
        for mine, theirs in zip(self._sites, other._sites, strict=True):
            edge = (mine.conj().transpose(0, 2, 1) @ edge @ theirs).sum(axis=0)
        return abs(edge[0, 0])

    def _log_trace(self, other: Chain, measured: Sequence[int]) -> float:
        """log tr(rho sigma), with the qubits `measured` dephased. It can be far below any float."""
        edge, log_scale = np.ones((1, 1, 1, 1)), 0.0
        dephased = set(measured)
        for position, (a, b) in enumerate(zip(self._sites, other._sites, strict=True)):
            self._budget.check_time()
            size = 128 * (max(a.shape[1:]) * max(b.shape[1:])) ** 2
            self._budget.check_memory(size, "Comparing two mixed matrix product states")
            bits = [slice(0, 1), slice(1, 2)] if position in dephased else [slice(0, 2)]
            edge = np.sum([_absorb(_absorb(edge, a[s], b[s]), b[s], a[s]) for s in bits], axis=0)
            scale = np.abs(edge).max()
            if scale == 0:
                return -np.inf
            edge, log_scale = edge / scale, log_scale + np.log(scale)
        # What lies beyond the last site is traced out, which joins each state's own two bonds.
        with np.errstate(divide="ignore"):
            return log_scale + np.log(abs(np.einsum("abba", edge)))


def _absorb(edge: np.ndarray, ket: np.ndarray, bra: np.ndarray) -> np.ndarray:
    """Extend the first two bonds of `edge` by a site, and move them to the back."""
    partial = np.tensordot(edge, ket, (0, 1))
    return np.tensordot(partial, bra.conj(), ((0, 3), (1, 0)))
