"""Put together again the controlled gates that routing or translation has taken apart.

In the definition of such a gate, its controls take turns at the target. Meanwhile other gates may
use the controls, as long as those keep their values. So the search follows one target backwards,
with the gate that it has undergone for each value of the controls, until that has a simple form.

The form only says where to stop. The joined gate is the product of the gates that it replaces.
"""

from __future__ import annotations

import math
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from qiskit_dqc._verify.budgets import ErrorBudget, ResourceLimits
from qiskit_dqc._verify.reduction import axes
from qiskit_dqc._verify.reduction.cubes import frame_steps
from qiskit_dqc._verify.reduction.cutting import first_pair, is_like_cx, single_gates
from qiskit_dqc._verify.reduction.gates import (
    Gate,
    Part,
    X,
    composed,
    gate_of,
    inverse_of,
    then,
    times,
)
from qiskit_dqc._verify.reduction.ladders import FreeTracks, with_new_bodies
from qiskit_dqc._verify.reduction.ops import ExpectZero, PhaseOnCube, Run
from qiskit_dqc._verify.reduction.steps import Steps
from qiskit_dqc._verify.thresholds import CACHED_GATES, MOST_TURNS, NEARLY_EXACT, WIDEST_JOINED_GATE

_Time = tuple[float, ...]
"""The steps that take the place of another have its time, with one more number."""
_Node = tuple[_Time, Any]
_time_of = itemgetter(0)


class GateJoiner(NamedTuple):
    budget: ErrorBudget
    limits: ResourceLimits

    def joined(self, steps: Steps, free: FreeTracks) -> Steps:
        lines = _Lines(free, self.budget)
        names = {track: track for track in steps.ends}
        for count, given in enumerate(steps.ops):
            step = given._replace(qubits=tuple([names[track] for track in given.qubits]))
            if count % 256 == 0:
                self.limits.check_time()
            if isinstance(step, Run) and len(step.qubits) == 2:
                gates, are_exchanged = single_gates(step, self.budget)
                lines.add_in_pairs(gates)
                if are_exchanged:
                    names.update(zip(given.qubits, step.qubits[::-1], strict=True))
            elif isinstance(step, PhaseOnCube) and len(step.qubits) <= 2 and not step.term:
                lines.add(_as_run(step))
            else:
                lines.add(step)
        ends = {qubit: names[track] for qubit, track in steps.ends.items()}
        return Steps(lines.finished(self.joined), ends, steps.jump)


def _as_run(step: PhaseOnCube) -> Run:
    angles = np.zeros(1 << len(step.qubits))
    angles[sum(value << bit for bit, value in enumerate(step.values))] = step.angle
    return Run.of(step.qubits, gate_of(np.diag(np.exp(1j * angles))), step.place)


