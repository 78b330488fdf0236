"""The rules for copies of functions.

A qubit that holds a function of some wires is like a replica of each: it fixes their values until
it is dropped. So it counts as one, and the rules for open wires see to it that the values are kept.
A gate that it controls is a phase on each cube of the function.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from qiskit_dqc._verify.flat_ops import Place
from qiskit_dqc._verify.reduction import axes, protocols
from qiskit_dqc._verify.reduction.cubes import (
    ALWAYS,
    Cube,
    Function,
    PhaseSum,
    all_of,
    apart,
    as_phases,
    is_whole_turn,
    spread,
    with_values,
)
from qiskit_dqc._verify.reduction.gates import IDENTITY, Gate, Z, inverse_of, then
from qiskit_dqc._verify.reduction.ops import (
    Correction,
    ExpectZero,
    PhaseOnCube,
    Run,
    Term,
    UnboundRotation,
    Unexplained,
)
from qiskit_dqc._verify.reduction.reducer import Reducer
from qiskit_dqc._verify.reduction.steps import PhaseCorrection, Steps
from qiskit_dqc._verify.reduction.wires import Content, CopiedFunction, Pair
from qiskit_dqc._verify.thresholds import MOST_CUBES

_NO_CONTROL = "uses the copy of a function other than as a control"
_WRONG_DROP = "does not undo the drop of a function for both outcomes"


class FunctionReducer(Reducer):
    def _joining_run(self, step: Run, held: list[Content]) -> bool:
        if not self._context.copies_functions or not _is_in_function(held):
            return super()._joining_run(step, held)
        parts = apart(step)
        steps = parts if len(parts) > 1 else as_phases(step, self._budget)
        if steps is None:
            raise Unexplained(_NO_CONTROL, step.place)
        self._queue.extendleft(reversed(steps))
        return True

    def _rotate(self, step: UnboundRotation) -> bool:
        if self._held(step)[0].function is None:
            return self._other(step)
        return self._phase(PhaseOnCube(step.qubits, (1,), step.factor, step.term, step.place))

    def _phase(self, step: PhaseOnCube) -> bool:
        held = self._held(step)
        if not any(each.pair or each.function for each in held):
            return self._other(step)
        literals = list(zip(held, step.values, strict=True))
        halves = [(content, value) for content, value in literals if content.pair]
        function = self._condition([each for each in literals if not each[0].pair], step.place)
        if function is None:
            return False
        if not halves:
            self._write(function, step.angle, step.place, step.term)
            return True
        if len(halves) > 1 or step.term:
            raise Unexplained("acts on half of a pair, but begins no copy", step.place)
        return self._flip_half(*halves[0], function, step)

    def _condition(self, literals: Iterable[tuple[Content, int]], place: Place) -> Function | None:
        """Where the tracks have these values, as a function of wires. `None` if it must wait."""
        functions = []
        for content, value in literals:
            if content.function is None and content.wire not in self._writer.copies:
                self._take([content], place)
            if not self._are_closed(content.function.wires if content.function else [content.wire]):
                return None
            value ^= self._flip_of(content.frame, place)
            if content.function is not None:
                functions.append(content.function.cubes ^ (set() if value else {ALWAYS}))
            elif content.wire is not None:
                functions.append(frozenset([frozenset([(content.wire, value)])]))
        return all_of(sorted(functions, key=len), place)

    def _are_closed(self, wires: Iterable[Any]) -> bool:
        """Whether the value of each is Z on its wire, and no copy minds a phase on that."""
        writer = self._writer
        return not writer.open or all(
            wire not in writer.open
            and all(o.commutes_with_z(wire) for o in writer.observers_of(wire))
            for wire in wires
        )

    def _flip_of(self, frame: Gate, place: Place) -> int:
        if (found := axes.basis_state_of(frame)) is None:
            raise Unexplained("changes a qubit whose value a copy still holds", place)
        self._budget.charge(4 * found[1])
        return found[0]

    def _write(self, function: Function, angle: Any, place: Place, term: Term = ()) -> None:
        for cube, its_angle in spread(function, angle, place, self._budget, term).items():
            if cube and its_angle:
                wires, values = zip(*sorted(cube), strict=True)
                self._writer.ops.append(PhaseOnCube(wires, values, its_angle, term, place))

    def _flip_half(self, near: Content, value: int, function: Function, step: PhaseOnCube) -> bool:
        """In the basis of the first such gate, a flip of the near half is a phase of -1 on |1>."""
        pair, angle, place = near.pair, step.angle, step.place
        assert pair is not None
        if pair.near not in (None, near):
            raise Unexplained("acts on half of a pair, but begins no copy", place)
        if pair.flips is None and not self._begin_function(near, pair, place):
            return False
        assert pair.flips is not None
        if value == self._flip_of(near.frame, place):
            self._write(function, angle, place)
            angle = -angle
        for cube, its_angle in spread(function, angle, place, self._budget).items():
            pair.flips.add(cube, its_angle)
        for wire in {wire for cube in function for wire, _ in cube} - pair.inputs:
            pair.inputs.add(wire)
            self._writer.add_copy(wire)
        return True

    def _begin_function(self, near: Content, pair: Pair, place: Place) -> bool:
        """The first gate may have been taken for that of an ordinary copy."""
        frame, flips = near.frame, PhaseSum(self._budget)
        if pair.on_near is not None and pair.wire is not None:
            if not self._are_closed([pair.wire]):
                return False
            frame, on_one = (then(each, frame) for each in pair.on_near)
            zero, one = self._angles_of(then(inverse_of(frame), on_one), place)
            cube = frozenset([(pair.wire, 1)])
            self._write(frozenset([cube]), zero, place)
            flips.add(cube, one - zero)
            pair.inputs.add(pair.wire)
        pair.near, pair.wire, pair.on_near, pair.flips = near, None, (frame, then(frame, Z)), flips
        near.pending = []
        return True

    def _angles_of(self, gate: Gate, place: Place) -> list[float]:
        if self._flip_of(gate, place):
            raise Unexplained("flips a qubit where only a phase is due", place)
        return list(map(float, np.angle(np.diag(gate.matrix))))

    def _finish_copy(self, step: Correction, pair: Pair, far: Content) -> None:
        super()._finish_copy(step, pair, far)
        if pair.flips is not None:
            errors = [math.pi - abs(angle) for angle in pair.flips.values()]
            if not all(map(is_whole_turn, errors)):
                raise Unexplained("does not make a copy for both outcomes", step.place)
            self._budget.charge(sum(errors))
            far.function = CopiedFunction(frozenset(pair.flips), frozenset(pair.inputs))

    def _correct(self, step: Correction) -> bool:
        source = self._measured.get(step.measurement)
        if source is None or source.function is None:
            return super()._correct(step)
        on, place = step.qubits, step.place
        bodies = [Steps([Run.of(on, gate, place)], {}, None) for gate in step.gates]
        return self._drop(PhaseCorrection(on, on, bodies, step.measurement, place))

    def _drop(self, step: PhaseCorrection) -> bool:
        """Outcome 1 leaves the phase -1 where the function is true, and the body must undo it."""
        if step.measurement not in self._measured:
            return False
        source, place = self._measured[step.measurement], step.place
        if source is None or source.function is None:
            raise Unexplained("reads a protocol bit, but is no correction of one qubit", place)
        found = protocols.dropped(source.frame, IDENTITY, (IDENTITY, Z))
        if found is None:
            raise Unexplained(_WRONG_DROP, place)
        if not self._are_closed(source.function.wires):
            return False
        held = dict(zip(step.positions, self._held(step), strict=True))
        for outcome, body in enumerate(step.bodies):
            if (left := self._phases_in(body, held, place)) is None:
                return False
            for cube in source.function.cubes if outcome else ():
                left.add(cube, math.pi)
            if not self._is_constant(left):
                raise Unexplained(_WRONG_DROP, place)
        self._budget.charge(found[1])
        phases = PhaseSum(self._budget)
        zero, one = self._angles_of(found[0], place)
        phases.add(source.function.cubes, one - zero)
        for function, angle in phases.items():
            self._write(function, angle, step.measurement)
        for wire in source.function.wires:
            self._writer.remove_copy(wire)
        del self._measured[step.measurement]
        return True

    def _phases_in(self, body: Steps, held: Mapping[int, Content], place: Place) -> PhaseSum | None:
        """The phases that a body gives to cubes of the wires. `None` if it must wait."""
        zeros = {q for q, content in held.items() if content.is_free and self._is_zero(content)}
        found = PhaseSum(self._budget)
        for cube, angle in self._phases_on_qubits(body, zeros, place).items():
            if not any(value and qubit in zeros for qubit, value in cube):
                literals = [(held[qubit], value) for qubit, value in cube if qubit not in zeros]
                if (function := self._condition(literals, place)) is None:
                    return None
                for each, its_angle in spread(function, angle, place, self._budget).items():
                    found.add(each, its_angle)
        return found

    def _phases_on_qubits(self, body: Steps, zeros: set[int], place: Place) -> PhaseSum:
        """The body must do no more than that. Only free qubits may change places."""
        if not all(a == b or {a, b} <= zeros for a, b in body.ends.items()):
            raise Unexplained(_WRONG_DROP, place)
        frames: defaultdict[int, Gate] = defaultdict(lambda: IDENTITY)
        found, queue = PhaseSum(self._budget), body.ops[::-1]
        while queue:
            op = queue.pop()
            first = op.qubits[0]
            if isinstance(op, Run) and len(op.qubits) == 1:
                frames[first] = then(frames[first], op.gate)
            elif isinstance(op, Run) and (steps := as_phases(op, self._budget)) is not None:
                queue += steps[::-1]
            elif isinstance(op, PhaseOnCube) and not op.term:
                literals = zip(op.qubits, op.values, strict=True)
                cube = [(q, value ^ self._flip_of(frames[q], op.place)) for q, value in literals]
                found.add(frozenset(cube), op.angle)
            elif isinstance(op, ExpectZero) and first in zeros:
                self._angles_of(frames[first], op.place)
            else:
                raise Unexplained(_WRONG_DROP, op.place)
        for qubit, frame in frames.items():
            zero, one = self._angles_of(frame, place)
            found.add(frozenset([(qubit, 1)]), one - zero)
        return found

    def _is_constant(self, phases: PhaseSum) -> bool:
        values = dict(literal for cube in phases for literal in cube)
        wanted: Cube = frozenset(values.items())
        if sum(2 ** len(cube - wanted) for cube in phases) > MOST_CUBES:
            return False
        total = PhaseSum(self._budget)
        for cube, angle in phases.items():
            for each, sign in with_values(cube, wanted):
                total.add(each, sign * angle)
        return not any(total)

    def _expect_zero(self, step: ExpectZero) -> bool:
        (content,) = self._held(step)
        if not (content.is_free and self._is_zero(content)):
            raise Unexplained("has an ancilla that is not known to be |0>", step.place)
        content.pending = []
        return True

    def _is_zero(self, content: Content) -> bool:
        state = axes.basis_state_of(content.frame)
        if state is None or state[0]:
            return False
        self._budget.charge(state[1])
        return True

    _RULES: ClassVar[Mapping[type, str]] = {
        **Reducer._RULES,
        UnboundRotation: "_rotate",
        PhaseOnCube: "_phase",
        PhaseCorrection: "_drop",
        ExpectZero: "_expect_zero",
    }


def _is_in_function(held: Sequence[Content]) -> bool:
    """The one gate of an ordinary copy is the first on its pair, and comes from a replica."""
    return any(each.function or (each.pair and (each.pair.near or len(held) > 2)) for each in held)
