"""Reduce a whole circuit, and the bodies of its control flow."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from qiskit_dqc._verify.flat_ops import Branch, Place, Reset
from qiskit_dqc._verify.reduction.bodies import (
    distinct_bodies,
    error_in_keeping,
    swaps_for,
    without_idle_wires,
)
from qiskit_dqc._verify.reduction.functions import FunctionReducer
from qiskit_dqc._verify.reduction.ops import Discard, Flow, ReducedBlock, Unexplained
from qiskit_dqc._verify.reduction.reducer import ReductionContext
from qiskit_dqc._verify.reduction.steps import FlowStep, Steps
from qiskit_dqc._verify.reduction.wires import Content

_Layout = Mapping[int, int | None]
"""The wire on each qubit, or `None` for |0>."""


class Reduced(NamedTuple):
    """A circuit on logical wires. The first ones are its inputs, and the others begin in |0>."""

    ops: list[Any]
    num_wires: int
    outputs: Sequence[int]
    heirs: Mapping[int, int]
    """For a wire that a reset ends, the one that begins next on the same track."""


def reduced(
    steps: Steps, inputs: Sequence[int], outputs: Sequence[int] | None, context: ReductionContext
) -> Reduced:
    """`inputs` and `outputs` are qubits. With no `outputs`, the final state does not matter."""
    return _CircuitReducer(steps, inputs, context).reduced(outputs)


class _NeedsWire(Exception):
    """A body uses a qubit that seemed to be spare. It is a logical qubit that has been reset."""

    def __init__(self, qubit: int, place: Place) -> None:
        self.qubit, self.place = qubit, place


class _BlockReducer(FunctionReducer):
    _loop_layout: _Layout = {}  # noqa: RUF012 - It is never changed.

    def _flow(self, step: FlowStep) -> bool:
        self._context.limits.check_time()
        held, writer = dict(zip(step.positions, self._held(step), strict=True)), self._writer
        if any(each.pair or each.function for each in held.values()) or (
            step.jumps_out and writer.copies
        ):
            raise Unexplained("is control flow in the middle of a protocol", step.place)
        if any(writer.observers_of(each.wire) for each in held.values() if each.wire is not None):
            return False
        wires = [each.wire for each in held.values() if each.wire is not None]
        if len(set(wires)) < len(wires):
            raise Unexplained("acts on two replicas of one qubit", step.place)
        for content in held.values():
            if content.is_free and not self._is_zero(content):
                self._give_wire(content, step.place)
        bodies = self._bodies(step, held)
        used = {wire for body in bodies.values() for op in body.ops for wire in op.qubits}
        taken = [e for e in held.values() if e.wire in used or (step.jumps_out and not e.is_free)]
        self._take(taken, step.place)
        reduced = [bodies[id(body)] for body in step.bodies]
        flow = Flow(tuple(sorted(used)), step.source, reduced, step.jumps_out)
        for wire in used & writer.copies.keys():
            axis = writer.open[wire][0].alone_on(wire)
            if axis is None or (error := error_in_keeping(flow, wire, axis)) is None:
                raise Unexplained("leaves a qubit unlike its copies", step.place)
            self._budget.charge(error)
        writer.ops.append(flow)
        writer.close(flow.qubits, step.place)
        return True

    def _bodies(self, step: FlowStep, held: Mapping[int, Content]) -> dict[int, ReducedBlock]:
        """The reduced bodies, under the identities of their steps."""
        while True:
            layout, spent = {qubit: each.wire for qubit, each in held.items()}, self._budget.spent
            loop_layout = self._loop_layout if isinstance(step.source, Branch) else layout
            bodies = {}
            try:
                for body, times in distinct_bodies(step):
                    with self._budget.repeated(times):
                        reducer = _BodyReducer(layout, loop_layout, self._context)
                        bodies[id(body)] = reducer.reduced(body, step.place)
            except _NeedsWire as need:
                if not held[need.qubit].is_free:
                    raise Unexplained("uses a spare qubit in no protocol", need.place) from None
                self._budget.spent = spent
                self._give_wire(held[need.qubit], need.place)
            else:
                return bodies

    def _check_protocols_ended(self) -> None:
        for content in self._tracks.values():
            if content.pair:
                raise Unexplained("makes a pair that no copy uses up", content.pair.place)
            if content.function or content.wire in self._writer.copies:
                raise Unexplained("ends with a copy that is not dropped")


class _BodyReducer(_BlockReducer):
    def __init__(self, layout: _Layout, loop_layout: _Layout, context: ReductionContext) -> None:
        super().__init__(layout, context)
        self._layout, self._loop_layout = layout, loop_layout

    def _give_wire(self, content: Content, place: Place) -> None:
        raise _NeedsWire(content.origin, place)

    def reduced(self, steps: Steps, place: Place) -> ReducedBlock:
        """It must leave the wires and the free qubits where it, or else its loop, found them."""
        self._walk(steps.ops)
        self._check_protocols_ended()
        if self._spent:
            raise Unexplained("has a body that does not reset a measured copy", place)
        goal, targets = self._loop_layout if steps.jump else self._layout, {}
        for qubit, track in steps.ends.items():
            content, target = self._tracks[track], goal[qubit]
            if target is None and not (content.is_free and self._is_zero(content)):
                raise _NeedsWire(qubit, place)
            if target is not None and not content.is_free:
                targets[self._writer.take(content)] = target
        if set(targets) != set(goal.values()) - {None}:
            raise Unexplained("has a body that loses a qubit", place)
        ops = self._writer.ops + swaps_for(targets, place)
        return ReducedBlock(without_idle_wires(ops, self._budget), steps.jump)


class _CircuitReducer(_BlockReducer):
    def __init__(self, steps: Steps, inputs: Sequence[int], context: ReductionContext) -> None:
        wires = {qubit: wire for wire, qubit in enumerate(inputs)}
        super().__init__({qubit: wires.get(qubit) for qubit in steps.ends}, context)
        self._steps, self._num_wires = steps, len(inputs)
        self._ended_on: dict[int, int] = {}
        self._heirs: dict[int, int] = {}

    def _give_wire(self, content: Content, place: Place) -> None:
        content.wire, self._num_wires = self._num_wires, self._num_wires + 1
        if content.origin in self._ended_on:
            self._heirs[self._ended_on.pop(content.origin)] = content.wire

    def _reset_wire(self, step: Reset) -> bool:
        if not self._other(step):
            return False
        self._writer.ops.append(Discard(*self._writer.ops.pop()))
        self._ended_on[step.qubits[0]] = self._writer.ops[-1].qubits[0]
        self._tracks[step.qubits[0]] = Content(step.qubits[0])
        return True

    def reduced(self, outputs: Sequence[int] | None) -> Reduced:
        self._walk(self._steps.ops)
        if outputs is None:
            return Reduced(self._writer.ops, self._num_wires, (), self._heirs)
        self._check_protocols_ended()
        tracks = [self._steps.ends[qubit] for qubit in outputs]
        if not self._spent.keys().isdisjoint(tracks):
            raise Unexplained("ends with no logical qubit where its layout has one")
        wires = self._take([self._tracks[track] for track in tracks], ())
        if not {each.wire for each in self._tracks.values()} <= {*wires, None}:
            raise Unexplained("ends with a qubit in use that its layout does not name")
        return Reduced(self._writer.ops, self._num_wires, wires, self._heirs)