class _Lines:
    """The steps so far, in the order of their times on each track."""

    def __init__(self, free: FreeTracks, budget: ErrorBudget) -> None:
        self._steps: dict[_Time, Any] = {}
        self._lines: defaultdict[int, list[_Node]] = defaultdict(list)
        self._free, self._budget, self._clock = free, budget, 0
        self._free_at: dict[_Time, FreeTracks] = {}
        """For the steps that have bodies."""
        self._last_free: dict[int, tuple[_Time, Gate]] = {}
        """The time from which on a track was no longer free, and its state then."""
        self._to_undo: set[int] = set()
        """The ancillas that a Toffoli up to phases has changed."""

    def add_in_pairs(self, gates: list[Run]) -> None:
        """The gates are on two tracks. One that ends a wider gate begins no controlled rotation."""
        position = 0
        while position < len(gates):
            step, count = gates[position], 1
            pair = len(step.qubits) == 2 and first_pair(gates[position:])
            if pair and not (
                self._ends_of(step, _has_one_axis) or self._ends_of(step, _is_toffoli_up_to_phases)
            ):
                step, count = pair
            self.add(step)
            position += count

    def _ends_of(self, step: Run, is_wanted: Callable[[_Window], bool]) -> list[int]:
        """The tracks on which it would be the last gate of a window."""
        self._put(now := (self._clock + 1,), step)
        ends = [track for track in step.qubits if self._window(track, (*now, 0), is_wanted)]
        self._take(now)
        return ends

    def add(self, step: Any) -> None:
        self._clock += 1
        now, on = (self._clock,), step.qubits
        if not isinstance(step, Run):
            for track in on:
                self._join(track, now, _is_toffoli_up_to_phases)
            if hasattr(step, "bodies"):
                self._free_at[now] = FreeTracks(self._free)
        elif len(on) > 1:
            if self._as_shift(step):
                return
            # This could be a Toffoli's fourth gate, but an ancilla is undone as it was done.
            for track in self._to_undo.intersection(on):
                self._join(track, now, _is_toffoli_up_to_phases)
            ends = self._ends_of(step, _has_one_axis)
            for track in on:
                if track not in ends:
                    self._join(track, now, _is_toffoli_up_to_phases)
            if not ends and self._as_shift(step):
                return
        self._put(now, step)
        self._last_free.update({t: (now, self._free[t]) for t in on if t in self._free})
        self._free.follow(step)
        if isinstance(step, Run) and len(on) > 1:
            for track in ends[:1]:
                while self._join(track, (self._clock + 1,), _has_one_axis):
                    pass

    def finished(self, joined: Callable[[Steps, FreeTracks], Steps]) -> list[Any]:
        for track in list(self._lines):
            self._join(track, (self._clock + 1,), _is_toffoli_up_to_phases)
        for time, free in self._free_at.items():
            self._steps[time] = with_new_bodies(self._steps[time], free, joined)
        return [self._steps[time] for time in sorted(self._steps)]

    def _put(self, time: _Time, step: Any) -> None:
        self._steps[time] = step
        for track in step.qubits:
            insort(self._lines[track], (time, step), key=_time_of)

    def _take(self, time: _Time) -> None:
        for track in self._steps.pop(time).qubits:
            del self._lines[track][bisect_left(self._lines[track], time, key=_time_of)]

    def _as_shift(self, step: Run) -> bool:
        """Two CX gates that take a qubit onto a free one leave a gate under the free one."""
        for position, track in enumerate(step.qubits if step.swaps else ()):
            state = self._free.get(track)
            if state and (found := axes.factors_on_state(step.gate, position, state)):
                self._budget.charge(found[2])
                on, place = (track, step.qubits[1 - position]), step.place
                zeroed = frame_steps(on[:1], [inverse_of(state)], place)
                for each in *zeroed, ExpectZero(on[:1], place), *frame_steps(on, found[:2], place):
                    self.add(each)
                return True
        return False

    def _before(self, track: int, time: _Time) -> Iterator[_Node]:
        line = self._lines[track]
        return map(line.__getitem__, reversed(range(bisect_left(line, time, key=_time_of))))

    def _window(
        self, target: int, end: _Time, is_wanted: Callable[[_Window], bool]
    ) -> _Window | None:
        """The fewest last gates on the target that are wanted, and can be brought to one time."""
        window = _Window(target, self._before)
        most = 3 if is_wanted is _is_toffoli_up_to_phases else MOST_TURNS
        for time, step in self._before(target, end):
            if len(window.turns) == most or not window.add(time, step):
                break
            if len(step.qubits) > 1 and window.is_interleaved and is_wanted(window):
                return window
        return None

    def _join(self, target: int, end: _Time, is_wanted: Callable[[_Window], bool]) -> bool:
        if (window := self._window(target, end, is_wanted)) is None:
            return False
        self._budget.charge(window.error)
        for time, steps in window.replacements():
            self._take(time)
            for number, step in enumerate(steps):
                self._put((*time, number), step)
        self._to_undo.discard(target)
        self._check_if_clean(target)
        is_changed = target in self._last_free and target not in self._free
        if is_changed and is_wanted is _is_toffoli_up_to_phases:
            self._to_undo.add(target)
        return True

    def _check_if_clean(self, track: int) -> None:
        """An ancilla seems to be free again after each second Toffoli onto it."""
        if track not in self._last_free:
            return
        (first, state), is_clean, line = self._last_free[track], True, self._lines[track]
        for _, step in line[bisect_left(line, first, key=_time_of) :]:
            found = isinstance(step, Run) and _likeliest(step.gate, step.qubits.index(track), state)
            if not found:
                del self._last_free[track]
                return
            state, is_clean = found[0], is_clean == found[1]
        if is_clean:
            self._free[track] = state


