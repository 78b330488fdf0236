"""Phases on cubes, the one form that all controlled gates take.

A *cube* is an AND of literals. In the eigenbasis of its target, a controlled gate only multiplies
the states in a cube by a phase. That form has no target, and no order among the controls.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import lru_cache, reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from qiskit_dqc._verify.budgets import ErrorBudget
from qiskit_dqc._verify.flat_ops import Place
from qiskit_dqc._verify.reduction.axes import frame_of, kept_axis, snapped
from qiskit_dqc._verify.reduction.gates import IDENTITY, Gate, gate_of, inverse_of
from qiskit_dqc._verify.reduction.ops import PhaseOnCube, Run, Term, Unexplained
from qiskit_dqc._verify.thresholds import CACHED_GATES, MOST_CUBES, NEARLY_EXACT, WIDEST_FACTOR

Cube = frozenset[tuple[int, int]]
"""Variables, each with the value 0 or 1 that it must have."""
Function = frozenset[Cube]
"""It is true where an odd number of the cubes hold."""

ALWAYS: Cube = frozenset()


def both(one: Cube, other: Cube) -> Cube | None:
    """`None` if they exclude each other."""
    one, other = sorted((one, other), key=len)
    return None if any((name, 1 - value) in other for name, value in one) else one | other


def all_of(functions: Iterable[Function], place: Place) -> Function:
    found = {ALWAYS}
    for function in functions:
        _check_count(len(found) * len(function), place)
        pairs, found = product(found, function), set()
        for one, other in pairs:
            if (cube := both(one, other)) is not None:
                found ^= {cube}
    return frozenset(found)


def _check_count(cubes: int, place: Place) -> None:
    if cubes > MOST_CUBES:
        raise Unexplained(f"acts under a condition of over {MOST_CUBES:,} cubes", place)


def is_whole_turn(angle: float) -> bool:
    return abs(math.remainder(angle, math.tau)) <= NEARLY_EXACT


def spread(
    function: Function, angle: Any, place: Place, budget: ErrorBudget, term: Term = ()
) -> dict[Cube, Any]:
    """A phase on a function as phases on cubes, by a XOR b = a + b - 2ab."""
    if not term and is_whole_turn(2 * angle):
        budget.charge(abs(math.remainder(angle, math.pi)))
        return dict.fromkeys(function if round(angle / math.pi) % 2 else (), math.pi)
    found: dict[Cube, Any] = {}
    for cube in function:
        _check_count(len(found), place)
        overlaps = [(both(cube, other), -2 * its) for other, its in found.items()]
        for each, more in (cube, angle), *overlaps:
            if not term and is_whole_turn(more):
                budget.charge(abs(math.remainder(more, math.tau)))
            elif each is not None:
                found[each] = found.get(each, 0) + more
    return found


def with_values(cube: Cube, wanted: Cube) -> Iterator[tuple[Cube, int]]:
    """The cube as a signed sum, in which no literal opposes a wanted one. NOT a is 1 - a.

    Two sums of phases with no opposite literals are equal only if they have the same terms.
    """
    opposed = [(name, 1 - value) for name, value in cube if (name, 1 - value) in wanted]
    rest = cube.difference((name, 1 - value) for name, value in opposed)
    for taken in product((False, True), repeat=len(opposed)):
        literals = [literal for literal, is_taken in zip(opposed, taken, strict=True) if is_taken]
        yield rest.union(literals), (-1) ** len(literals)


class PhaseSum(dict[Any, float]):
    """The angle on each term, unless it is a whole turn."""

    def __init__(self, budget: ErrorBudget) -> None:
        super().__init__()
        self._budget = budget

    def add(self, term: Hashable, angle: float) -> None:
        angle = math.remainder(self.pop(term, 0.0) + angle, math.tau)
        if abs(angle) > NEARLY_EXACT:
            self[term] = angle
        else:
            self._budget.charge(abs(angle))


def phase_gate(angle: float) -> Gate:
    return gate_of(np.diag([1, np.exp(1j * angle)]))


def phase_step(literals: Sequence[tuple[int, int]], angle: float, place: Place) -> Any:
    """On one qubit it is a plain gate, which can stay pending."""
    qubits, values = zip(*literals, strict=True)
    if len(qubits) == 1:
        return Run.of(qubits, phase_gate(angle if values[0] else -angle), place)
    return PhaseOnCube(qubits, values, angle, (), place)


class Eigenform(NamedTuple):
    """A one-qubit gate as the angles that it gives to `frame`|0> and `frame`|1>."""

    frame: Gate
    zero: float
    one: float
    error: float


def eigenform(matrix: np.ndarray) -> Eigenform | None:
    """It has the frame that `as_phases` finds for the same gate under a control."""
    if (axis := kept_axis(gate_of(block_diag(IDENTITY.matrix, matrix)), 0)) is None:
        return None
    diagonal = axis.before.matrix.conj().T @ matrix @ axis.before.matrix
    zero, one = angles = np.angle(np.diag(diagonal))
    error = np.linalg.norm(diagonal - np.diag(np.exp(1j * angles)))
    return Eigenform(axis.before, float(zero), float(one), float(error))


class Classical(NamedTuple):
    """A gate that takes each basis state to another, with a phase. Then `frames` act."""

    images: tuple[int, ...]
    """The image of 0 is 0, since the frames take up plain flips."""
    angles: tuple[float, ...]
    frames: tuple[Gate, ...]
    error: float


@lru_cache(CACHED_GATES)
def as_classical(gate: Gate, frames: tuple[Gate, ...]) -> Classical | None:
    """What one gate on each qubit and then `gate` amount to."""
    matrix = gate.matrix @ _side_by_side(frames)
    after = []
    for position in range(gate.width):
        zero, one = matrix[:, 0].reshape(-1, 2, 1 << position).transpose(1, 0, 2)
        overlap = 2 * np.vdot(zero, one)
        axis = np.array([overlap.real, overlap.imag, 2 * np.vdot(zero, zero).real - 1])
        if np.linalg.norm(axis) < 0.5:
            return None
        after.append(frame_of(snapped(axis)))
    matrix = _side_by_side(after).conj().T @ matrix
    at = np.abs(matrix).argmax(axis=0), np.arange(len(matrix))
    angles = np.angle(matrix[at])
    matrix[at] -= np.exp(1j * angles)
    if (error := float(np.linalg.norm(matrix))) > NEARLY_EXACT or at[0][0]:
        return None
    return Classical(tuple(at[0].tolist()), tuple(angles.tolist()), tuple(after), error)


def _side_by_side(gates: Sequence[Gate]) -> np.ndarray:
    return reduce(np.kron, [gate.matrix for gate in reversed(gates)])


def on_subsets(angles: Sequence[float]) -> list[float]:
    """From the angle of each basis state, the angle on the AND of each subset of the qubits."""
    found = list(angles)
    for position in range(len(found).bit_length() - 1):
        for subset in range(len(found)):
            if subset >> position & 1:
                found[subset] -= found[subset ^ 1 << position]
    return found


def members(subset: int, items: Sequence[Any]) -> list[Any]:
    return [item for position, item in enumerate(items) if subset >> position & 1]


def as_phases(run: Run, budget: ErrorBudget) -> list[Any] | None:
    """The same as one-qubit gates and phases on cubes, if it keeps an axis of each qubit."""
    if (form := diagonal_form(run.gate)) is None:
        return None
    (before, found), on, place = form, run.qubits, run.place
    budget.charge(found.error)
    phases = PhaseSum(budget)
    for subset, angle in list(enumerate(on_subsets(found.angles)))[1:]:
        phases.add(subset, angle)
    literals = [(qubit, 1) for qubit in on]
    return [
        *frame_steps(on, map(inverse_of, before), place),
        *(phase_step(members(subset, literals), angle, place) for subset, angle in phases.items()),
        *frame_steps(on, found.frames, place),
    ]


@lru_cache(CACHED_GATES)
def diagonal_form(gate: Gate) -> tuple[tuple[Gate, ...], Classical] | None:
    if gate.width > WIDEST_FACTOR:
        return None
    before = tuple([axis.before for i in range(gate.width) if (axis := kept_axis(gate, i))])
    found = as_classical(gate, before) if len(before) == gate.width else None
    return (before, found) if found and found.images == tuple(sorted(found.images)) else None


def frame_steps(qubits: Iterable[int], gates: Iterable[Gate], place: Place) -> list[Run]:
    on = zip(qubits, gates, strict=True)
    return [Run.of((qubit,), gate, place) for qubit, gate in on if not _is_identity(gate)]


@lru_cache(CACHED_GATES)
def _is_identity(gate: Gate) -> bool:
    return np.array_equal(gate.matrix, IDENTITY.matrix)


def apart(run: Run) -> list[Run]:
    """The gates of a run on two qubits. Their product would have another eigenbasis than each."""
    if run.swaps or len(run.gate.parts) < 2:
        return [run]
    return [
        Run.of(tuple([run.qubits[i] for i in on]), gate, place)
        for (gate, on), place in zip(run.gate.parts, run.places, strict=True)
    ]
