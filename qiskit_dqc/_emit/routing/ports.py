"""On which communication qubits the halves of each pair may arrive.

The QPUs are routed in turn. The first end of a pair to be routed may take any of its link's ports,
and leaves to the other end the qubits that share a port with its choice.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence

from qiskit_dqc._emit.ops import EPR, Op
from qiskit_dqc._network import Topology

PortSet = tuple[int, ...]
"""The places on which half of a pair may arrive, in rising order."""

_Half = tuple[int, int]
"""The index of an `epr` among the ops, and which of its two qubits."""


class PortChoices:
    """The pairs of one list of ops, without those in its bodies. Only `routed` QPUs choose."""

    def __init__(self, ops: Sequence[Op], topology: Topology, routed: Collection[int]) -> None:
        self._ops, self._topology = ops, topology
        self._halves: dict[int, list[_Half]] = defaultdict(list)
        self._arrival: dict[_Half, int] = {}
        for index, op in enumerate(ops):
            for end, slot in enumerate(op.qubits if op.instruction is EPR else ()):
                self._halves[topology.owners[slot]].append((index, end))
                if topology.owners[slot] not in routed:
                    self._arrival[index, end] = slot
        self._overlaps = _overlapping_halves(ops, topology)
        self._overlapping = {h for each in self._overlaps.values() for two in each for h in two}
        self._port_sets: dict[tuple[int, int, int | None], PortSet] = {}

    def allowed(self, qpu: int) -> list[PortSet]:
        """The port set of each of the QPU's halves, in their order."""
        return [self._allowed(qpu, half) for half in self._halves[qpu]]

    def keeping_overlaps(self, qpu: int) -> list[PortSet]:
        """The same, but halves that wait side by side stay on the emitter's qubits."""
        offset = self._topology.offsets[qpu]
        return [
            (self._slot(half) - offset,) if half in self._overlapping else self._allowed(qpu, half)
            for half in self._halves[qpu]
        ]

    def lost_overlaps(self, qpu: int, places: Sequence[int]) -> int:
        """How often two halves that waited side by side would arrive on one of these places."""
        place_of = dict(zip(self._halves[qpu], places, strict=True))
        return sum(place_of[one] == place_of[other] for one, other in self._overlaps[qpu])

    def settle(self, qpu: int, places: Sequence[int]) -> None:
        for half, place in zip(self._halves[qpu], places, strict=True):
            self._arrival[half] = self._topology.offsets[qpu] + place

    def _slot(self, half: _Half) -> int:
        return self._ops[half[0]].qubits[half[1]]

    def _allowed(self, qpu: int, half: _Half) -> PortSet:
        other = half[0], 1 - half[1]
        # An end that may have to stay on the emitter's qubit must find a port there.
        default = self._slot(other) if other in self._overlapping else None
        far = self._arrival.get(other, default)
        key = qpu, self._topology.owners[self._slot(other)], far
        if key not in self._port_sets:
            self._port_sets[key] = port_set(self._topology, *key)
        return self._port_sets[key]


def port_set(topology: Topology, qpu: int, linked: int, far: int | None) -> PortSet:
    """The places of `qpu` that can share a pair with the qubit `far` of `linked`, or with any."""
    if topology.links[min(qpu, linked), max(qpu, linked)].ports is None:
        qubits = list(topology.comm_qubits(qpu))
    else:
        qubits = sorted({a for a, b in topology.ports(qpu, linked) if far in (None, b)})
    return tuple(qubit - topology.offsets[qpu] for qubit in qubits)


def _overlapping_halves(
    ops: Sequence[Op], topology: Topology
) -> dict[int, list[tuple[_Half, _Half]]]:
    """By QPU, each two halves of which the first is still unused when the second arrives."""
    overlaps: dict[int, list[tuple[_Half, _Half]]] = defaultdict(list)
    waiting: dict[int, _Half] = {}
    for index, op in enumerate(ops):
        for end, slot in enumerate(op.qubits):
            waiting.pop(slot, None)
            if op.instruction is EPR:
                qpu = topology.owners[slot]
                beside = (half for on, half in waiting.items() if topology.owners[on] == qpu)
                overlaps[qpu] += [(half, (index, end)) for half in beside]
                waiting[slot] = index, end
    return overlaps
