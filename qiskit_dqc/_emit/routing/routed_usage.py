"""What a routing does on each qubit and coupler, once its one-qubit gates are merged."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qiskit_dqc._emit.ops import all_ops
from qiskit_dqc._emit.routing.dag import WireDag
from qiskit_dqc._emit.routing.error_prices import PULSE
from qiskit_dqc._emit.routing.kernel.arrays import (
    BEGIN,
    END,
    GATE,
    PAIR,
    SHIFT_COST,
    SWAP_COST,
    SWAPPED,
)
from qiskit_dqc._emit.routing.kernel.tuning import MAX_PULSES
from qiskit_dqc._emit.routing.node import NO_WIRE, DagNode
from qiskit_dqc._emit.routing.search import Routing
from qiskit_dqc._emit.routing.usage import Usage, usage_of


class _NodeUsage(NamedTuple):
    """By wires, where `Usage` goes by places."""

    qubits: list[tuple[int, list[int]]]
    unrouted: list[tuple[int, int, int]]
    gate_cost: int
    swap_cost: int


class UsageCounter:
    """Counts the routings of one DAG. `epilogue` is what follows on each of its last wires."""

    def __init__(self, dag: WireDag, epilogue: Sequence[Sequence[int]]) -> None:
        self._dag, self._epilogue = dag, epilogue
        self._nodes = [_node_usage(node) for node in dag.nodes]

    def count(self, routing: Routing) -> tuple[Usage, list[int]]:
        """The usage, and the places on which the last wires end."""
        dag, usage = self._dag, Usage()
        place = dict(zip(dag.first_wires.values(), routing.start, strict=True))
        wire_on = {at: wire for wire, at in place.items()}
        held = set(wire_on)
        last_gate: dict[int, int] = {}
        for index, a, b in routing.steps:
            if index == SWAPPED:
                moved = [(wire_on.pop(at), to) for at, to in ((a, b), (b, a)) if at in wire_on]
                gate, other = last_gate.pop(a, None), last_gate.pop(b, None)
                cx = SWAP_COST if gate is None or gate != other else self._nodes[gate].swap_cost
                for wire, target in moved:
                    place[wire], wire_on[target] = target, wire
                if moved:
                    usage.couplers[_ordered(a, b)] += SHIFT_COST if len(moved) == 1 else cx
                    held.update((a, b))
                continue
            node, own = dag.nodes[index], self._nodes[index]
            if node.kind in (BEGIN, PAIR):
                place[node.first], wire_on[a] = a, node.first
                held.add(a)
            for wire, counts in own.qubits:
                usage.add_counts(place[wire], counts)
            for first, second, count in own.unrouted:
                usage.unrouted[_ordered(place[first], place[second])] += count
            if node.kind == GATE:
                edge = _ordered(place[node.first], place[node.second])
                usage.couplers[edge] += own.gate_cost
                last_gate.update(dict.fromkeys(edge, index))
            elif node.first != NO_WIRE:
                last_gate.pop(place[node.first], None)
            if node.kind == END:
                del wire_on[place.pop(node.first)]
        ends = [place[wire] for wire in dag.last_wires.values()]
        for at, final in zip(ends, self._epilogue, strict=True):
            usage.add_counts(at, final)
        for at in sorted(held):
            usage.add_counts(at, ())
        return usage, ends


def _ordered(a: int, b: int) -> tuple[int, int]:
    return (a, b) if a < b else (b, a)


def _node_usage(node: DagNode) -> _NodeUsage:
    before = usage_of(op for gates in node.gates_before.values() for op in gates).qubits
    for counts in before.values():
        counts[PULSE] = min(counts[PULSE], MAX_PULSES)
    qubits, unrouted = list(before.items()), []
    if node.shared and node.shared_op is not None:
        # A body is counted as if its qubits stayed where they are when it begins.
        wires, shared = node.shared, usage_of(all_ops([node.shared_op]))
        qubits += [(wires[slot], each) for slot, each in shared.qubits.items() if slot in wires]
        unrouted = [
            (wires[a], wires[b], count)
            for (a, b), count in shared.couplers.items()
            if a in wires and b in wires
        ]
    used = [(wire, counts) for wire, counts in qubits if any(counts)]
    return _NodeUsage(used, unrouted, node.gate_cost(), node.swap_cost())