class _Control:
    """Follows the value of a control backwards. `frame` takes it to the control's state."""

    def __init__(self, track: int, frame: Gate, earlier: Iterator[_Node]) -> None:
        self.track, self.frame, self.error, self.is_lost = track, frame, 0.0, False
        self._earlier, self._next = earlier, next(earlier, None)

    def go_back_to(self, time: _Time) -> None:
        while self._next and self._next[0] > time and not self.is_lost:
            self._undo(self._next[1])
            self._next = next(self._earlier, None)

    def _undo(self, step: Any) -> None:
        if isinstance(step, Run) and len(step.qubits) == 1:
            self.frame = then(self.frame, inverse_of(step.gate))
        elif (frames := self.frames_at(step)) is None:
            self.is_lost = True
        else:
            self.frame = frames[0]

    def frames_at(self, step: Any) -> tuple[Gate, Gate] | None:
        """The frames before and after the step that `frame` follows, if that keeps the value."""
        axis = isinstance(step, Run) and axes.kept_axis(step.gate, step.qubits.index(self.track))
        flip = axis and axes.basis_state_of(then(self.frame, inverse_of(axis.after)))
        if not (axis and flip):
            return None
        self.error += 2 * (axis.error + 4 * flip[1])
        return (then(X, axis.before), then(X, axis.after)) if flip[0] else axis[:2]


class _Turn(NamedTuple):
    """A gate on the target, in the frames of its controls."""

    time: _Time
    step: Run
    gate: Gate
    left: list[Run]
    """What stays behind on the controls."""


class _Window:
    """The last gates on a target. They meet at the time of the latest one with the last control.

    Attributes:
        branches: Their product, with one axis for the value of each control.
    """

    def __init__(self, target: int, before: Callable[[int, _Time], Iterator[_Node]]) -> None:
        self.target, self._before = target, before
        self.turns: list[_Turn] = []
        self.branches = np.eye(2, dtype=complex)
        self._all: list[_Turn] = []
        self._controls: dict[int, _Control] = {}
        self._meeting: _Time = ()
        self._frames: list[Gate] = []
        self._unseen: set[int] = set()
        """The controls that have had no turn at the meeting or before it."""

    @property
    def is_interleaved(self) -> bool:
        return len(self.turns) > 2 and len(self._controls) > 1 and not self._unseen

    @property
    def keeps_axis(self) -> bool:
        """Whether each of the gates keeps the same axis of the target."""
        last, first = self.turns[0], self.turns[-1]
        axis = axes.kept_axis(last.step.gate, last.step.qubits.index(self.target))
        assert axis is not None
        target = _Control(self.target, axis.after, self._before(self.target, (*last.time, 0)))
        target.go_back_to((*first.time[:-1], first.time[-1] - 1, math.inf))
        return not target.is_lost

    @property
    def error(self) -> float:
        return len(self.turns) * sum(control.error for control in self._controls.values())

    def add(self, time: _Time, step: Any) -> bool:
        if not isinstance(step, Run):
            return False
        if len(step.qubits) == 1:
            if self.turns:
                self._all.append(_Turn(time, step, step.gate, []))
                self.branches = self.branches @ step.gate.matrix
            return True
        on, controls = step.qubits, self._controls
        position, own = on.index(self.target), [track for track in on if track != self.target]
        if len({*on, *controls}) > WIDEST_JOINED_GATE or not axes.kept_axis(step.gate, position):
            return False
        for control in controls.values():
            control.go_back_to(time)
        if new := [track for track in own if track not in controls]:
            for track in new:
                if (axis := axes.kept_axis(step.gate, on.index(track))) is None:
                    return False
                controls[track] = _Control(track, axis.after, self._before(track, (*time, 0)))
                self.branches = self.branches[..., None, :, :]
            self._meeting, self._unseen = time, set(controls)
            self._frames = [control.frame for control in controls.values()]
        needed = controls if new else own
        frames = [controls[track].frames_at(step) for track in own]
        if any(controls[track].is_lost for track in needed) or None in frames:
            return False
        gate, left = _in_frames(step.gate, position, tuple(frames))
        self._all.append(turn := _Turn(time, step, gate, frame_steps(own, left, step.place)))
        self.turns.append(turn)
        self._unseen.difference_update(own)
        order = [own.index(track) for track in controls if track in own]
        shape = [2 if track in own else 1 for track in controls]
        own_branches = _branches(gate, position).transpose(*order, -2, -1)
        self.branches = self.branches @ own_branches.reshape(*shape, 2, 2)
        return True

    def replacements(self) -> Iterator[tuple[_Time, list[Run]]]:
        on, place = (*self._controls, self.target), self.turns[-1].step.place
        parts: list[Part] = [
            (turn.gate, tuple(map(on.index, turn.step.qubits))) for turn in reversed(self._all)
        ]
        joined = [
            *frame_steps(on[:-1], map(inverse_of, self._frames), place),
            Run.of(on, composed(len(on), tuple(parts)), place),
            *frame_steps(on[:-1], self._frames, place),
        ]
        for turn in self._all:
            yield turn.time, turn.left + joined * (turn.time == self._meeting)


