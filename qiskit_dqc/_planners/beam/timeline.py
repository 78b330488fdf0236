"""A program in one order, as the tables that the search reads."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from qiskit_dqc._planners.beam.kernel import layout
from qiskit_dqc._planners.beam.kernel.layout import FAR, ONE, Ints
from qiskit_dqc._program.model import Kind, Program

_WIDEST_CLIQUE = 4
_GUESSED_REPEATS = 4


class FlatProgram:
    """The operands and ties of a program, in its written order."""

    def __init__(self, program: Program) -> None:
        operations = program.operations
        self.num_qubits = program.num_qubits
        self.kinds = _array(operation.kind for operation in operations)
        self.sizes = _array(len(operation.qubits) for operation in operations)
        self.firsts = np.cumsum(self.sizes) - self.sizes
        self.qubits = _array(chain.from_iterable(o.qubits for o in operations))
        self.segments = _array(chain.from_iterable(o.segments for o in operations))
        self.diagonal = _array(chain.from_iterable(o.diagonal for o in operations))
        self.num_segments = len(program.segment_sizes)
        self.ties = np.concatenate([self._gate_ties(), self._nest_ties(program)])
        """(operation, operand, other operand, weight)"""

    def _gate_ties(self) -> Ints:
        """One pair can serve a whole segment, so a tie weighs 1 / the longer of its two."""
        meets = (self.kinds == Kind.GATE) & (self.sizes > 1)
        served = np.bincount(self.segments[np.repeat(meets, self.sizes)], minlength=1)
        ties = [np.empty((0, 4), np.int64)]
        for size in np.flatnonzero(np.bincount(self.sizes[meets])).tolist():
            indices = np.flatnonzero(meets & (self.sizes == size))
            for i, j in _tied_positions(size):
                one, other = self.firsts[indices] + i, self.firsts[indices] + j
                longer = np.maximum(served[self.segments[one]], served[self.segments[other]])
                weight = np.maximum(1, ONE // (longer * min(size - 1, 2)))
                ties.append(np.column_stack([indices, one, other, weight]))
        return np.concatenate(ties)

    def _nest_ties(self, program: Program) -> Ints:
        ties = []
        for index, nest in program.nests.items():
            first, qubits = self.firsts[index], program.operations[index].qubits
            operand = {qubit: first + i for i, qubit in enumerate(qubits)}
            repeats = min(_GUESSED_REPEATS, nest.repeats or _GUESSED_REPEATS)
            weights: Counter[tuple[int, int]] = Counter()
            for body in map(FlatProgram, nest.bodies):
                for _, one, other, weight in body.ties.tolist():
                    weights[body.qubits[one], body.qubits[other]] += weight * repeats
            ties += [(index, operand[a], operand[b], w) for (a, b), w in weights.items()]
        return np.array(ties, np.int64).reshape(-1, 4)


def _tied_positions(size: int) -> Iterator[tuple[int, int]]:
    if size <= _WIDEST_CLIQUE:
        return ((i, j) for j in range(size) for i in range(j))
    return ((i, (i + 1) % size) for i in range(size))


def _array(values: Iterator[int]) -> Ints:
    return np.fromiter(values, np.int64)


@dataclass(frozen=True, eq=False)
class Timeline:
    """See `kernel.layout` for the columns."""

    order: Ints
    operations: Ints
    operands: Ints
    ties: Ints
    uses: Ints
    first_uses: Ints


def timeline_of(
    flat: FlatProgram, order: Ints, *, backward: bool = False, goal: Ints | None = None
) -> Timeline:
    """Lay out the operations in `order`, which may be part of the program, or in reverse."""
    order = order[::-1] if backward else order
    count, sizes, kinds = len(order), flat.sizes[order], flat.kinds[order]
    firsts = np.concatenate([[0], np.cumsum(sizes)])
    positions = np.repeat(np.arange(count), sizes)
    picked = np.arange(firsts[-1]) + (flat.firsts[order] - firsts[:-1])[positions]
    qubits, segments = flat.qubits[picked], flat.segments[picked]
    until = np.zeros(flat.num_segments, np.int64)
    np.maximum.at(until, segments, positions)
    vanishes, born, last_born = _lives(
        qubits, positions, kinds[positions] == Kind.RELEASE, backward, flat.num_qubits
    )
    operands = np.column_stack([qubits, flat.diagonal[picked], until[segments], vanishes])

    place = np.full(len(flat.qubits), -1)
    place[picked] = np.arange(len(picked))
    one, other = place[flat.ties[:, 1]], place[flat.ties[:, 2]]
    one, other, weight = one[one >= 0], other[one >= 0], flat.ties[one >= 0, 3]
    ties = np.column_stack(
        [positions[one], qubits[other], weight, np.maximum(born[one], born[other]), qubits[one]]
    )
    if goal is not None:
        bound = np.flatnonzero(goal >= 0)
        ends, anchors = np.full_like(bound, count), flat.num_qubits + goal[bound]
        goals = np.column_stack([ends, anchors, np.full_like(bound, ONE), last_born[bound], bound])
        ties = np.concatenate([ties, goals])
    ties = ties[np.argsort(ties[:, layout.POSITION], kind="stable")]

    operations = np.zeros((count + 2, 4), np.int64)
    operations[:, layout.FIRST_OPERAND] = np.append(firsts, firsts[-1])
    operations[:, layout.FIRST_TIE] = np.searchsorted(ties[:, 0], np.arange(count + 2))
    passes = (kinds == Kind.BARRIER) | (sizes == 0) | (backward & (kinds == Kind.RELEASE))
    operations[:count, layout.KIND] = np.where(
        kinds == Kind.NESTED, layout.NESTS, np.where(passes, layout.PASSES, layout.GATHERS)
    )
    operations[:count, layout.INDEX] = order
    return Timeline(order, operations, operands, ties, *_uses(ties, flat.num_qubits))


def _lives(
    qubits: Ints, positions: Ints, releases: np.ndarray, backward: bool, num_qubits: int
) -> tuple[np.ndarray, Ints, Ints]:
    """For each operand, whether its qubit vanishes after it and when it last did; then by qubit."""
    born, last_born = np.full(len(qubits), -1), np.full(num_qubits, -1)
    if not releases.any():
        return releases, born, last_born
    by_qubit = np.argsort(qubits, kind="stable")
    vanishes = releases
    if backward:
        # Seen from the end, a life stops at the operation that follows the reset.
        vanishes = np.zeros_like(releases)
        same = qubits[by_qubit[:-1]] == qubits[by_qubit[1:]]
        vanishes[by_qubit[:-1]] = releases[by_qubit[1:]] & same
    stride = positions[-1] + 2
    floor = qubits[by_qubit] * stride
    marks = floor + np.where(vanishes[by_qubit], positions[by_qubit] + 1, 0)
    latest = np.maximum.accumulate(marks)
    born[by_qubit[1:]] = np.maximum(latest[:-1] - floor[1:], 0) - 1
    np.maximum.at(last_born, qubits[vanishes], positions[vanishes])
    return vanishes, born, last_born


def _uses(ties: Ints, num_qubits: int) -> tuple[Ints, Ints]:
    mirrored = ties[ties[:, layout.PARTNER] < num_qubits]
    mirrored[:, [layout.PARTNER, layout.OWNER]] = mirrored[:, [layout.OWNER, layout.PARTNER]]
    closers = np.zeros((num_qubits, 5), np.int64)
    closers[:, layout.POSITION], closers[:, layout.OWNER] = FAR, np.arange(num_qubits)
    uses = np.concatenate([ties, mirrored, closers])
    uses = uses[np.lexsort((uses[:, layout.POSITION], uses[:, layout.OWNER]))]
    firsts = np.searchsorted(uses[:, layout.OWNER], np.arange(num_qubits))
    return np.ascontiguousarray(uses[:, : layout.OWNER]), firsts
