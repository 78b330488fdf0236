"""Walk a block's steps once, and explain each as a protocol or as a gate on logical wires.

A step on one replica may go ahead of a gate that has begun on another. Routing and translation take
a Toffoli apart, and may start it long before its last qubit arrives. If that qubit first needs a
gate on another replica, each gate would wait for the other.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from qiskit_dqc._verify.budgets import ErrorBudget, ResourceLimits
from qiskit_dqc._verify.flat_ops import Assign, MakePair, Measure, Place, Reset
from qiskit_dqc._verify.reduction import axes, protocols
from qiskit_dqc._verify.reduction.bodies import diagonal_flags
from qiskit_dqc._verify.reduction.gates import (
    CX,
    IDENTITY,
    Gate,
    H,
    X,
    Z,
    composed,
    in_turn,
    inverse_of,
)
from qiskit_dqc._verify.reduction.ops import (
    BasisProbe,
    Correction,
    Run,
    UnboundRotation,
    Unexplained,
    WholeGate,
)
from qiskit_dqc._verify.reduction.steps import FlowStep
from qiskit_dqc._verify.reduction.wires import Content, Pair, WireWriter
from qiskit_dqc._verify.thresholds import MOST_UNDONE_STEPS

_CLASSICAL = -1
"""A track for all the user's bits, so that steps which wait keep their order on those."""
_MAKE_PAIR = composed(2, ((H, (0,)), (CX, (0, 1))))


def past_begun_gate(
    step: Any, blocked: set[int], tracks: Mapping[int, Content], writer: WireWriter
) -> list[Any]:
    """The step between gates and their inverses, which are on other tracks and so cancel.

    The list is empty unless the step waits for an open wire whose track is among `blocked`.
    """
    wanted = {tracks[track].wire for track in step.qubits if track in tracks}
    for wire, (observable, content) in writer.open.items():
        begun = writer.since_opening[wire]
        if (
            0 < len(begun) <= MOST_UNDONE_STEPS
            and not wanted.isdisjoint([wire, *observable.wires])
            and any(tracks.get(track) is content for track in blocked)
            and (redone := _on_tracks(begun, step, tracks, writer))
        ):
            undone = [Run(run.qubits, inverse_of(run.gate), run.places[::-1]) for run in redone]
            return [*undone[::-1], step, *redone]
    return []


def _on_tracks(
    begun: list[Run], step: Any, tracks: Mapping[int, Content], writer: WireWriter
) -> list[Run]:
    """The logical gates on replicas that the step does not use, and then their pending gates."""
    wires = {wire for run in begun for wire in run.qubits}
    track_of = {
        content.wire: track
        for track, content in tracks.items()
        if content.wire in wires and track not in step.qubits and writer.is_available([content])
    }
    if len(track_of) < len(wires):
        return []
    runs = [run._replace(qubits=tuple(track_of[wire] for wire in run.qubits)) for run in begun]
    for track in track_of.values():
        runs += [run._replace(qubits=(track,)) for run in tracks[track].pending]
    return runs


@dataclass
class ReductionContext:
    """What all blocks of one circuit share.

    Attributes:
        keeps_pairs: Whether pairs stay in the logical circuit, as wires of their own.
        keeps_gates: Whether a gate on a free qubit stays, even if it does not entangle that.
        has_faulty_resets: Whether a pair may be made from |1>.
        copies_functions: Whether a pair may copy a function of several wires.
        bases: The answer to each `BasisProbe`, by its key.
    """

    protocol_bits: frozenset[int]
    budget: ErrorBudget
    limits: ResourceLimits
    keeps_pairs: bool = False
    keeps_gates: bool = False
    has_faulty_resets: bool = False
    copies_functions: bool = False
    bases: dict[Hashable, Gate] = field(default_factory=dict)


