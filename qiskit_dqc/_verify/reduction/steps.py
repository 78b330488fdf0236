"""Group a block's gates into runs, take out the swaps, and tie corrections to measurements.

A *track* follows a qubit's content through the swaps. It is named after the qubit where it begins.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from qiskit_dqc._verify.classical import all_memories
from qiskit_dqc._verify.flat_ops import Branch, For, Jump, Measure, Place, While
from qiskit_dqc._verify.reduction.axes import is_nearer_to_swap
from qiskit_dqc._verify.reduction.gates import SWAP, Part, composed
from qiskit_dqc._verify.reduction.ops import Apply, Correction, Run, Unexplained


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


def steps_of(ops: Iterable[Any], qubits: Iterable[int], protocol_bits: frozenset[int]) -> Steps:
    grouper = _Grouper(qubits, protocol_bits)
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
    def __init__(self, qubits: Iterable[int], protocol_bits: frozenset[int]) -> None:
        self._track = {qubit: qubit for qubit in qubits}
        self._protocol_bits = protocol_bits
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
        steps = {key: steps_of(body, positions, self._protocol_bits) for key, body in once.items()}
        bodies = [steps[id(body)] for body in op.bodies]
        self._steps.append(FlowStep(self._ended(positions), positions, op, bodies, jumps_out))

    def _add_correction(self, op: Branch | While) -> None:
        clbit, *others = op.selector.clbits
        inner = [each for body in op.bodies for each in body]
        qubits = tuple({qubit for each in inner for qubit in each.qubits})
        if (
            isinstance(op, While)
            or others
            or op.selector.variables
            or len(qubits) != 1
            or not all(isinstance(each, Apply) for each in inner)
        ):
            raise Unexplained("reads a protocol bit, but is no correction of one qubit", op.place)
        if clbit not in self._measurements:
            raise Unexplained("reads a protocol bit that holds no new outcome", op.place)

        picks = map(op.selector.pick, all_memories([clbit]))
        zero, one = (_joined(op.bodies[pick], 0) for pick in picks)
        gates, places = (zero.gate, one.gate), (zero.places, one.places)
        tracks, measurement = self._ended(qubits), self._measurements.pop(clbit)
        self._steps.append(Correction(tracks, gates, clbit, measurement, op.place, places))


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
