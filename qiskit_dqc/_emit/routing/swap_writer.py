"""Write out the routing of one QPU, from one shared op to the next."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from qiskit_dqc._circuits.operations import is_standard
from qiskit_dqc._emit.ops import SHIFT, SWAP, Op
from qiskit_dqc._emit.routing.dag import WireDag
from qiskit_dqc._emit.routing.kernel.arrays import BEGIN, END, PAIR, SWAPPED
from qiskit_dqc._emit.routing.node import DagNode
from qiskit_dqc._emit.routing.search import Routing

SlotLayout = dict[int, int]
"""The physical qubit to which routing has taken each of some of the emitter's slots."""


class SwapWriter:
    def __init__(self, dag: WireDag, routing: Routing, offset: int, ops: list[Op]) -> None:
        self.dag, self.offset, self.ops = dag, offset, ops
        self.steps = iter(routing.steps)
        self.qubit_of: dict[int, int] = {}
        self.wire_on: dict[int, int] = {}
        # One-qubit gates wait for their wire's next op, so that a swap can merge with its last.
        self.waiting: dict[int, list[Op]] = defaultdict(list)
        self.last_op: dict[int, int] = {}
        for wire, place in zip(dag.first_wires.values(), routing.start, strict=True):
            self._place(wire, offset + place)
        self.start = self._layout_of(dag.first_wires)

    def to_next_shared(self) -> SlotLayout:
        """Write what comes before the next shared op, and say where its slots are."""
        for index, a, b in self.steps:
            if index == SWAPPED:
                self._write_swap(self.offset + a, self.offset + b)
                continue
            node = self.dag.nodes[index]
            if node.kind in (BEGIN, PAIR):
                self._place(node.first, self.offset + a)
            self._run(node)
            if node.shared is not None:
                self._flush(node.shared.values())
                return self._layout_of(node.shared)
        return self._layout_of(self.dag.last_wires)

    def to_end(self) -> SlotLayout:
        """Write the DAG's last node and the swaps after it."""
        self.to_next_shared()
        return self.to_next_shared()

    def _run(self, node: DagNode) -> None:
        for gates in node.gates_before.values():
            if gates:
                self.waiting[gates[0].qubits[0]] += gates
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

    def _layout_of(self, wires: dict[int, int]) -> SlotLayout:
        return {slot: self.qubit_of[wire] for slot, wire in wires.items()}

    def _place(self, wire: int, qubit: int) -> None:
        self.qubit_of[wire], self.wire_on[qubit] = qubit, wire

    def _write_swap(self, a: int, b: int) -> None:
        moves = [(self.wire_on.pop(q), q, to) for q, to in ((a, b), (b, a)) if q in self.wire_on]
        for wire, _, target in moves:
            self._place(wire, target)
        last = [self.last_op.pop(wire, -1) for wire, _, _ in moves]
        gate = self.ops[last[0]] if len(moves) == 2 and last[0] == last[1] >= 0 else None
        if len(moves) == 1:
            self.ops.append(Op(SHIFT, moves[0][1:]))
        elif gate is not None and is_standard(gate.instruction, "cx"):
            # A CX and a swap make two CX.
            self.ops[last[0]] = gate._replace(qubits=gate.qubits[::-1])
            self.ops.append(gate)
        elif moves:
            self.ops.append(Op(SWAP, (a, b)))
