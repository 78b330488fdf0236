"""Turn a DAG into the kernel's arrays, and sweep it forward or backward."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_dqc._emit.routing.coupling import CouplingGraph
from qiskit_dqc._emit.routing.dag import WireDag
from qiskit_dqc._emit.routing.kernel import arrays
from qiskit_dqc._emit.routing.kernel.arrays import BEGIN, END, GATE, PAIR, UNPAIR, Rollouts
from qiskit_dqc._emit.routing.kernel.sweep import sweep
from qiskit_dqc._emit.routing.node import NO_WIRE, DagNode
from qiskit_dqc._emit.routing.ports import PortSet

_BACKWARD = {BEGIN: END, END: BEGIN, PAIR: UNPAIR}


class SweepResult(NamedTuple):
    cost: int
    steps: int
    work: int
    """A measure of the time that it took, the same on every machine."""
    places: list[int]
    """The places of the last wires."""
    record: np.ndarray


class Sweeper:
    """`ports` has a port set for each pair of the DAG, in their order."""

    def __init__(
        self,
        dag: WireDag,
        coupling: CouplingGraph,
        ports: Sequence[PortSet],
        *,
        backward: bool = False,
    ) -> None:
        numbers = {each: n for n, each in enumerate(dict.fromkeys([coupling.comm, *ports]))}
        self.coupling, self.port_sets = coupling, tuple(numbers)
        self.arrays = coupling.arrays_for(self.port_sets)
        coming = iter(ports)
        port_set = [numbers[next(coming)] if node.kind == PAIR else 0 for node in dag.nodes]
        ends = list(dag.first_wires.values()), list(dag.last_wires.values())
        self.wires_before, self.wires_after = ends[::-1] if backward else ends
        edges = np.array(dag.edges, np.int32).reshape(-1, 2)
        tails, heads = edges.T[::-1] if backward else edges.T
        count = len(dag.nodes)
        kinds = [_BACKWARD.get(n.kind, n.kind) if backward else n.kind for n in dag.nodes]
        self.nodes = arrays.DagArrays(
            np.array(kinds, np.int32),
            np.array([node.first for node in dag.nodes], np.int32),
            np.array(_second_wires(dag, kinds, port_set, backward), np.int32),
            np.array(port_set, np.int32),
            np.array([node.swap_cost() for node in dag.nodes], np.int32),
            np.array([node.gate_cost() for node in dag.nodes], np.int32),
            np.array([_is_measurement(node) for node in dag.nodes], np.bool_),
            np.cumsum([0, *np.bincount(tails, minlength=count)], dtype=np.int32),
            heads[np.argsort(tails, kind="stable")],
        )
        self.waiting = np.bincount(heads, minlength=count).astype(np.int32)
        self.ready = np.flatnonzero(self.waiting == 0)
        # One more wire stands for each port set.
        rows = coupling.size + arrays.ROWS_PER_PORT_SET * np.arange(len(numbers))
        pairs = self.nodes.kind == PAIR
        self.unplaced = np.full(dag.num_wires + len(rows), coupling.size + arrays.NOWHERE, np.int32)
        self.unplaced[self.nodes.first[pairs]] = rows[self.nodes.port_set[pairs]] + arrays.NEXT_PAIR
        self.unplaced[dag.num_wires :] = rows + arrays.ANY_PORT

    def sweep(
        self, places: Sequence[int], rollouts: Rollouts, seed: int, recorded_steps: int = 0
    ) -> SweepResult:
        size, count = self.coupling.size, len(self.waiting)
        state = arrays.SweepState(
            place=self.unplaced.copy(),
            occupant=np.full(size, arrays.EMPTY, np.int32),
            last_gate=np.full(size, -1, np.int32),
            waiting=self.waiting.copy(),
            queue=np.empty(count, np.int32),
            weight=np.empty(count, np.int32),
            pair_weight=np.empty(len(self.port_sets), np.int64),
            first_term=np.full(len(self.unplaced), -1, np.int32),
            terms=np.empty((2 * count, 3), np.int32),
            swaps=np.empty((2 * len(self.coupling.edges), 2), np.int32),
            listed=np.zeros(2 * len(self.coupling.edges), np.bool_),
            executed=np.empty(count, np.int32),
            saved=np.empty((3, max(size, count)), np.int32),
        )
        state.place[self.wires_before] = places
        state.occupant[list(places)] = self.wires_before
        state.queue[: len(self.ready)] = self.ready
        record = np.zeros((recorded_steps, 3), np.int32)
        cost, steps, work = sweep(
            self.nodes, self.arrays, state, len(self.ready), rollouts, seed, record
        )
        return SweepResult(cost, steps, work, state.place[self.wires_after].tolist(), record)


def _is_measurement(node: DagNode) -> bool:
    return node.shared_op is not None and node.shared_op.instruction.name == "measure"


def _second_wires(
    dag: WireDag, kinds: Sequence[int], port_set: Sequence[int], backward: bool
) -> list[int]:
    seconds = [node.second for node in dag.nodes]
    next_partner: dict[int, int] = {}
    for index in range(len(kinds)) if backward else reversed(range(len(kinds))):
        node = dag.nodes[index]
        if kinds[index] == GATE:
            next_partner[node.first], next_partner[node.second] = node.second, node.first
        elif kinds[index] == UNPAIR:
            seconds[index] = dag.num_wires + port_set[index]
        elif kinds[index] in (BEGIN, PAIR):
            seconds[index] = next_partner.get(node.first, NO_WIRE)
    return seconds
