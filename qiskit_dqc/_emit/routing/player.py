"""Write out the routing of one QPU, from one shared op to the next."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import SwapGate

from qiskit_dqc._emit.ops import SHIFT, Op
from qiskit_dqc._emit.routing.graph import Graph
from qiskit_dqc._emit.routing.kernel.arrays import BEGIN, END, PAIR, SWAPPED
from qiskit_dqc._emit.routing.node import Node, is_cx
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
        # One-qubit gates wait for their wire's next op, so that a swap can merge with its last.
        self.waiting: dict[int, list[Op]] = defaultdict(list)
        self.last_op: dict[int, int] = {}
        for wire, place in zip(graph.first_wires.values(), routing.start, strict=True):
            self._seat(wire, offset + place)
        self.start = self._seats(graph.first_wires)

    def to_next_shared(self) -> Seats:
        """Write what comes before the next shared op, and say where its slots are."""
        for index, a, b in self.steps:
            if index == SWAPPED:
                self._exchange(self.offset + a, self.offset + b)
                continue
            node = self.graph.nodes[index]
            if node.kind in (BEGIN, PAIR):
                self._seat(node.first, self.offset + a)
            self._run(node)
            if node.shared is not None:
                self._flush(node.shared.values())
                return self._seats(node.shared)
        return self._seats(self.graph.last_wires)

    def to_end(self) -> Seats:
        """Write the graph's closing fence and the swaps after it."""
        self.to_next_shared()
        return self.to_next_shared()

    def _run(self, node: Node) -> None:
        for leads in node.leads.values():
            if leads:
                self.waiting[leads[0].qubits[0]] += leads
        if node.run:
            self._flush((node.first, node.second))
            self._write(node.run)
            self.last_op[node.first] = self.last_op[node.second] = len(self.ops) - 1
        elif node.kind == END:
            self._flush((node.first,))
            del self.wire_on[self.qubit_of.pop(node.first)]

    def _flush(self, wires: Iterable[int]) -> None:
        for wire in wires:
            self.last_op.pop(wire, None)
            if wire in self.waiting:
                self._write(self.waiting.pop(wire))

    def _write(self, ops: list[Op]) -> None:
        qubit_of = self.qubit_of
        self.ops += [Op(op.instruction, tuple([qubit_of[w] for w in op.qubits])) for op in ops]

    def _seats(self, wires: dict[int, int]) -> Seats:
        return {slot: self.qubit_of[wire] for slot, wire in wires.items()}

    def _seat(self, wire: int, qubit: int) -> None:
        self.qubit_of[wire], self.wire_on[qubit] = qubit, wire

    def _exchange(self, a: int, b: int) -> None:
        moves = [(self.wire_on.pop(q), q, to) for q, to in ((a, b), (b, a)) if q in self.wire_on]
        for wire, _, target in moves:
            self._seat(wire, target)
        before = [self.last_op.pop(wire, -1) for wire, _, _ in moves]
        if len(moves) == 1:
            self.ops.append(Op(SHIFT, moves[0][1:]))
        elif moves and before[0] == before[1] >= 0 and is_cx(cx := self.ops[before[0]]):
            # A CX and a swap make two CX.
            self.ops[before[0]] = cx._replace(qubits=cx.qubits[::-1])
            self.ops.append(cx)
        elif moves:
            self.ops.append(Op(_SWAP, (a, b)))
