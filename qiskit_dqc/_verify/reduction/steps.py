"""Group a block's gates into runs, take out the swaps, and tie corrections to measurements.

A *track* follows a qubit's content through the swaps. It is named after the qubit where it begins.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from qiskit_dqc._verify.classical import all_memories
from qiskit_dqc._verify.flat_ops import Assign, Branch, For, Jump, Measure, Place, While, walk_ops
from qiskit_dqc._verify.reduction.axes import is_nearer_to_swap
from qiskit_dqc._verify.reduction.gates import SWAP, Part, composed
from qiskit_dqc._verify.reduction.ops import Apply, Correction, PhaseOnCube, Run, Unexplained


class Steps(NamedTuple):
    """A block's ops on tracks."""

    ops: list[Any]
    ends: Mapping[int, int]
    """The track that ends on each qubit."""
    jump: Jump | None


class FlowStep(NamedTuple):
    qubits: tuple[int, ...]
    """Its tracks."""
    positions: tuple[int, ...]
    """The qubits that they are on, by which the bodies name them."""
    source: Branch | While | For
    bodies: Sequence[Steps]
    jumps_out: bool

    @property
    def place(self) -> Place:
        return self.source.place


class PhaseCorrection(NamedTuple):
    """Gates on several qubits, chosen by a protocol bit. Its first fields are as in `FlowStep`."""

    qubits: tuple[int, ...]
    positions: tuple[int, ...]
    bodies: Sequence[Steps]
    """One for each value of the bit."""
    measurement: Place
    place: Place


def steps_of(
    ops: Iterable[Any],
    qubits: Iterable[int],
    protocol_bits: frozenset[int],
    *,
    copies_functions: bool = False,
) -> Steps:
    grouper = _Grouper(qubits, protocol_bits, copies_functions)
    for op in ops:
        if isinstance(op, Jump):
            return grouper.finish(op)
        grouper.add(op)
    return grouper.finish(None)


class _OpenRun(NamedTuple):
    qubits: tuple[int, ...]
    parts: list[Part]
    places: list[Place]
    step: int
    """Its index among the steps."""


class _Grouper:
    def __init__(self, qubits: Iterable[int], bits: frozenset[int], copies_functions: bool) -> None:
        self._track = {qubit: qubit for qubit in qubits}
        self._protocol_bits, self._copies_functions = bits, copies_functions
        self._steps: list[Any] = []
        self._waiting: dict[int, list[Apply]] = {}
        """Each qubit's one-qubit gates since its last other op."""
        self._open: dict[int, _OpenRun] = {}
        self._measurements: dict[int, Place] = {}
        """For each protocol bit, the measurement that no correction has read yet."""

    def add(self, op: Any) -> None:
        if type(op) is Apply:
            self._add_gate(op)
            return
        if isinstance(op, Branch | While | For):
            self._add_flow(op)
            return
        if isinstance(op, Measure) and op.clbit in self._protocol_bits:
            self._check_read([op.clbit])
            self._measurements[op.clbit] = op.place
        tracks = self._ended(op.qubits)
        self._steps.append(op._replace(qubits=tracks))

    def finish(self, jump: Jump | None) -> Steps:
        self._check_read(self._measurements)
        self._ended(self._track)
        return Steps(self._steps, self._track, jump)

    def _check_read(self, clbits: Iterable[int]) -> None:
        for clbit in clbits:
            if clbit in self._measurements:
                reason = "measures a protocol bit that no correction reads"
                raise Unexplained(reason, self._measurements[clbit])

    def _add_gate(self, op: Apply) -> None:
        on = op.qubits
        if len(on) == 1:
            self._waiting.setdefault(on[0], []).append(op)
        elif len(on) > 2:
            self._steps.append(Run.of(self._ended(on), op.gate, op.place))
        else:
            run = self._open.get(on[0])
            if run is None or run is not self._open.get(on[1]):
                self._ended(on)
                run = self._open[on[0]] = self._open[on[1]] = _OpenRun(on, [], [], len(self._steps))
                self._steps.append(None)
            for position, qubit in enumerate(run.qubits):
                for each in self._waiting.pop(qubit, ()):
                    run.parts.append((each.gate, (position,)))
                    run.places.append(each.place)
            run.parts.append((op.gate, (0, 1) if on == run.qubits else (1, 0)))
            run.places.append(op.place)

    def _ended(self, qubits: Iterable[int]) -> tuple[int, ...]:
        """Write what is open on these qubits, and return their tracks."""
        for qubit in qubits:
            if qubit in self._open:
                self._close(self._open[qubit])
            if waiting := self._waiting.pop(qubit, None):
                self._steps.append(_joined(waiting, self._track[qubit]))
        return tuple([self._track[qubit] for qubit in qubits])

    def _close(self, run: _OpenRun) -> None:
        (a, b), parts, places = run.qubits, tuple(run.parts), run.places
        del self._open[a], self._open[b]
        tracks = self._track[a], self._track[b]
        if swaps := is_nearer_to_swap(composed(2, parts)):
            parts, places = (*parts, (SWAP, (0, 1))), [*places, places[-1]]
            self._track[b], self._track[a] = tracks
        self._steps[run.step] = Run(tracks, composed(2, parts), places, swaps)

    def _add_flow(self, op: Branch | While | For) -> None:
        if not isinstance(op, For) and not op.selector.clbits.isdisjoint(self._protocol_bits):
            self._add_correction(op)
            return
        # A body would overwrite the bit unnoticed.
        self._check_read(bit for bit in self._measurements if _measures_into(op, bit))
        jumps_out = _jumps_out(op)
        positions = tuple(self._track) if jumps_out else op.qubits
        once = {id(body): body for body in op.bodies}
        steps = {key: self._steps_of(body, positions) for key, body in once.items()}
        bodies = [steps[id(body)] for body in op.bodies]
        self._steps.append(FlowStep(self._ended(positions), positions, op, bodies, jumps_out))

    def _steps_of(self, body: Iterable[Any], qubits: Iterable[int]) -> Steps:
        return steps_of(body, qubits, self._protocol_bits, copies_functions=self._copies_functions)

    def _add_correction(self, op: Branch | While) -> None:
        clbit, *others = op.selector.clbits
        inner = [each for body in op.bodies for each in body]
        qubits = tuple({qubit for each in inner for qubit in each.qubits})
        is_plain = len(qubits) == 1 and all(isinstance(each, Apply) for each in inner)
        if (
            others
            or op.selector.variables
            or not _has_only_gates(op)
            or not (is_plain or self._copies_functions)
        ):
            raise Unexplained("reads a protocol bit, but is no correction of one qubit", op.place)
        if clbit not in self._measurements:
            raise Unexplained("reads a protocol bit that holds no new outcome", op.place)

        picks = map(op.selector.pick, all_memories([clbit]))
        tracks, measurement = self._ended(qubits), self._measurements.pop(clbit)
        if not is_plain:
            bodies = [self._steps_of(op.bodies[pick], qubits) for pick in picks]
            self._steps.append(PhaseCorrection(tracks, qubits, bodies, measurement, op.place))
            return
        zero, one = (_joined(op.bodies[pick], 0) for pick in picks)
        gates, places = (zero.gate, one.gate), (zero.places, one.places)
        self._steps.append(Correction(tracks, gates, clbit, measurement, op.place, places))


