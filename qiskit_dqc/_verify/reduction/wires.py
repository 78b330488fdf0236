"""Write the logical circuit, while some of its wires have several replicas.

All replicas of a wire hold one value, which is Z on the logical wire. To run a gate, one replica
stands for the wire. The others then hold whatever the gates make of that Z, and must wait until it
is an axis of the wire alone again. Until then the wire is *open*.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

from qiskit_dqc._verify.budgets import ErrorBudget
from qiskit_dqc._verify.flat_ops import Place
from qiskit_dqc._verify.reduction.cubes import Function, PhaseSum
from qiskit_dqc._verify.reduction.gates import SWAP, Gate, Z, in_turn, inverse_of
from qiskit_dqc._verify.reduction.observable import Observable, frame_for
from qiskit_dqc._verify.reduction.ops import Run


class CopiedFunction(NamedTuple):
    cubes: Function
    wires: frozenset[int]
    """Those of which it counts as a replica."""


@dataclass(slots=True, eq=False)
class Content:
    """A track holds a replica of `wire`, a half of `pair`, a `function` of wires, or else |0>.

    Then `pending` acts.
    """

    origin: int
    """The qubit on which the track began."""
    wire: int | None = None
    pair: Pair | None = None
    pending: list[Run] = field(default_factory=list)
    function: CopiedFunction | None = None

    @property
    def is_free(self) -> bool:
        return self.wire is None and self.pair is None and self.function is None

    @property
    def frame(self) -> Gate:
        return in_turn([run.gate for run in self.pending])


@dataclass(slots=True, eq=False)
class Pair:
    """Once a gate has joined its near half to a replica, it knows that replica's wire."""

    place: Place
    near: Content | None = None
    wire: int | None = None
    on_near: tuple[Gate, Gate] | None = None
    probes: dict[Hashable, Gate] = field(default_factory=dict)
    """The frame of the near half at each probe."""
    flips: PhaseSum | None = None
    """If it is to copy a function: the cubes of that so far, each with the angle pi."""
    inputs: set[int] = field(default_factory=set)
    """The wires in those cubes."""


class WireWriter:
    """Holds the logical ops so far.

    Attributes:
        copies: For each wire with several replicas, how many it has beyond one.
        open: For each open wire, what its other replicas hold, and the one that stands for it.
        since_opening: For each open wire, the gates that have changed its value since it spread.
    """

    def __init__(self, budget: ErrorBudget) -> None:
        self.ops: list[Any] = []
        self.copies: dict[int, int] = {}
        self.open: dict[int, tuple[Observable, Content]] = {}
        self.since_opening: dict[int, list[Run]] = {}
        self._budget = budget

    def is_available(self, held: Sequence[Content]) -> bool:
        """Whether no other replica stands for the wire of any of these."""
        return not self.open or all(
            each.wire not in self.open or self.open[each.wire][1] is each for each in held
        )

    def take(self, content: Content) -> int:
        """Let a replica stand for its wire as it is, and return the wire."""
        wire = content.wire
        assert wire is not None
        if wire in self.copies and wire not in self.open:
            self.open[wire], self.since_opening[wire] = (Observable(wire), content), []
        if content.pending:
            for run in content.pending:
                self.write(Run((wire,), run.gate, run.places))
            content.pending = []
        return wire

    def write(self, run: Run) -> None:
        self.ops.append(run)
        for wire, (observable, _) in self.open.items():
            if not observable.wires.isdisjoint(run.qubits):
                before, gates = set(observable.factors), self.since_opening[wire]
                observable.follow(run.gate, run.qubits)
                if (gates or len(run.qubits) > 1) and before != set(observable.factors):
                    gates.append(run)

    def follow_moved_values(self, held: Sequence[Content], place: Place) -> None:
        """Swap two wires if the value of one is now on the other.

        Two CX gates in opposite directions look like a swap and one CX, but may be no swap.
        """
        for wire, holder in product(list(self.open), held):
            (observable, content), other = self.open[wire], holder.wire
            if other is not None and other != wire and observable.alone_on(other):
                self.write(Run.of((wire, other), SWAP, place))
                content.wire, holder.wire = other, wire
                self.open[wire] = observable, holder
                if other in self.open:
                    self.open[other] = self.open[other][0], content

    def close(self, wires: Sequence[int], place: Place) -> None:
        """Close those of the wires whose value is an axis again."""
        for wire in wires:
            if wire in self.open and (axis := self.open[wire][0].alone_on(wire)):
                observable, content = self.open.pop(wire)
                del self.since_opening[wire]
                self._budget.charge(observable.error)
                if axis is not Z:
                    self.turn(content, frame_for(axis), place)

    def turn(self, content: Content, frame: Gate, place: Place) -> None:
        """Undo `frame` on the wire that this replica stands for, and leave it pending."""
        assert content.wire is not None
        self.write(Run.of((content.wire,), inverse_of(frame), place))
        content.pending.insert(0, Run.of((content.wire,), frame, place))

    def observers_of(self, wire: int) -> list[Observable]:
        return [observable for observable, _ in self.open.values() if wire in observable.wires]

    def add_copy(self, wire: int) -> None:
        self.copies[wire] = self.copies.get(wire, 0) + 1

    def remove_copy(self, wire: int) -> None:
        self.copies[wire] -= 1
        if not self.copies[wire]:
            del self.copies[wire]
