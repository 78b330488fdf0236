"""The statevector method: any circuit of few qubits, on inputs drawn from all states."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_dqc._support.aer_internals import AerState
from qiskit_dqc._verify.budgets import ResourceLimits
from qiskit_dqc._verify.thresholds import BYTES_PER_AMPLITUDE, STATEVECTOR_ROUNDS

# Aer runs the waiting gates, and the clock is read, after this many gates times amplitudes.
_WORK_PER_FLUSH = 2**24


class StatevectorMethod:
    name = "statevector"
    rounds = STATEVECTOR_ROUNDS
    inputs_reach_everything = True
    inputs_description = (
        "drawn uniformly from all entangled states, on which any wrong gate or phase shows"
    )

    def __init__(self, width: int, unread: Sequence[int], limits: ResourceLimits) -> None:
        self._width, self._unread = max(width, 1), unread
        self._limits = limits
        _check_width(self._width, limits)

    def draw_input(self, rng: np.random.Generator, number: int) -> np.ndarray:
        vector = rng.normal(size=2 << self._width).view(complex)
        for wire in self._unread:  # Resetting an entangled qubit would take one more wire.
            vector.reshape(-1, 2, 1 << wire)[:, 1] = 0
        return vector / np.linalg.norm(vector)

    def zero_input(self) -> np.ndarray:
        return np.eye(1, 1 << self._width, dtype=complex)[0]

    def start(self, input_state: np.ndarray) -> StatevectorState:
        return StatevectorState(input_state, self._limits)


class StatevectorState:
    """Aer's statevector, stepped gate by gate so that a run can choose its outcomes."""

    def __init__(self, vector: np.ndarray, limits: ResourceLimits) -> None:
        self._limits = limits
        self._vector = vector
        self._width = len(vector).bit_length() - 1
        # Aer holds the state from the first gate until `_read` takes it back.
        self._aer: AerState | None = None
        self._unflushed = 0

    def apply(self, matrix: np.ndarray, wires: Sequence[int]) -> None:
        if self._aer is None:
            self._aer = AerState(method="statevector", fusion_enable=False)
            self._aer.initialize(self._vector, copy=True)
        self._aer.apply_unitary(wires, matrix)
        self._unflushed += 1 << self._width
        if self._unflushed >= _WORK_PER_FLUSH:
            self._aer.flush()
            self._unflushed = 0
            self._limits.check_time()

    def chance_of_one(self, wire: int) -> float:
        if self._aer is None:
            return float(self.marginal(wire)[1, 1].real)
        zero, one = self._aer.probabilities([wire])
        return one / (zero + one)

    def marginal(self, wire: int) -> np.ndarray:
        return _marginal(self._read(), wire)

    def project(self, wire: int, bra: np.ndarray) -> None:
        self.apply(np.array([bra, [0, 0]]), [wire])

    def make_room(self, lost: list[int]) -> list[int]:
        if 2 * len(lost) > self._width:
            return self._compress(lost)
        _check_width(self._width + 1, self._limits)
        vector = self._read()
        self._vector = np.concatenate([vector, np.zeros_like(vector)])
        self._width += 1
        return [self._width - 1]

    def finish(self, wires: Sequence[int], cleared: Sequence[int]) -> FinalStatevector:
        others = sorted(set(range(self._width)) - {*wires, *cleared})
        tensor = self._read().reshape([2] * self._width)
        axes = self._axes([*others, *wires, *cleared])
        amplitudes = tensor.transpose(axes)[(0,) * len(cleared)].reshape(1 << len(wires), -1)
        return FinalStatevector(amplitudes / np.linalg.norm(amplitudes))

    def _axes(self, wires: Sequence[int]) -> list[int]:
        """The order of axes that makes `wires` the bits of an index, least significant first."""
        return [self._width - 1 - wire for wire in reversed(wires)]

    def _compress(self, lost: list[int]) -> list[int]:
        """Free some lost wires: to purify a mixed state takes no more wires than it has."""
        kept = sorted(set(range(self._width)) - set(lost))
        axes, shape = self._axes([*kept, *lost]), [2] * self._width
        matrix = self._read().reshape(shape).transpose(axes).reshape(1 << len(lost), -1)
        packed = np.zeros_like(matrix)
        packed[: matrix.shape[1]] = _narrowed(matrix.T).T
        self._vector = packed.reshape(shape).transpose(np.argsort(axes)).flatten()
        freed = lost[len(kept) :]
        del lost[len(kept) :]
        return freed

    def _read(self) -> np.ndarray:
        if self._aer is not None:
            self._vector = self._aer.move_to_ndarray()
            self._aer.close()
            self._aer = None
        return self._vector


class FinalStatevector:
    """Amplitudes with a row for each basis state, and a column for each state of the lost wires."""

    def __init__(self, amplitudes: np.ndarray) -> None:
        self._amplitudes = amplitudes
        self._width = len(amplitudes).bit_length() - 1

    def distance(self, other: FinalStatevector, measured: Sequence[int] = ()) -> float:
        """The least distance between the two vectors over all unitaries on what was lost."""
        a, b = self._by_outcome(measured), other._by_outcome(measured)
        overlaps = a.conj().transpose(0, 2, 1) @ b
        if overlaps.shape[1:] == (1, 1):
            overlap = np.abs(overlaps).sum()
        else:
            overlap = np.linalg.svd(overlaps, compute_uv=False).sum()
        return float(np.sqrt(np.maximum(0.0, 2 - 2 * overlap)))

    def marginals(self) -> np.ndarray:
        lost = self._amplitudes.shape[1].bit_length() - 1
        vector = self._amplitudes.ravel()
        return np.array([_marginal(vector, lost + qubit) for qubit in range(self._width)])

    def _by_outcome(self, measured: Sequence[int]) -> np.ndarray:
        tensor = self._amplitudes.reshape([2] * self._width + [-1])
        axes = [self._width - 1 - qubit for qubit in measured]
        blocks = np.moveaxis(tensor, axes, range(len(axes)))
        return _narrowed(blocks.reshape(1 << len(axes), -1, tensor.shape[-1]))


def _narrowed(matrices: np.ndarray) -> np.ndarray:
    """Matrices N with N N^H = M M^H and no more columns than rows."""
    if matrices.shape[-1] <= matrices.shape[-2]:
        return matrices
    return np.asarray(np.linalg.qr(matrices.swapaxes(-1, -2), mode="r")).swapaxes(-1, -2)


def _marginal(vector: np.ndarray, wire: int) -> np.ndarray:
    halves = vector.reshape(-1, 2, 1 << wire).transpose(1, 0, 2).reshape(2, -1)
    return halves @ halves.conj().T


def _check_width(width: int, limits: ResourceLimits) -> None:
    limits.check_memory(BYTES_PER_AMPLITUDE << width, f"A statevector of {width} qubits")
