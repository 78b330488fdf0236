"""The events for the Clifford that is left after the rotations, at the rank of its cuts.

Here a Pauli product is written on the stretch's output qubits. The Clifford is local once each QPU
holds just the products on the qubits that end there. One QPU after the other becomes the *target*,
and each pair lowers the rank of what another QPU's products have on the target's qubits.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

from qiskit_dqc._plan.model import Act, Homes
from qiskit_dqc._planners.rebuild.end_homes import end_homes
from qiskit_dqc._planners.rebuild.model import Event, Schedule, StretchTask, Wire
from qiskit_dqc._program.stretches.paulis import (
    anticommute,
    clashes_with,
    combination,
    reduced,
)
from qiskit_dqc._support.errors import NoRoomError


def completed(
    task: StretchTask, schedule: Schedule, limit: int, effort: int
) -> tuple[list[Event], Homes] | None:
    """All events and the last homes, if there is room and they cost less than `limit`."""
    n, outputs = task.form.num_qubits, task.form.clifford.paulis
    to_output = clashes_with([*outputs[n:], *outputs[:n]], n)
    wires = {
        qpu: [Wire(combination(x, to_output), combination(z, to_output)) for x, z in own]
        for qpu, own in schedule.wires.items()
    }
    end = task.goal_from(schedule.start) or end_homes(task, wires, effort)
    events, price = list(schedule.events), task.price_of(schedule.events)
    try:
        for event in _Elimination(task, wires, end).events():
            events.append(event._replace(pauli=combination(event.pauli, outputs)))
            if (price := price + task.price_of([event])) >= limit:
                return None
    except NoRoomError:
        return None
    return (events, end) if price < limit else None


class _Elimination:
    def __init__(self, task: StretchTask, wires: dict[int, list[Wire]], end: Homes) -> None:
        self._routes, self._wires, self._n = task.routes, wires, len(end)
        self._masks = dict.fromkeys(wires, 0)
        """The bits of the qubits that end on each QPU."""
        for qubit, home in enumerate(end):
            self._masks[home] |= 1 << qubit | 1 << self._n + qubit
        self._open = list(wires)
        """The QPUs that have not been the target."""

    def events(self) -> Iterator[Event]:
        price = self._routes.price
        while len(self._open) > 1:
            # An outer QPU goes first, so that the paths of the rest get shorter.
            target = max(self._open, key=lambda q: (price[q, self._open].sum(), self._lack(q)))
            self._open.remove(target)
            self._open.sort(key=lambda qpu: -price[target, qpu])
            while sources := [qpu for qpu in self._open if self._touched(qpu, self._masks[target])]:
                yield from self._lower_rank(target, sources)
            while self._lack(target) < 0:
                yield from self._expel(target, [q for q in self._open if self._lack(q) > 0][-1])

    def _lower_rank(self, target: int, sources: list[int]) -> Iterator[Event]:
        mask, first = self._masks[target], sources[0]
        if self._lack(target) <= 0:
            for source in sources:
                if found := self._equal_on(target, source, sources):
                    own, others = found
                    wire = Wire(own, self._projection(source, own & mask))
                    for qpu, pauli in others.items():
                        yield from self._gate(source, wire, qpu, pauli)
                        wire = wire._replace(x=wire.x ^ pauli)
                    return
        # Unless the target lacks wires, the sources now hold whole qubits of it.
        if self._has_room(target):
            yield from self._move(first, self._wire_for(first, mask), target)
        elif roomy := [qpu for qpu in self._open if self._has_room(qpu)]:
            yield from self._expel(target, roomy[-1])
        else:
            # This is the first of the three gates of a swap. The other two each lower the rank.
            spare = self._wire_for(target, ~mask)
            yield from self._gate(first, self._wire_for(first, mask), target, spare.z)

    def _equal_on(
        self, target: int, source: int, sources: list[int]
    ) -> tuple[int, dict[int, int]] | None:
        """A product at the source and ones at other QPUs that cancel on the target's qubits."""
        others = [target, *(qpu for qpu in sources if qpu != source)]
        others.sort(key=lambda qpu: self._routes.price[source, qpu])
        mask, width = self._masks[target], 2 * self._n
        # Each further QPU takes a further pair, so one alone is tried first.
        for group in [*([qpu] for qpu in others), others][len(others) == 1 :]:
            qpus, basis = [source, *group], dict[int, int]()
            for number, qpu in enumerate(qpus):
                for pauli in [pauli for wire in self._wires[qpu] for pauli in wire]:
                    # The lower bits record which products were multiplied.
                    row = (pauli & mask) << width * len(qpus) | pauli << width * number
                    row = reduced(row, basis)
                    if row >> width * len(qpus):
                        basis[row.bit_length()] = row
                    elif row & mask:
                        parts = [row >> width * k & (1 << width) - 1 for k in range(len(qpus))]
                        return parts[0], {q: p for q, p in zip(group, parts[1:], strict=True) if p}
        return None

    def _expel(self, target: int, to: int) -> Iterator[Event]:
        """Move a wire that has nothing on the target's qubits, best one that is wanted there."""
        mask = self._masks[to] if self._touched(target, self._masks[to]) else ~self._masks[target]
        yield from self._move(target, self._wire_for(target, mask), to)

    def _gate(self, source: int, wire: Wire, qpu: int, pauli: int) -> Iterator[Event]:
        """Apply `pauli` at `qpu`, controlled by the wire's Z."""
        yield from self._copy(source, wire, qpu)
        yield Event(Act.DROP, 0, qpu, pauli=wire.x ^ pauli)
        for at, test, factor in (source, wire.z, pauli), (qpu, pauli, wire.z):
            self._wires[at] = [
                Wire(*(each ^ factor * anticommute(each, test, self._n) for each in old))
                for old in self._wires[at]
            ]

    def _move(self, source: int, wire: Wire, qpu: int) -> Iterator[Event]:
        yield from self._copy(source, wire, qpu)
        yield Event(Act.DROP, 0, source, pauli=wire.x)
        self._wires[qpu].append(wire)
        self._wires[source] = _without(wire, self._wires[source], self._n)

    def _copy(self, source: int, wire: Wire, qpu: int) -> Iterator[Event]:
        for near, far in pairwise(self._routes.path(source, qpu)):
            if len(self._wires[near]) + (near != source) >= self._routes.slots[near]:
                raise NoRoomError("A relay is full.")
            yield Event(Act.COPY, 0, far, near, wire.z)
            if near != source:
                yield Event(Act.DROP, 0, near, pauli=wire.x)

    def _lack(self, qpu: int) -> int:
        return self._masks[qpu].bit_count() // 2 - len(self._wires[qpu])

    def _has_room(self, qpu: int) -> bool:
        return len(self._wires[qpu]) < self._routes.most_homes[qpu]

    def _touched(self, qpu: int, mask: int) -> int:
        """The bits of `mask` that any of the QPU's products has."""
        bits = 0
        for x, z in self._wires[qpu]:
            bits |= x | z
        return bits & mask

    def _projection(self, qpu: int, bits: int) -> int:
        """The product at a QPU that anticommutes with those there that have the lowest bit."""
        bit, found = bits & -bits, 0
        for x, z in self._wires[qpu]:
            found ^= (x if z & bit else 0) ^ (z if x & bit else 0)
        return found

    def _wire_for(self, qpu: int, mask: int) -> Wire:
        """A wire whose move lowers the rank of the QPU on `mask`, by two if this finds one."""
        bits = self._touched(qpu, mask)
        while not (z := self._projection(qpu, bits)) & mask and bits & bits - 1:
            bits &= bits - 1
        return Wire(self._projection(qpu, z & mask or z), z)


def _without(wire: Wire, wires: Sequence[Wire], n: int) -> list[Wire]:
    """Wires for the products of `wires` that commute with both of `wire`, by Gram-Schmidt."""
    found, paulis = [], [pauli for each in wires for pauli in each]
    while True:
        x, z = wire
        paulis = [p ^ x * anticommute(p, z, n) ^ z * anticommute(p, x, n) for p in paulis]
        if not (paulis := [pauli for pauli in paulis if pauli]):
            return found
        wire = Wire(paulis[0], next(p for p in paulis if anticommute(p, paulis[0], n)))
        found.append(wire)
