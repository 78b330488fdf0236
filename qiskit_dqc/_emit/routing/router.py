"""Route each QPU that has a coupling map on its own, and weave the results together."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from enum import Enum, auto

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._emit.ops import EPR, Body, Emission, Op, all_ops, needs_no_edge
from qiskit_dqc._emit.routing.bits import is_protocol_measurement, pair_ends_by_op
from qiskit_dqc._emit.routing.chip import Chip
from qiskit_dqc._emit.routing.graph import Graph
from qiskit_dqc._emit.routing.narrow import Narrower
from qiskit_dqc._emit.routing.node import is_swap
from qiskit_dqc._emit.routing.player import Player, Seats
from qiskit_dqc._emit.routing.search import best_routing
from qiskit_dqc._emit.routing.survey import is_classical, slots_within, split_epilogue
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._program.items import Listing
from qiskit_dqc._program.unroll import leaves_loop

_Seating = Mapping[int, Seats]
"""The seats of all occupied slots, for each of some QPUs."""
_LOOPS = ("for_loop", "while_loop")


class _Goal(Enum):
    """Where the occupied slots must be when a scope ends."""

    ANY_DATA = auto()
    AS_STARTED = auto()
    AS_GIVEN = auto()


def route(
    emission: Emission,
    network: Network,
    original: QuantumCircuit,
    *,
    free_start: bool,
    restore: bool,
) -> Emission:
    """Put every local gate on an edge. QPUs without a coupling map keep their ops as they are."""
    narrow = Narrower(network, original).narrowed(Body(emission.ops, Listing(original)))
    main, epilogue = split_epilogue(narrow.ops, original)
    router = _Router(network, original.num_clbits)
    coupled = [index for index, qpu in enumerate(network.qpus) if qpu.coupling_map is not None]
    starts = router.unmoved(emission.initial_layout, coupled)
    scope = _Scope(router, main, starts, router.unmoved(emission.final_layout, coupled), {})
    first, last = scope.write(
        choose_start=free_start,
        goal=_Goal.AS_STARTED if restore else _Goal.ANY_DATA,
    )
    return Emission(
        scope.routed + [op._replace(qubits=_seated(op.qubits, last)) for op in epilogue],
        _seated(emission.initial_layout, first),
        _seated(emission.final_layout, last),
        emission.phase + narrow.listing.phase,
    )


def _seated(slots: Iterable[int], seats: Seats) -> tuple[int, ...]:
    return tuple([seats.get(slot, slot) for slot in slots])


class _Router:
    def __init__(self, network: Network, first_bit: int) -> None:
        self.network, self.first_bit = network, first_bit
        self._chips: dict[object, Chip] = {}

    def chip(self, index: int) -> Chip:
        qpu = self.network.qpus[index]
        key = qpu.data_qubits, qpu.coupling_map
        if key not in self._chips:
            self._chips[key] = Chip(self.network, index)
        return self._chips[key]

    def by_qpu(self, slots: Iterable[int], qpus: Collection[int]) -> dict[int, list[int]]:
        groups: dict[int, list[int]] = {}
        for slot in slots:
            if (qpu := topology_of(self.network).owners[slot]) in qpus:
                groups.setdefault(qpu, []).append(slot)
        return groups

    def unmoved(self, slots: Iterable[int], qpus: Collection[int]) -> _Seating:
        groups = self.by_qpu(slots, set(qpus))
        return {qpu: {slot: slot for slot in groups.get(qpu, ())} for qpu in qpus}


class _Scope:
    """The ops of the whole circuit, or of one body, between two seatings."""

    def __init__(
        self, router: _Router, ops: list[Op], start: _Seating, end: _Seating, at_loop: _Seating
    ) -> None:
        self.router, self.ops, self.start, self.end, self.at_loop = router, ops, start, end, at_loop
        self.routed: list[Op] = []
        offsets = topology_of(router.network).offsets
        self.graphs = {q: Graph(range(*offsets[q : q + 2]), seats) for q, seats in start.items()}
        # The ops that no graph holds, each with the routed QPUs that take part in it.
        self.shared: dict[int, Collection[int]] = {}
        for index in range(len(ops)):
            self._add(index)
        for qpu, graph in self.graphs.items():
            graph.close(end[qpu])

    def _add(self, index: int) -> None:
        op, graphs = self.ops[index], self.graphs
        if op.bodies:
            self.shared[index] = self._add_flow(op)
        elif op.instruction is EPR or is_classical(op) or needs_no_edge(op):
            self.shared[index] = sides = self.router.by_qpu(op.qubits, graphs)
            for qpu, slots in sides.items():
                graphs[qpu].add_shared(op, slots, on_edge=len(slots) == 2 and not needs_no_edge(op))
        elif (graph := graphs.get(topology_of(self.router.network).owners[op.qubits[0]])) is None:
            self.shared[index] = ()
        else:
            graph.add_local(op)
            if self._ends_protocol(index):
                graph.vacate(op.qubits[0])

    def _ends_protocol(self, index: int) -> bool:
        """Whether this is the reset after a protocol's measurement and correction."""
        if index < 2 or self.ops[index].instruction.name != "reset":
            return False
        return is_protocol_measurement(self.ops[index - 2], self.router.first_bit)

    def _add_flow(self, op: Op) -> list[int]:
        holds = slots_within(op)
        sides = self.router.by_qpu(holds, self.graphs)
        if op.instruction.name not in _LOOPS and any(leaves_loop(b.listing) for b in op.bodies):
            # A jump has to undo the moves of every QPU in its loop.
            sides = {qpu: [] for qpu in self.at_loop} | sides
        gates = [
            each.qubits
            for each in all_ops([op])
            if len(each.qubits) == 2 and not (each.bodies or needs_no_edge(each) or is_swap(each))
        ]
        for qpu, slots in sides.items():
            needed = {slot for slot in slots if holds[slot]}
            first_gate = next(filter(needed.issuperset, gates), ())
            self.graphs[qpu].add_fence(sorted(needed), first_gate)
        return list(sides)

    def write(self, *, choose_start: bool, goal: _Goal) -> tuple[Seats, Seats]:
        """Fill `routed`, and return where the occupied slots are at its start and at its end."""
        players = {qpu: self._player(qpu, choose_start, goal) for qpu in self.graphs}
        pair_ends = pair_ends_by_op(self.ops, self.router.first_bit)
        pairs: dict[int, tuple[int, ...]] = {}
        for index, qpus in self.shared.items():
            op = self.ops[index]
            seating = {qpu: players[qpu].to_next_shared() for qpu in qpus}
            on = _seated(op.qubits, _joined(seating.values()))
            if op.instruction is EPR:
                pairs[index] = on
            elif index in pair_ends:
                pair, end = pair_ends[index]
                op = op._replace(clbits=(self.router.first_bit + pairs[pair][end],))
            at_loop = seating if op.instruction.name in _LOOPS else self.at_loop
            bodies = tuple([self._body(body, seating, at_loop) for body in op.bodies])
            self.routed.append(Op(op.instruction, on, op.clbits, bodies))
        last = _joined([player.to_end() for player in players.values()])
        return _joined(player.start for player in players.values()), last

    def _player(self, qpu: int, choose_start: bool, goal: _Goal) -> Player:
        graph, offset = self.graphs[qpu], topology_of(self.router.network).offsets[qpu]

        def ending(start: list[int]) -> list[int]:
            if goal == _Goal.AS_GIVEN:
                return [self.end[qpu][slot] - offset for slot in graph.last_wires]
            places = dict(zip(graph.first_wires, start, strict=True))
            return [places[slot] for slot in graph.last_wires]

        routing = best_routing(
            graph,
            self.router.chip(qpu),
            [qubit - offset for qubit in self.start[qpu].values()],
            None if goal == _Goal.ANY_DATA else ending,
            choose_start=choose_start,
        )
        return Player(graph, routing, offset, self.routed)

    def _body(self, body: Body, seating: _Seating, at_loop: _Seating) -> Body:
        end = seating if body.listing.jump is None else at_loop
        scope = _Scope(self.router, body.ops, seating, end, at_loop)
        scope.write(choose_start=False, goal=_Goal.AS_GIVEN)
        return Body(scope.routed, body.listing)


def _joined(groups: Iterable[Seats]) -> Seats:
    return {slot: qubit for seats in groups for slot, qubit in seats.items()}