class Reducer:
    """The rules for gates and protocols. `functions.py` and `blocks.py` add further ones.

    A rule returns false if its step must wait for an open wire.
    """

    def __init__(self, wires: Mapping[int, int | None], context: ReductionContext) -> None:
        self._context, self._budget = context, context.budget
        self._writer = WireWriter(context.budget)
        self._tracks = {qubit: Content(qubit, wire) for qubit, wire in wires.items()}
        self._spent: dict[int, int] = {}
        """The origin of each track that a protocol has measured, until it is reset."""
        self._measured: dict[Place, Content | None] = {}
        """What each protocol measurement took, until its correction."""
        self._queue: deque[Any] = deque()
        """The steps to come. A rule may put those that its step stands for at the front."""

    def _walk(self, steps: Sequence[Any]) -> None:
        queue, rules, writer = self._queue, self._RULES, self._writer
        queue.extend(steps)
        waiting: list[Any] = []
        blocked: set[int] = set()
        count = rewinds = 0
        while queue:
            step, written = queue.popleft(), len(writer.ops)
            if (count := count + 1) % 256 == 0:
                self._context.limits.check_time()
            observed = waiting and {w for each, _ in writer.open.values() for w in each.wires}
            if (blocked and not blocked.isdisjoint(self._needs(step))) or not getattr(
                self, rules[type(step)]
            )(step):
                waiting.append(step)
                newly_blocked = set(self._needs(step)) - blocked
                blocked |= newly_blocked
                first = past_begun_gate(waiting[0], newly_blocked, self._tracks, writer)
                if first and rewinds < len(steps):
                    queue.extendleft(reversed(first + waiting[1:]))
                    waiting, blocked, rewinds = [], set(), rewinds + 1
            elif observed and any(observed.intersection(op.qubits) for op in writer.ops[written:]):
                queue.extendleft(reversed(waiting))
                waiting, blocked = [], set()
        if writer.open:
            wire = next(iter(writer.open))
            last = next(op for op in reversed(writer.ops) if wire in op.qubits)
            raise Unexplained("leaves a qubit unlike its copies", last.place)
        if waiting:
            raise Unexplained("needs a qubit whose copies differ from it", waiting[0].place)

    def _needs(self, step: Any) -> Sequence[int]:
        is_classical = isinstance(step, Assign | FlowStep) or (
            isinstance(step, Measure) and step.clbit not in self._context.protocol_bits
        )
        return (*step.qubits, _CLASSICAL) if is_classical else step.qubits

    def _held(self, step: Any) -> list[Content]:
        try:
            return [self._tracks[track] for track in step.qubits]
        except KeyError:
            reason = "uses a qubit that a protocol has measured and not reset"
            raise Unexplained(reason, step.place) from None

    def _give_wire(self, content: Content, place: Place) -> None:
        """Make a free track a logical wire."""
        raise NotImplementedError

    def _take(self, held: Sequence[Content], place: Place) -> tuple[int, ...]:
        for content in held:
            if content.wire is None:
                if content.pair:
                    raise Unexplained("uses half of a pair in no known protocol", place)
                if content.function:
                    raise Unexplained("uses the copy of a function other than as a control", place)
                self._give_wire(content, place)
        wires = tuple([self._writer.take(content) for content in held])
        if len(set(wires)) < len(wires):
            raise Unexplained("acts on two replicas of one qubit", place)
        return wires

    def _run(self, step: Run) -> bool:
        held = self._held(step)
        if len(held) == 1:
            held[0].pending.append(step)
            return True
        may_be_apart = step.swaps or held[0].wire is None or held[1].wire is None
        if len(held) == 2 and may_be_apart and self._as_one_qubit_gates(step, held):
            return True
        return self._joining_run(step, held)

    def _joining_run(self, step: Run, held: list[Content]) -> bool:
        writer = self._writer
        if len(held) == 2 and bool(held[0].pair) != bool(held[1].pair):
            return self._entangle(step, held)
        if not writer.is_available(held):
            return False
        wires = self._take(held, step.place)
        writer.write(Run(wires, step.gate, step.places))
        if writer.open:
            writer.follow_moved_values(held, step.place)
            writer.close([*writer.open], step.place)
        return True

    def _as_one_qubit_gates(self, step: Run, held: list[Content]) -> bool:
        """Explain what is left of a swap, or of a step onto a free qubit."""
        if (step.swaps or held[0].pair or held[1].pair) and (
            found := axes.local_factors(step.gate)
        ):
            for content, gate in zip(held, found[:2], strict=True):
                self._add_pending(content, gate, step.place)
            self._budget.charge(found[2])
            return True
        # Such a gate may be the first that a logical qubit meets, and then it has to be kept.
        matters = held[0].pair or held[1].pair or self._context.keeps_gates
        if matters and not axes.begins_as_step(step.gate):
            return False
        for position in sorted((0, 1), key=lambda position: len(held[position].pending)):
            free, other = held[position], held[1 - position]
            if free.is_free and (found := axes.factors_on_state(step.gate, position, free.frame)):
                free.pending = []
                self._add_pending(free, found[0], step.place)
                self._add_pending(other, found[1], step.place)
                self._budget.charge(found[2])
                return True
        return False

    def _add_pending(self, content: Content, gate: Gate, place: Place) -> None:
        if (error := axes.error_as_identity(gate)) is None:
            content.pending.append(Run.of((content.origin,), gate, place))
        else:
            self._budget.charge(error)

    def _make_pair(self, step: MakePair) -> bool:
        held, pair = self._held(step), Pair(step.place)
        if self._context.keeps_pairs:
            self._writer.write(Run.of(self._take(held, step.place), _MAKE_PAIR, step.place))
            return True
        for content, flip in zip(held, (Z, X), strict=True):
            state = axes.basis_state_of(content.frame) if content.is_free else None
            if state is None or (state[0] and not self._context.has_faulty_resets):
                raise Unexplained("makes a pair on a qubit not known to be |0>", step.place)
            self._budget.charge(state[1])
            content.pair, content.pending = pair, []
            if state[0]:
                self._add_pending(content, flip, step.place)
        return True

    def _entangle(self, step: Run, held: list[Content]) -> bool:
        """The first part of a copy: a gate from a replica to the near half."""
        position, writer, place = int(held[1].pair is None), self._writer, step.place
        source, near = held[position], held[1 - position]
        if not writer.is_available([source]):
            return False
        (wire,) = self._take([source], place)
        writer.close([wire], place)
        if wire not in writer.copies and (kept := axes.kept_axis(step.gate, position)):
            # Another try then finds the wire as this one did.
            writer.turn(source, kept.before, place)
        if wire in writer.open or not all(
            each.commutes_with_z(wire) for each in writer.observers_of(wire)
        ):
            return False
        pair, found = near.pair, protocols.entangled(step.gate, position, source.frame, near.frame)
        if found is None or pair is None or pair.near:
            raise Unexplained("acts on half of a pair, but begins no copy", place)
        self._budget.charge(found.error)
        source.pending, near.pending = [], []
        self._add_pending(source, found.frame, place)
        pair.near, pair.wire, pair.on_near = near, wire, found.on_near
        writer.add_copy(wire)
        return True

    def _measure(self, step: Measure) -> bool:
        if step.clbit not in self._context.protocol_bits:
            return self._other(step)
        if self._context.keeps_pairs:
            self._measured[step.place] = None
            return self._other(step)
        (content,) = self._held(step)
        if not (content.pair or content.function or content.wire in self._writer.copies):
            raise Unexplained("measures a qubit that is no copy into a protocol bit", step.place)
        self._measured[step.place] = content
        self._spent[step.qubits[0]] = self._tracks.pop(step.qubits[0]).origin
        return True

    def _correct(self, step: Correction) -> bool:
        if step.measurement not in self._measured:
            return False
        source, (target,) = self._measured[step.measurement], self._held(step)
        if source is None:
            self._other(step)
        elif source.pair and source.pair is target.pair and source.pair.near is source:
            self._finish_copy(step, source.pair, target)
        elif source.wire is None or source.wire != target.wire:
            raise Unexplained("corrects a qubit that its measurement did not affect", step.place)
        elif source.wire in self._writer.open:
            return False
        else:
            self._finish_drop(step, source, target)
        del self._measured[step.measurement]
        return True

    def _finish_copy(self, step: Correction, pair: Pair, far: Content) -> None:
        assert pair.near and pair.on_near
        before_measuring = pair.near.frame
        for key, frame in pair.probes.items():
            self._context.bases[key] = in_turn([inverse_of(before_measuring), frame])
        found = protocols.copied(pair.on_near, before_measuring, far.frame, step.gates)
        if found is None:
            raise Unexplained("does not make a copy for both outcomes", step.place)
        self._budget.charge(found[1])
        far.pair, far.wire, far.pending = None, pair.wire, []
        self._add_pending(far, found[0], step.place)

    def _finish_drop(self, step: Correction, dropped: Content, survivor: Content) -> None:
        assert dropped.wire is not None
        found = protocols.dropped(dropped.frame, survivor.frame, step.gates)
        if found is None:
            raise Unexplained("does not undo the drop of a copy for both outcomes", step.place)
        self._budget.charge(found[1])
        pending, survivor.pending = survivor.pending, []
        self._add_pending(survivor, found[0], step.measurement)
        survivor.pending += pending
        self._add_pending(survivor, step.gates[0], step.place)
        self._writer.remove_copy(dropped.wire)

    def _probe(self, step: BasisProbe) -> bool:
        """In the basis of a copied value, an error can only flip or sign that value."""
        (content,), writer = self._held(step), self._writer
        stands_for_wire = content.wire is not None and (
            content.wire not in writer.copies
            or (content.wire in writer.open and writer.open[content.wire][1] is content)
        )
        if content.pair and content.pair.near is content:
            content.pair.probes[step.key] = content.frame
        self._context.bases[step.key] = IDENTITY if stands_for_wire else content.frame
        return True

    def _other(self, step: Any) -> bool:
        """An op that is no `Run`. What the copies of any wire hold must commute with it."""
        held, writer = self._held(step), self._writer
        if not writer.is_available(held):
            return False
        wires = self._take(held, step.place)
        commutes = not writer.open or all(
            is_diagonal and observable.commutes_with_z(wire)
            for wire, is_diagonal in zip(wires, diagonal_flags(step), strict=True)
            for observable in writer.observers_of(wire)
        )
        if commutes:
            writer.ops.append(step._replace(qubits=wires))
        writer.close(wires, step.place)
        return commutes

    def _reset(self, step: Reset) -> bool:
        (track,) = step.qubits
        if track in self._spent:
            self._tracks[track] = Content(self._spent.pop(track))
        elif self._tracks[track].is_free:
            self._tracks[track].pending = []
        else:
            return self._reset_wire(step)
        return True

    def _reset_wire(self, step: Reset) -> bool:
        return self._other(step)

    _RULES: ClassVar[Mapping[type, str]] = {
        Run: "_run",
        MakePair: "_make_pair",
        Measure: "_measure",
        Correction: "_correct",
        BasisProbe: "_probe",
        Reset: "_reset",
        FlowStep: "_flow",
        Assign: "_other",
        UnboundRotation: "_other",
        WholeGate: "_other",
    }
