"""The ops of one QPU as a graph of nodes on wires.

A wire is one stay of a state on the QPU, whichever slots the emitter gave it meanwhile. The
emitter's shifts and all swaps only rename slots here.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from qiskit_dqc._emit.ops import EPR, SHIFT, Op
from qiskit_dqc._emit.routing.kernel.arrays import BEGIN, END, FREE, GATE, PAIR
from qiskit_dqc._emit.routing.node import NO_WIRE, Node, is_swap
from qiskit_dqc._emit.routing.order import find_edges


@dataclass(slots=True)
class _Lane:
    """The wires that follow one another in a slot. Their order keeps the QPU from overfilling."""

    number: int
    wire: int = NO_WIRE
    last_node: int = -1
    pending: list[Op] = field(default_factory=list)


class Graph:
    """Takes the ops of one QPU in order.

    A shared op is one that other QPUs or classical bits can see. Those keep their order, which
    lets each QPU be routed alone.
    """

    def __init__(self, slots: range, occupied: Iterable[int]) -> None:
        self.nodes: list[Node] = []
        self.edges: list[tuple[int, int]] = []
        self.lanes = {slot: _Lane(slot) for slot in slots}
        self.first_wires = {slot: wire for wire, slot in enumerate(occupied, NO_WIRE + 1)}
        for slot, wire in self.first_wires.items():
            self.lanes[slot].wire = wire
        self.num_wires = len(self.first_wires) + 1
        self.last_wires: dict[int, int] = {}

    def add_local(self, op: Op) -> None:
        if len(op.qubits) == 1:
            lane = self._occupied(op.qubits[0])
            lane.pending.append(Op(op.instruction, (lane.wire,)))
        elif op.instruction is SHIFT or is_swap(op):
            a, b = op.qubits
            if op.instruction is SHIFT:
                self.vacate(b)
            self.lanes[a], self.lanes[b] = self.lanes[b], self.lanes[a]
        else:
            self._add_gate(op)

    def add_shared(self, op: Op, slots: Sequence[int], on_edge: bool) -> None:
        """Add this QPU's side of a shared op, which is on `slots` here."""
        if op.instruction is EPR:
            self.vacate(slots[0])
            lanes, kind = [self._begun(slots[0])], PAIR
        else:
            lanes, kind = [self._occupied(slot) for slot in slots], GATE if on_edge else FREE
        node = Node(kind, lanes[0].wire, lanes[-1].wire)
        node.shared = {slot: lane.wire for slot, lane in zip(slots, lanes, strict=True)}
        self._add(node, lanes)

    def add_fence(self, needed: Iterable[int], first_gate: Sequence[int]) -> None:
        """Add control flow, whose bodies may move any wire. `first_gate` is brought together."""
        for slot in needed:
            self._occupied(slot)
        wires = self._wires()
        node = Node(GATE, wires[first_gate[0]], wires[first_gate[1]]) if first_gate else Node(FREE)
        node.shared = wires
        self._add(node, self.lanes.values())

    def vacate(self, slot: int) -> None:
        """End the wire in a slot that is known to be in |0>."""
        lane = self.lanes[slot]
        if lane.wire != NO_WIRE:
            self._add(Node(END, lane.wire), [lane])
            lane.wire = NO_WIRE

    def close(self, kept: Collection[int]) -> None:
        """End the graph. All slots but `kept` are in |0> by now."""
        for slot in self.lanes:
            if slot in kept:
                self._occupied(slot)
            else:
                self.vacate(slot)
        self.add_fence((), ())
        self.last_wires = self._wires()
        self.edges = find_edges(self.nodes)

    def _wires(self) -> dict[int, int]:
        return {slot: lane.wire for slot, lane in self.lanes.items() if lane.wire != NO_WIRE}

    def _add_gate(self, op: Op) -> None:
        a, b = lanes = [self._occupied(slot) for slot in op.qubits]
        if a.last_node == b.last_node >= 0 and self.nodes[a.last_node].shared is None:
            node = self.nodes[a.last_node]
            node.run += a.pending + b.pending
            a.pending, b.pending = [], []
        else:
            node = Node(GATE, a.wire, b.wire)
            self._add(node, lanes)
        node.run.append(Op(op.instruction, (a.wire, b.wire)))

    def _begun(self, slot: int) -> _Lane:
        lane = self.lanes[slot]
        lane.wire = self.num_wires
        self.num_wires += 1
        return lane

    def _occupied(self, slot: int) -> _Lane:
        lane = self.lanes[slot]
        if lane.wire == NO_WIRE:
            self._add(Node(BEGIN, self._begun(slot).wire), [lane])
        return lane

    def _add(self, node: Node, lanes: Iterable[_Lane]) -> None:
        for lane in lanes:
            node.leads[lane.number] = lane.pending
            lane.last_node, lane.pending = len(self.nodes), []
        self.nodes.append(node)
