"""A graph as the kernel's arrays, to be swept forward or backward."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_dqc._emit.routing.chip import Chip
from qiskit_dqc._emit.routing.graph import Graph
from qiskit_dqc._emit.routing.kernel import arrays
from qiskit_dqc._emit.routing.kernel.arrays import BEGIN, END, GATE, PAIR, UNPAIR, Effort
from qiskit_dqc._emit.routing.kernel.sweep import sweep
from qiskit_dqc._emit.routing.node import NO_WIRE

_BACKWARD = {BEGIN: END, END: BEGIN, PAIR: UNPAIR}


class Outcome(NamedTuple):
    price: int
    steps: int
    work: int
    """A stand-in for the time that it took, the same on every machine."""
    places: list[int]
    """Where the wires that are left have come to."""
    record: np.ndarray


class Sweeper:
    def __init__(self, graph: Graph, chip: Chip, *, backward: bool = False) -> None:
        self.chip = chip
        ends = list(graph.first_wires.values()), list(graph.last_wires.values())
        self.wires_before, self.wires_after = ends[::-1] if backward else ends
        edges = np.array(graph.edges, np.int32).reshape(-1, 2)
        tails, heads = edges.T[::-1] if backward else edges.T
        count = len(graph.nodes)
        kinds = [_BACKWARD.get(n.kind, n.kind) if backward else n.kind for n in graph.nodes]
        self.nodes = arrays.Nodes(
            np.array(kinds, np.int32),
            np.array([node.first for node in graph.nodes], np.int32),
            np.array(_second_wires(graph, kinds, backward), np.int32),
            np.array([node.swap_price() for node in graph.nodes], np.int32),
            np.cumsum([0, *np.bincount(tails, minlength=count)], dtype=np.int32),
            heads[np.argsort(tails, kind="stable")],
        )
        self.waiting = np.bincount(heads, minlength=count).astype(np.int32)
        self.ready = np.flatnonzero(self.waiting == 0)
        # One more wire stands for the communication qubits.
        self.unplaced = np.full(graph.num_wires + 1, chip.size + arrays.NOWHERE, np.int32)
        self.unplaced[self.nodes.first[self.nodes.kind == PAIR]] = chip.size + arrays.NEXT_PAIR
        self.unplaced[-1] = chip.size + arrays.ANY_COMM

    def sweep(
        self, places: Sequence[int], effort: Effort, seed: int, recorded_steps: int = 0
    ) -> Outcome:
        size, count = self.chip.size, len(self.waiting)
        state = arrays.State(
            place=self.unplaced.copy(),
            occupant=np.full(size, arrays.HOLE, np.int32),
            last_gate=np.full(size, -1, np.int32),
            waiting=self.waiting.copy(),
            queue=np.empty(count, np.int32),
            weight=np.empty(count, np.int32),
            first_term=np.full(len(self.unplaced), -1, np.int32),
            terms=np.empty((2 * count, 3), np.int32),
            swaps=np.empty((2 * len(self.chip.edges), 2), np.int32),
            listed=np.zeros(2 * len(self.chip.edges), np.bool_),
            trail=np.empty(count, np.int32),
            saved=np.empty((3, max(size, count)), np.int32),
        )
        state.place[self.wires_before] = places
        state.occupant[list(places)] = self.wires_before
        state.queue[: len(self.ready)] = self.ready
        record = np.zeros((recorded_steps, 3), np.int32)
        price, steps, work = sweep(
            self.nodes, self.chip.arrays, state, len(self.ready), effort, seed, record
        )
        return Outcome(price, steps, work, state.place[self.wires_after].tolist(), record)


def _second_wires(graph: Graph, kinds: Sequence[int], backward: bool) -> list[int]:
    seconds = [node.second for node in graph.nodes]
    next_partner: dict[int, int] = {}
    for index in range(len(kinds)) if backward else reversed(range(len(kinds))):
        node = graph.nodes[index]
        if kinds[index] == GATE:
            next_partner[node.first], next_partner[node.second] = node.second, node.first
        elif kinds[index] == UNPAIR:
            seconds[index] = graph.num_wires
        elif kinds[index] in (BEGIN, PAIR):
            seconds[index] = next_partner.get(node.first, NO_WIRE)
    return seconds
