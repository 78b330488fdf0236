"""Fold the gates that compute a cube with clean ancillas, use it, and uncompute it.

From the first Toffoli onto a free qubit, classical gates are held back, and each qubit that they
touch holds a formula in the values that the qubits had before. A controlled gate passes them if the
AND of its controls' formulas is a cube. Once all formulas are plain again, nothing is left to hold.

Which qubits are free is a guess here, and the reducer checks it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, reduce
from operator import and_, or_
from typing import Any, NamedTuple

from qiskit_dqc._verify.budgets import ErrorBudget, ResourceLimits
from qiskit_dqc._verify.flat_ops import Place, Reset
from qiskit_dqc._verify.reduction import axes
from qiskit_dqc._verify.reduction.cubes import (
    Classical,
    PhaseSum,
    apart,
    as_classical,
    as_phases,
    frame_steps,
    is_whole_turn,
    members,
    on_subsets,
    phase_step,
)
from qiskit_dqc._verify.reduction.formulas import Formulas, Literal
from qiskit_dqc._verify.reduction.gates import IDENTITY, Gate, X, inverse_of, then
from qiskit_dqc._verify.reduction.ops import ExpectZero, PhaseOnCube, Run
from qiskit_dqc._verify.reduction.steps import FlowStep, PhaseCorrection, Steps
from qiskit_dqc._verify.thresholds import (
    CACHED_GATES,
    MOST_ANCILLAS,
    WIDEST_EXPANDED_CUBE,
    WIDEST_JOINED_GATE,
)


class FreeTracks(dict[int, Gate]):
    """The tracks that seem to be free, each with the gate that has acted on its |0>."""

    def follow(self, step: Any) -> None:
        on = step.qubits
        if isinstance(step, Reset):
            self[on[0]] = IDENTITY
        elif isinstance(step, FlowStep | PhaseCorrection | ExpectZero):
            pass
        elif not isinstance(step, Run) or len(on) > 2:
            for track in on:
                self.pop(track, None)
        elif len(on) == 1 and on[0] in self:
            self[on[0]] = then(self[on[0]], step.gate)
        elif len(on) == 2:
            for position, track in enumerate(on):
                if track in self:
                    found = axes.factors_on_state(step.gate, position, self.pop(track))
                    self.update({track: found[0]} if found else {})

    def within(self, step: FlowStep | PhaseCorrection) -> FreeTracks:
        pairs = zip(step.qubits, step.positions, strict=True)
        return FreeTracks({qubit: IDENTITY for track, qubit in pairs if track in self})

    def may_begin_ladder(self, step: Any) -> bool:
        return (
            len(step.qubits) == 3 and type(step) is Run and not self.keys().isdisjoint(step.qubits)
        )


def with_new_bodies(step: Any, free: FreeTracks, new: Callable[[Steps, FreeTracks], Steps]) -> Any:
    if not isinstance(step, FlowStep | PhaseCorrection):
        return step
    once = {id(body): body for body in step.bodies}
    bodies = {key: new(body, free.within(step)) for key, body in once.items()}
    return step._replace(bodies=[bodies[id(body)] for body in step.bodies])


def may_have_ladder(steps: Steps, free: FreeTracks) -> bool:
    if all(len(step.qubits) < 3 for step in steps.ops):
        return False
    for step in steps.ops:
        if isinstance(step, FlowStep):
            once = {id(body): body for body in step.bodies}.values()
            if any(may_have_ladder(body, free.within(step)) for body in once):
                return True
        elif free.may_begin_ladder(step):
            return True
        free.follow(step)
    return False


class LadderFolder(NamedTuple):
    """With `has_resets`, a ladder may be the user's own, and then it must stay as it is.

    It is taken for that if it has only exact Toffolis onto its ancillas, and only small cubes.
    """

    budget: ErrorBudget
    limits: ResourceLimits
    has_resets: bool

    def folded(self, steps: Steps, free: FreeTracks) -> Steps:
        queue, done = deque(steps.ops), []
        while queue:
            if not (free.may_begin_ladder(queue[0]) and self._fold_first(queue, free)):
                step = with_new_bodies(queue.popleft(), free, self.folded)
                is_wide = isinstance(step, Run) and len(step.qubits) > WIDEST_EXPANDED_CUBE
                done += (is_wide and as_phases(step, self.budget)) or [step]
                free.follow(step)
        return steps._replace(ops=done)

    def _fold_first(self, queue: deque[Any], free: FreeTracks) -> bool:
        # A target that the user has just reset looks like one more ancilla.
        for ancillas in range(MOST_ANCILLAS, 0, -1):
            self.limits.check_time()
            ladder, spent = _Ladder(FreeTracks(free), ancillas, self.budget), self.budget.spent
            try:
                count = ladder.follow(queue)
            except _NoLadder:
                count = 0
            if count and (not (self.has_resets and ladder.is_simple)):
                for _ in range(count):
                    queue.popleft()
                queue.extendleft(reversed(ladder.passed))
                return True
            self.budget.spent = spent
        return False


class _NoLadder(Exception):
    pass


class _Ladder:
    """The steps so far equal `passed`, then a phase and a change of basis states, then frames.

    A track is *held* while it has changed, or while the formula of another has its value in it.
    """

    def __init__(self, free: FreeTracks, ancillas: int, budget: ErrorBudget) -> None:
        self.passed: list[Any] = []
        self.is_simple = True
        self._free, self._ancillas_left, self._budget = free, ancillas, budget
        self._formulas = Formulas()
        self._first: dict[int, int] = {}
        """The formula with which each held track began. That of an ancilla is 0."""
        self._changed: dict[int, int] = {}
        self._frames: dict[int, Gate] = {}
        self._phases = PhaseSum(budget)
        """Each term is a set of formulas, and stands for their AND."""
        self._place: Place = ()

    def follow(self, steps: Iterable[Any]) -> int:
        """How many steps it takes until the ancillas are clean."""
        for count, step in enumerate(steps, 1):
            if count > 1 and self._first.keys().isdisjoint(step.qubits):
                self._pass([step])
                continue
            for part in apart(step) if isinstance(step, Run) else [step]:
                self._add(part)
            if not self._changed:
                return count if count > 1 and not (self._first or self._phases) else 0
        return 0

    def _pass(self, steps: Sequence[Any]) -> None:
        self.passed += steps
        for step in steps:
            self._free.follow(step)

    def _add(self, step: Any) -> None:
        on, self._place = step.qubits, step.place
        if isinstance(step, PhaseOnCube):
            found = self._formulas.cube_of(list(map(self._literal, on, step.values)))
            if not found:
                raise _NoLadder
            self._pass_phase(found, step.angle, step.term)
        elif not isinstance(step, Run):
            raise _NoLadder
        elif len(on) > 1:
            self._add_gate(step.gate, on)
        elif on[0] in self._first:
            self._frames[on[0]] = then(self._frames[on[0]], step.gate)
        else:
            self._pass([step])

    def _formula(self, track: int) -> int:
        return self._changed.get(track, self._first[track])

    def _literal(self, track: int, value: int) -> Literal:
        if track not in self._first:
            return self._formulas.variable(track), value
        if (flip := axes.basis_state_of(self._frames[track])) is None:
            raise _NoLadder
        self._budget.charge(4 * flip[1])
        return self._formula(track), value ^ flip[0]

    def _pass_phase(self, cube: Sequence[tuple[int, int]], angle: Any, term: Any = ()) -> None:
        self.is_simple &= len(cube) <= WIDEST_EXPANDED_CUBE
        if term:
            qubits, values = zip(*cube, strict=True)
            self._pass([PhaseOnCube(qubits, values, angle, term, self._place)])
        else:
            self._pass([phase_step(cube, angle, self._place)])

    def _add_gate(self, gate: Gate, on: tuple[int, ...]) -> None:
        self._hold(gate, on)
        flip = _as_flip(gate, tuple([self._frames[track] for track in on]))
        if flip is None:
            raise _NoLadder
        self._budget.charge(flip.gate.error)
        self._frames.update(zip(on, flip.gate.frames, strict=True))
        before, needed = list(map(self._formula, on)), self._needed()
        if flip.target is None:
            self._add_phases(before, on_subsets(flip.gate.angles), _joins_formulas)
        else:
            self._flip(flip, on, before)
        if unneeded := (needed | self._formulas.support(*before)) & ~self._needed():
            self._pass_phases_on(unneeded)
        for track in dict.fromkeys([*on, *self._formulas.tracks_in(unneeded)]):
            is_plain = track in self._first and track not in self._changed
            if is_plain and (self._first[track] & unneeded or not self._first[track]):
                del self._first[track]
                self._pass(frame_steps([track], [self._frames.pop(track)], self._place))

    def _needed(self) -> int:
        """The variables of the changed tracks, and those in their formulas."""
        first = reduce(or_, map(self._first.__getitem__, self._changed), 0)
        return first | self._formulas.support(*self._changed.values())

    def _hold(self, gate: Gate, on: tuple[int, ...]) -> None:
        """A new track takes the basis that the gate keeps, unless it is an ancilla to flip."""
        frames = {track: self._frames[track] for track in on if track in self._first}
        for position, track in enumerate(on):
            if track not in frames and (axis := axes.kept_axis(gate, position)):
                frames[track] = axis.before
        ancilla = None
        for position, track in enumerate(on):
            if self._ancillas_left and track in self._free and track not in self._first:
                tried = {**frames, track: self._free[track]}
                flip = len(tried) == len(on) and _as_flip(gate, tuple(map(tried.get, on)))
                if flip and flip.target == position:
                    frames, ancilla = tried, track
                    self._ancillas_left -= 1
                    self.is_simple &= axes.kept_axis(gate, position) is not None
                    break
        if len(frames) < len(on):
            raise _NoLadder
        for track in on:
            if track not in self._first:
                self._frames[track] = frames[track]
                self._pass(frame_steps([track], [inverse_of(frames[track])], self._place))
                self._first[track] = 0 if track == ancilla else self._formulas.variable(track)
        if ancilla is not None:
            self._pass([ExpectZero((ancilla,), self._place)])

    def _flip(self, flip: _Flip, on: tuple[int, ...], before: list[int]) -> None:
        """The phases on the gate's formulas are rewritten in the new ones, so that they cancel."""
        assert flip.target is not None
        track, after = on[flip.target], list(before)
        after[flip.target] ^= self._formulas.all_of([(before[i], v) for i, v in flip.controls])
        self._changed[track] = after[flip.target]
        if after[flip.target] == self._first[track]:
            del self._changed[track]
        held, angles = self._taken_phases(before), list(flip.gate.angles)
        for state, image in enumerate(flip.gate.images):
            own = sum(angle for subset, angle in enumerate(held) if subset & state == subset)
            angles[image] = flip.gate.angles[state] + own
        # What an undone gate leaves was put there in between, and no later gate will cancel it.
        undoes = after[flip.target].bit_count() < before[flip.target].bit_count()
        self._add_phases(after, on_subsets(angles), _joins_formulas if undoes else None)

    def _taken_phases(self, formulas: Sequence[int]) -> list[float]:
        terms = (frozenset(members(subset, formulas)) for subset in range(1 << len(formulas)))
        return [self._phases.pop(term, 0.0) for term in terms]

    def _add_phases(
        self,
        formulas: Sequence[int],
        angles: list[float],
        is_due: Callable[[Sequence[int]], Any] | None,
    ) -> None:
        """An angle for each subset of the formulas. Those that are due pass if they can."""
        for subset in range(len(angles) - 1, 0, -1):
            term = members(subset, formulas)
            if all(term):
                if is_due and not is_whole_turn(angles[subset]) and is_due(term):
                    self._pass_as_cube(formulas, angles, subset)
                self._phases.add(frozenset(term), angles[subset])

    def _pass_as_cube(self, formulas: Sequence[int], angles: list[float], subset: int) -> None:
        """Any of the formulas may be negated, which changes the angles on smaller subsets."""
        choices = []
        for negated in _subsets_of(subset):
            angle, left = angles[subset] * (-1) ** negated.bit_count(), list(angles)
            for taken in _subsets_of(negated):
                left[subset ^ negated ^ taken] -= angle * (-1) ** taken.bit_count()
            choices.append(
                (sum(not is_whole_turn(each) for each in left[1:]), negated, angle, left)
            )
        for _, negated, angle, left in sorted(choices):
            literals = [(each, 1 - (negated >> i & 1)) for i, each in enumerate(formulas)]
            if cube := self._formulas.cube_of(members(subset, literals)):
                self._pass_phase(cube, angle)
                angles[:] = left
                return

    def _pass_phases_on(self, variables: int) -> None:
        def is_due(term: Iterable[int]) -> int:
            return self._formulas.support(*term) & variables

        while due := [term for term in self._phases if is_due(term)]:
            formulas = sorted(term := max(due, key=len))
            self._add_phases(formulas, self._taken_phases(formulas), is_due)
            if term in self._phases:
                raise _NoLadder


