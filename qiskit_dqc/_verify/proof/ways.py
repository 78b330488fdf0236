"""The ways to read the two circuits, and the order in which a proof tries them.

A controlled gate may have been unrolled by its definition, and then it must be read by that. Or it
may have been distributed by what it means, and then it must be read as phases on cubes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from qiskit_dqc._verify.flat_ops import Place
from qiskit_dqc._verify.reduction.blocks import Reduced, reduced
from qiskit_dqc._verify.reduction.bodies import distinct_bodies
from qiskit_dqc._verify.reduction.controls import ControlReading
from qiskit_dqc._verify.reduction.gates import IDENTITY
from qiskit_dqc._verify.reduction.joining import GateJoiner
from qiskit_dqc._verify.reduction.ladders import FreeTracks, LadderFolder, may_have_ladder
from qiskit_dqc._verify.reduction.ops import Flow, PhaseOnCube, Unexplained
from qiskit_dqc._verify.reduction.reducer import ReductionContext
from qiskit_dqc._verify.reduction.steps import (
    Steps,
    has_long_corrections,
    steps_of,
    with_joined_corrections,
)


class _Postponed(Exception):
    """The distributed circuit looks as if it needs another way."""


@dataclass
class Way:
    """One attempt at a proof, and what it has seen.

    Attributes:
        joins_gates: Whether controlled gates that were taken apart are put together first.
        may_postpone: Whether it stops at a sign of ancillas, before any definition is built.
        has_long_corrections: Whether a protocol bit chooses gates on several qubits.
        is_reduced: Whether all protocols were explained.
        unmet: The original's gates with a cube on wires on which the other circuit has none.
    """

    controls: ControlReading = field(default_factory=ControlReading)
    joins_gates: bool = False
    may_postpone: bool = False
    is_postponed: bool = False
    has_long_corrections: bool = False
    is_reduced: bool = False
    unmet: set[Place] = field(default_factory=set)

    def steps(
        self, ops: list[Any], width: int, bits: frozenset[int], inputs: Sequence[int]
    ) -> Steps:
        """Those of the distributed circuit, whose logical qubits begin on `inputs`."""
        if self.controls.as_cubes:
            self.has_long_corrections = has_long_corrections(ops, bits)
            joined = with_joined_corrections(ops, bits)
            return steps_of(joined, range(width), bits, copies_functions=True)
        try:
            steps = steps_of(ops, range(width), bits)
        except Unexplained:
            self.has_long_corrections = has_long_corrections(ops, bits)
            if self.has_long_corrections:
                raise _Postponed from None
            raise
        if self.may_postpone and may_have_ladder(steps, _free(steps, inputs)):
            raise _Postponed
        return steps

    def reduced(
        self,
        steps: Steps,
        layouts: tuple[Sequence[int], Sequence[int]],
        context: ReductionContext,
        original: Reduced,
    ) -> Reduced:
        context.copies_functions = as_cubes = self.controls.as_cubes
        if self.joins_gates:
            joiner = GateJoiner(context.budget, context.limits)
            steps = joiner.joined(steps, _free(steps, layouts[0]))
        if as_cubes and (self.controls.has_controls or self.has_long_corrections):
            folder = LadderFolder(context.budget, context.limits, has_resets=context.keeps_gates)
            steps = folder.folded(steps, _free(steps, layouts[0]))
        found, width = reduced(steps, *layouts, context), len(layouts[0])
        self.is_reduced = True
        if as_cubes:
            met = {wires for wires, _ in _cubes_in(found.ops, width)}
            self.unmet = {at for wires, at in _cubes_in(original.ops, width) if wires not in met}
        return found


def _cubes_in(ops: Sequence[Any], width: int) -> Iterator[tuple[tuple[int, ...], Place]]:
    """The wires that begin after a reset are not numbered alike, so they count as one."""
    for op in ops:
        if isinstance(op, PhaseOnCube) and len(op.qubits) > 2:
            yield tuple(sorted(min(wire, width) for wire in op.qubits)), op.place
        elif isinstance(op, Flow):
            for body, _ in distinct_bodies(op):
                yield from _cubes_in(body.ops, width)


def in_any_way(attempt: Callable[[Way], str]) -> str:
    """The first way that explains all protocols is the likeliest, so its failure counts."""
    failures: list[tuple[bool, int, Unexplained]] = []
    for way in _ways():
        try:
            return attempt(way)
        except Unexplained as failure:
            failures.append((not way.is_reduced, len(failures), failure))
        except _Postponed:
            way.is_postponed = True
    raise min(failures)[2]


def _ways() -> Iterator[Way]:
    """Each is chosen by what those before it have seen."""
    yield (plain := Way(may_postpone=True))
    if not (plain.is_postponed or plain.controls.has_controls):
        return
    for joins_gates in False, True:
        yield (way := Way(ControlReading(as_cubes=True), joins_gates))
        # Those may have been unrolled, and in turn some of the gates in their definitions.
        while not way.unmet <= way.controls.opened:
            yield (way := Way(ControlReading(True, way.controls.opened | way.unmet), joins_gates))
    if plain.is_postponed and not plain.has_long_corrections:
        yield Way()


def _free(steps: Steps, inputs: Sequence[int]) -> FreeTracks:
    return FreeTracks(dict.fromkeys(steps.ends.keys() - set(inputs), IDENTITY))
