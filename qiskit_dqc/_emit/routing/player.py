"""Write out the routing of one QPU, from one shared op to the next."""

from __future__ import annotations

from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import SwapGate

from qiskit_dqc._emit.ops import SHIFT, Op
from qiskit_dqc._emit.routing.graph import Graph
from qiskit_dqc._emit.routing.kernel import BEGIN, END, PAIR, SWAPPED
from qiskit_dqc._emit.routing.search import Routing

_SWAP = CircuitInstruction(SwapGate())

Seats = dict[int, int]
"""The physical qubit that stands for each of some slots of the emitter."""


class Player:
    def __init__(self, graph: Graph, routing: Routing, offset: int, ops: list[Op]) -> None:
        self.graph, self.offset, self.ops = graph, offset, ops
        self.steps = iter(routing.steps)
        self.qubit_of: dict[int, int] = {}
        self.wire_on: dict[int, int] = {}
        for wire, place in zip(graph.first_wires.values(), routing.start, strict=True):
            self._seat(wire, offset + place)
        self.start = self._seats(graph.first_wires)

    def to_next_shared(self) -> Seats:
        """Write what comes before the next shared op, and say where its slots are."""
        qubit_of = self.qubit_of
        for index, a, b in self.steps:
            if index == SWAPPED:
                self._exchange(self.offset + a, self.offset + b)
                continue
            node = self.graph.nodes[index]
            if node.kind in (BEGIN, PAIR):
                self._seat(node.first, self.offset + a)
            self.ops += [
                Op(op.instruction, tuple([qubit_of[wire] for wire in op.qubits])) for op in node.ops
            ]
            if node.kind == END:
                del self.wire_on[qubit_of.pop(node.first)]
            if node.shared is not None:
                return self._seats(node.shared)
        return self._seats(self.graph.last_wires)

    def to_end(self) -> Seats:
        """Write the graph's closing fence and the swaps after it."""
        self.to_next_shared()
        return self.to_next_shared()

    def _seats(self, wires: dict[int, int]) -> Seats:
        return {slot: self.qubit_of[wire] for slot, wire in wires.items()}

    def _seat(self, wire: int, qubit: int) -> None:
        self.qubit_of[wire], self.wire_on[qubit] = qubit, wire

    def _exchange(self, a: int, b: int) -> None:
        moves = [(self.wire_on.pop(q), q, to) for q, to in ((a, b), (b, a)) if q in self.wire_on]
        for wire, _, target in moves:
            self._seat(wire, target)
        if len(moves) == 2:
            self.ops.append(Op(_SWAP, (a, b)))
        elif moves:
            self.ops.append(Op(SHIFT, moves[0][1:]))