def _has_only_gates(op: Any) -> bool:
    inner = (each for body in getattr(op, "bodies", ()) for each in body)
    return isinstance(op, Branch) and all(isinstance(each, Apply | PhaseOnCube) for each in inner)


def has_long_corrections(ops: Sequence[Any], protocol_bits: frozenset[int]) -> bool:
    """Whether gates on several qubits depend on a protocol bit."""
    return any(
        len(each.qubits) > 1
        for op in walk_ops(ops)
        if type(op) is Branch and not op.selector.clbits.isdisjoint(protocol_bits)
        for body in op.bodies
        for each in body
    )


def with_joined_corrections(ops: Sequence[Any], protocol_bits: frozenset[int]) -> list[Any]:
    """OpenQASM 2 has an `if` for each gate of a correction, and other ops may come between them."""
    further, first = Counter[Place](), dict[int | None, Place]()
    for op in ops:
        if isinstance(op, Measure):
            first.pop(op.clbit, None)
        elif (clbit := _bit_read_by(op)) in first:
            further[first[clbit]] += 1
        elif clbit in protocol_bits:
            first[clbit] = op.place
    queue, done = deque(ops), []
    while queue:
        op = queue.popleft()
        if isinstance(op, Branch) and (count := further.pop(op.place, 0)):
            queue.extendleft(reversed(_gathered(op, count, queue)))
        else:
            done.append(op)
    return done


def _bit_read_by(op: Any) -> int | None:
    is_plain = _has_only_gates(op) and len(op.selector.clbits) == 1 and not op.selector.variables
    return min(op.selector.clbits) if is_plain else None


def _gathered(first: Branch, count: int, queue: deque[Any]) -> list[Any]:
    """Take ops until `count` more have read the same bit. Those between go before or after all."""
    (clbit,), before, after = first.selector.clbits, list[Any](), list[Any]()
    picks = [first.selector.pick(memory) for memory in all_memories([clbit])]
    bodies, qubits, waiting = [list(body) for body in first.bodies], set(first.qubits), set[Any]()
    while count and queue:
        op = queue[0]
        if _bit_read_by(op) == clbit:
            if picks != [*map(op.selector.pick, all_memories([clbit]))] or waiting & {*op.qubits}:
                break
            for pick in set(picks):
                bodies[pick] += op.bodies[pick]
            qubits.update(op.qubits)
            count -= 1
        elif (used := _used_by(op)) is None or ("clbit", clbit) in used:
            break
        elif qubits.isdisjoint(used) and waiting.isdisjoint(used):
            before.append(op)
        else:
            after.append(op)
            waiting |= used
        queue.popleft()
    return [*before, first._replace(qubits=tuple(sorted(qubits)), bodies=bodies), *after]


def _used_by(op: Any) -> set[Hashable] | None:
    if isinstance(op, Measure):
        return {*op.qubits, ("clbit", op.clbit)}
    if _has_only_gates(op):
        return {*op.qubits, *(("clbit", clbit) for clbit in op.selector.clbits)}
    return None if isinstance(op, Branch | While | For | Assign | Jump) else {*op.qubits}


def _joined(gates: Sequence[Any], track: int) -> Run:
    """One-qubit gates as a run."""
    gate = composed(1, tuple([(each.gate, (0,)) for each in gates]))
    return Run((track,), gate, [each.place for each in gates])


def _jumps_out(op: Any) -> bool:
    if isinstance(op, Branch):
        return any(_jumps_out(each) for body in op.bodies for each in body)
    return isinstance(op, Jump)


def _measures_into(op: Any, clbit: int) -> bool:
    if isinstance(op, Branch | While | For):
        return any(_measures_into(each, clbit) for body in op.bodies for each in body)
    return isinstance(op, Measure) and op.clbit == clbit