@lru_cache(CACHED_GATES)
def _in_frames(
    gate: Gate, target: int, frames: Sequence[tuple[Gate, Gate]]
) -> tuple[Gate, list[Gate]]:
    """The gate on the values of its controls, and what it does to each control besides."""
    controls = [(position,) for position in range(gate.width) if position != target]
    parts = (
        *((before, on) for (before, _), on in zip(frames, controls, strict=True)),
        (gate, tuple(range(gate.width))),
        *((inverse_of(after), on) for (_, after), on in zip(frames, controls, strict=True)),
    )
    return composed(gate.width, parts), [then(inverse_of(a), b) for a, b in frames]


@lru_cache(CACHED_GATES)
def _branches(gate: Gate, target: int) -> np.ndarray:
    """The gate on the target for each value of the others, with their axes in their order."""
    count = gate.width
    rows, others = list(range(count)), [i for i in range(count) if i != target]
    columns = [count if i == target else i for i in rows]
    tensor = gate.matrix.reshape((2,) * 2 * count)
    return np.einsum(tensor, rows[::-1] + columns[::-1], [*others, target, count])


def _is_toffoli_up_to_phases(window: _Window) -> bool:
    """For one value of a control the other has no effect, and the rest differ by Paulis."""
    if not all(is_like_cx(turn.gate) for turn in window.turns):
        return False
    pairs = combinations(window.branches.reshape(-1, 2, 2), 2)
    overlaps = sorted(float(abs(np.vdot(*pair))) for pair in pairs)
    return len(overlaps) == 6 and max(*overlaps[:5], 2 - overlaps[5]) <= NEARLY_EXACT


def _has_one_axis(window: _Window) -> bool:
    """Whether the branches differ by rotations about one axis.

    So do those of any gates that commute. Those are joined only if they are controlled rotations,
    and leave all branches alike but one.
    """
    branches = window.branches.reshape(-1, 2, 2)
    gaps = []
    for first in branches[:2]:
        relative = first.conj().T @ branches
        gaps.append(np.abs(relative - relative[:, :1, :1] * np.eye(2)).max(axis=(1, 2)))
    most = relative[gaps[1].argmax()]
    if np.abs(relative @ most - most @ relative).max() > NEARLY_EXACT:
        return False
    gates = [turn.gate for turn in window.turns]
    are_rotations = gates[0].width == gates[-1].width == 2 and not any(map(is_like_cx, gates))
    is_one_cube = any(np.count_nonzero(each > NEARLY_EXACT) == 1 for each in gaps)
    if window.keeps_axis:
        return are_rotations and is_one_cube
    # Gates that share only some controls are parts of a base, which each got the same controls.
    groups = {frozenset(turn.step.qubits) for turn in window.turns}
    return all(len(one & other) == 1 for one, other in combinations(groups, 2))


@lru_cache(CACHED_GATES)
def _likeliest(gate: Gate, position: int, state: Gate) -> tuple[Gate, bool] | None:
    """The state in which most inputs of the other qubits leave this one, and whether all do."""
    zero = times(state.matrix, (position,), np.diag(~np.arange(1 << gate.width) >> position & 1))
    after = gate.matrix @ zero
    axis = np.trace(axes.pauli_parts(after @ after.conj().T, position)[1:], axis1=1, axis2=2).real
    length = np.linalg.norm(axis) / 2 ** (gate.width - 2)
    return (axes.frame_of(axes.snapped(axis)), bool(length > 0.99)) if length > 0.49 else None
