"""Distances between the final states of the matrix product state method."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_dqc._verify.resources import ResourceLimits


class FinalMps:
    """A state as right-canonical tensors [bit, left, right]. The first `width` are compared."""

    def __init__(
        self,
        sites: Sequence[np.ndarray],
        bonds: Sequence[np.ndarray],
        width: int,
        limits: ResourceLimits,
    ) -> None:
        self._sites = sites[:width]
        self._weights = [np.ones(1), *bonds][:width]
        self._limits = limits
        self._is_pure = not self._sites or self._sites[-1].shape[2] == 1

    def distance(self, other: FinalMps, measured: Sequence[int] = ()) -> float:
        """The distance of pure states as vectors, or else the relative one of density matrices."""
        if self._is_pure and other._is_pure and not measured:
            norms = np.sqrt(self._overlap(self) * other._overlap(other))
            closeness = self._overlap(other) / norms
            return float(np.sqrt(np.maximum(0.0, 2 - 2 * closeness)))
        log_overlap = self._log_trace(other, measured)
        log_purities = self._log_trace(self, measured), other._log_trace(other, measured)
        closeness = 2 * np.exp(log_overlap - np.logaddexp(*log_purities))
        return float(np.sqrt(np.maximum(0.0, 1 - closeness)))

    def marginals(self) -> np.ndarray:
        rows = [
            (site * weights[:, None]).reshape(2, -1)
            for site, weights in zip(self._sites, self._weights, strict=True)
        ]
        return np.array([row @ row.conj().T for row in rows])

    def _overlap(self, other: FinalMps) -> float:
        environment = np.ones((1, 1))
        for mine, theirs in zip(self._sites, other._sites, strict=True):
            environment = (mine.conj().transpose(0, 2, 1) @ environment @ theirs).sum(axis=0)
        return abs(environment[0, 0])

    def _log_trace(self, other: FinalMps, measured: Sequence[int]) -> float:
        """log tr(rho sigma), with the qubits `measured` dephased. It can be far below any float."""
        environment, log_scale = np.ones((1, 1, 1, 1)), 0.0
        dephased = set(measured)
        for position, (a, b) in enumerate(zip(self._sites, other._sites, strict=True)):
            self._limits.check_time()
            # A complex tensor with two bonds of each state, with room for eight copies of it.
            size = 128 * (max(a.shape[1:]) * max(b.shape[1:])) ** 2
            self._limits.check_memory(size, "Comparing two mixed matrix product states")
            bits = [slice(0, 1), slice(1, 2)] if position in dephased else [slice(0, 2)]
            environment = np.sum(
                [_absorb(_absorb(environment, a[s], b[s]), b[s], a[s]) for s in bits], axis=0
            )
            scale = np.abs(environment).max()
            if scale == 0:
                return -np.inf
            environment, log_scale = environment / scale, log_scale + np.log(scale)
        # What lies beyond the last site is traced out, which joins each state's own two bonds.
        with np.errstate(divide="ignore"):
            return log_scale + np.log(abs(np.einsum("abba", environment)))


def _absorb(environment: np.ndarray, ket: np.ndarray, bra: np.ndarray) -> np.ndarray:
    """Extend the first two bonds of `environment` by a site, and move them to the back."""
    partial = np.tensordot(environment, ket, (0, 1))
    return np.tensordot(partial, bra.conj(), ((0, 3), (1, 0)))
