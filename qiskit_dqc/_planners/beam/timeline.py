"""A program in one order, as the tables that the search reads."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from qiskit_dqc._plan.model import NOWHERE, Homes
from qiskit_dqc._planners.beam.kernel import layout
from qiskit_dqc._planners.beam.kernel.layout import ONE, Ints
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
        meets = (self.kinds == Kind.GATE) & (self.sizes > 1)
        ties = [np.empty((0, 4), np.int64)]
        for size in np.flatnonzero(np.bincount(self.sizes[meets])).tolist():
            indices = np.flatnonzero(meets & (self.sizes == size))
            weight = np.full_like(indices, ONE // min(size - 1, 2))
            firsts = self.firsts[indices]
            for i, j in _tied_positions(size):
                ties.append(np.column_stack([indices, firsts + i, firsts + j, weight]))
        return np.concatenate(ties)

    def _nest_ties(self, program: Program) -> Ints:
        ties = []
        for index, nest in program.nests.items():
            first, qubits = self.firsts[index], program.operations[index].qubits
            operand = {qubit: first + i for i, qubit in enumerate(qubits)}
            repeats = min(_GUESSED_REPEATS, nest.repeats or _GUESSED_REPEATS)
            weights: Counter[tuple[int, int]] = Counter()
            for body in map(FlatProgram, nest.bodies):
                served = np.bincount(body.segments)[body.segments]
                for _, one, other, weight in body.ties.tolist():
                    share = weight * repeats // max(served[one], served[other])
                    weights[body.qubits[one], body.qubits[other]] += share
            ties += [(index, operand[a], operand[b], w) for (a, b), w in weights.items()]
        return np.array(ties, np.int64).reshape(-1, 4)


def _tied_positions(size: int) -> Iterator[tuple[int, int]]:
    if size <= _WIDEST_CLIQUE:
        return ((i, j) for j in range(size) for i in range(j))
    return ((i, (i + 1) % size) for i in range(size))


def _array(values: Iterator[int]) -> Ints:
    return np.fromiter(values, np.int64)


class Meetings(NamedTuple):
    """The operands of operations on several qubits, by qubit and then by position."""

    qubit: Ints
    segment: Ints
    position: Ints


class Ties(NamedTuple):
    """By position. A goal ties a qubit to its QPU's anchor, one position past the last."""

    position: Ints
    owner: Ints
    partner: Ints
    weight: Ints
    born: Ints
    """The position at which an earlier life of one of the two qubits ends, or -1."""
    one: Ints
    other: Ints
    """The meetings of the two qubits, or -1."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """See `kernel.layout` for the columns of `operations` and `operands`."""

    num_qubits: int
    order: Ints
    operations: Ints
    operands: Ints
    meetings: Meetings
    ties: Ties


def timeline_of(
    flat: FlatProgram, order: Ints, *, backward: bool = False, goal: Homes | None = None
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
    by_qubit = np.argsort(qubits, kind="stable")
    releases = kinds[positions] == Kind.RELEASE
    vanishes, born = _lives(qubits, positions, by_qubit, releases, backward)
    operands = np.column_stack([qubits, flat.diagonal[picked], until[segments], vanishes])

    meets = by_qubit[((sizes > 1) & (kinds != Kind.BARRIER))[positions[by_qubit]]]
    meeting = np.full(len(flat.qubits), -1)
    meeting[picked[meets]] = np.arange(len(meets))
    within = flat.ties[meeting[flat.ties[:, 1]] >= 0]
    one, other = meeting[within[:, 1]], meeting[within[:, 2]]
    a, b = meets[one], meets[other]
    columns = positions[a], qubits[a], qubits[b], within[:, 3], np.maximum(born[a], born[b])
    ties = np.array([*columns, one, other])[:, np.argsort(positions[a], kind="stable")]
    if goal is not None:
        last_born = np.full(flat.num_qubits, -1)
        np.maximum.at(last_born, qubits[vanishes], positions[vanishes])
        goals = [
            (count, qubit, flat.num_qubits + qpu, ONE, last_born[qubit], -1, -1)
            for qubit, qpu in enumerate(goal)
            if qpu != NOWHERE
        ]
        ties = np.hstack([ties, np.array(goals, np.int64).reshape(-1, 7).T])

    operations = np.zeros((count + 2, 4), np.int64)
    operations[:, layout.FIRST_OPERAND] = np.append(firsts, firsts[-1])
    operations[:, layout.FIRST_TIE] = np.searchsorted(ties[0], np.arange(count + 2))
    passes = (kinds == Kind.BARRIER) | (sizes == 0) | (backward & (kinds == Kind.RELEASE))
    operations[:count, layout.KIND] = np.where(
        kinds == Kind.NESTED, layout.NESTS, np.where(passes, layout.PASSES, layout.GATHERS)
    )
    operations[:count, layout.INDEX] = order
    meetings = Meetings(qubits[meets], segments[meets], positions[meets])
    return Timeline(flat.num_qubits, order, operations, operands, meetings, Ties(*ties))


def _lives(
    qubits: Ints, positions: Ints, by_qubit: Ints, releases: np.ndarray, backward: bool
) -> tuple[np.ndarray, Ints]:
    """For each operand, whether its qubit vanishes after it, and when it last did before."""
    vanishes, born = releases, np.full(len(qubits), -1)
    if not releases.any():
        return vanishes, born
    if backward:
        # Seen from the end, a life stops at the operation that follows the reset.
        vanishes = np.zeros_like(releases)
        same = qubits[by_qubit[:-1]] == qubits[by_qubit[1:]]
        vanishes[by_qubit[:-1]] = releases[by_qubit[1:]] & same
    floor = qubits[by_qubit] * (positions[-1] + 2)
    marks = floor + np.where(vanishes[by_qubit], positions[by_qubit] + 1, 0)
    born[by_qubit[1:]] = np.maximum(np.maximum.accumulate(marks)[:-1] - floor[1:], 0) - 1
    return vanishes, born