def _joins_formulas(term: Sequence[int]) -> bool:
    return len(term) > 1


def _subsets_of(subset: int) -> list[int]:
    return [each for each in range(subset + 1) if each & subset == each]


class _Flip(NamedTuple):
    """A classical gate that flips at most one qubit, where a cube of the others holds."""

    gate: Classical
    target: int | None
    controls: Sequence[tuple[int, int]]


@lru_cache(CACHED_GATES)
def _as_flip(gate: Gate, frames: tuple[Gate, ...]) -> _Flip | None:
    if gate.width > WIDEST_JOINED_GATE or (found := as_classical(gate, frames)) is None:
        return None
    flipped = reduce(or_, [state ^ image for state, image in enumerate(found.images)])
    if flipped.bit_count() != 1:
        return None if flipped else _Flip(found, None, ())
    target, after = flipped.bit_length() - 1, list(found.frames)
    after[target] = then(X, after[target])
    images = tuple([image ^ flipped for image in found.images])
    for each in found, found._replace(images=images, frames=tuple(after)):
        states = [state for state, image in enumerate(each.images) if state != image]
        ones, zeros = reduce(and_, states), ~reduce(or_, states)
        controls = [(i, ones >> i & 1) for i in range(gate.width) if (ones | zeros) >> i & 1]
        if len(states) << len(controls) == len(images):
            return _Flip(each, target, controls)
    return None
