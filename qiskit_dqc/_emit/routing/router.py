"""Route each QPU that has a coupling map on its own, and merge the results."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._circuits.control_flow import LOOPS
from qiskit_dqc._circuits.operations import is_standard
from qiskit_dqc._emit.ops import EPR, Body, Emission, Op, all_ops, needs_no_edge
from qiskit_dqc._emit.routing import analysis
from qiskit_dqc._emit.routing.coupling import CouplingGraph
from qiskit_dqc._emit.routing.dag import WireDag
from qiskit_dqc._emit.routing.error_prices import ErrorPrices, has_error_figures
from qiskit_dqc._emit.routing.kernel.tuning import CX_PER_OVERLAP
from qiskit_dqc._emit.routing.ports import PortChoices
from qiskit_dqc._emit.routing.priced_search import PricedSearch
from qiskit_dqc._emit.routing.search import Routing, RoutingSearch, RoutingTask
from qiskit_dqc._emit.routing.swap_writer import SlotLayout, SwapWriter
from qiskit_dqc._emit.routing.usage import Usage, usage_of
from qiskit_dqc._emit.routing.wide_gates import WideGateUnroller
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._program.items import Listing
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.limits import MAX_COUPLED_QUBITS

_Layouts = Mapping[int, SlotLayout]
"""The layout of all occupied slots, for each of some QPUs."""


def on_edges(
    emission: Emission,
    network: Network,
    original: QuantumCircuit,
    *,
    free_start: bool,
    restore: bool,
) -> Emission:
    """Put every local gate on an edge. QPUs without a coupling map keep their ops as they are."""
    unrolled = WideGateUnroller(network, original).unrolled(Body(emission.ops, Listing(original)))
    main, epilogue = analysis.split_epilogue(unrolled.ops, original)
    context = _RoutingContext(network, original.num_clbits)
    start, end = map(context.trivial_layouts, (emission.initial_layout, emission.final_layout))
    router = _ScopeRouter(context, main, start, end, {})
    first, last = router.write(usage_of(epilogue), choose_start=free_start, reach_end=restore)
    return Emission(
        router.routed + [op._replace(qubits=_laid_out(op.qubits, last)) for op in epilogue],
        _laid_out(emission.initial_layout, first),
        _laid_out(emission.final_layout, last),
        emission.phase + unrolled.listing.phase,
    )


class _RoutingContext:
    """What the routers of the circuit and of all its bodies share."""

    def __init__(self, network: Network, first_bit: int) -> None:
        self.qpus, self.topology, self.first_bit = network.qpus, topology_of(network), first_bit
        self._couplings: dict[object, CouplingGraph] = {}
        self._priced: dict[int, CouplingGraph] = {}

    def best_routing(self, index: int, task: RoutingTask) -> Routing:
        qpu = self.qpus[index]
        if qpu.num_qubits > MAX_COUPLED_QUBITS:
            raise DistributionError(
                f"{self.topology.qpu_title(index)} has a coupling map of {qpu.num_qubits:,} "
                f"qubits, and routing is limited to {MAX_COUPLED_QUBITS:,}. "
                "Describe a part of the chip."
            )
        key = qpu.data_qubits, qpu.coupling_map
        if key not in self._couplings:
            self._couplings[key] = CouplingGraph(qpu)
        if not has_error_figures(qpu):
            return next(RoutingSearch(task, self._couplings[key]).routings())
        if index not in self._priced:
            self._priced[index] = CouplingGraph(qpu, ErrorPrices(qpu))
        return PricedSearch(task, self._couplings[key], self._priced[index]).best_routing()

    def by_qpu(self, slots: Iterable[int], qpus: Collection[int]) -> dict[int, list[int]]:
        groups: dict[int, list[int]] = {}
        for slot in slots:
            if (qpu := self.topology.owners[slot]) in qpus:
                groups.setdefault(qpu, []).append(slot)
        return groups

    def trivial_layouts(self, slots: Iterable[int]) -> _Layouts:
        groups = self.by_qpu(slots, range(len(self.qpus)))
        coupled = (index for index, qpu in enumerate(self.qpus) if qpu.coupling_map is not None)
        return {qpu: {slot: slot for slot in groups.get(qpu, ())} for qpu in coupled}


class _ScopeRouter:
    """Routes the whole circuit, or one body. `at_loop` is the layouts that a jump must restore."""

    def __init__(
        self,
        context: _RoutingContext,
        ops: list[Op],
        start: _Layouts,
        end: _Layouts,
        at_loop: _Layouts,
    ) -> None:
        self.context, self.ops = context, ops
        self.start, self.end, self.at_loop = start, end, at_loop
        self.routed: list[Op] = []
        self.ports = PortChoices(ops, context.topology, start)
        offsets = context.topology.offsets
        self.dags = {qpu: WireDag(range(*offsets[qpu : qpu + 2]), start[qpu]) for qpu in start}
        # The ops that no DAG holds, each with the routed QPUs that take part in it.
        self.shared: dict[int, Collection[int]] = {}
        for index in range(len(ops)):
            self._add(index)
        for qpu, dag in self.dags.items():
            dag.close(end[qpu])

    def _add(self, index: int) -> None:
        op, dags = self.ops[index], self.dags
        if op.bodies:
            self.shared[index] = self._add_control_flow(op)
        elif op.instruction is EPR or analysis.is_classical(op) or needs_no_edge(op):
            self.shared[index] = sides = self.context.by_qpu(op.qubits, dags)
            for qpu, slots in sides.items():
                dags[qpu].add_shared(op, slots, on_edge=len(slots) == 2 and not needs_no_edge(op))
        elif (dag := dags.get(self.context.topology.owners[op.qubits[0]])) is None:
            self.shared[index] = ()
        else:
            dag.add_local(op)
            if self._ends_protocol(index):
                dag.vacate(op.qubits[0])

    def _ends_protocol(self, index: int) -> bool:
        """Whether this is the reset after a protocol's measurement and correction."""
        if index < 2 or self.ops[index].instruction.name != "reset":
            return False
        return analysis.is_protocol_measurement(self.ops[index - 2], self.context.first_bit)

    def _add_control_flow(self, op: Op) -> list[int]:
        is_occupied = analysis.slots_within(op)
        sides = self.context.by_qpu(is_occupied, self.dags)
        if op.jumps_out():
            # A jump has to undo the moves of every QPU in its loop.
            sides = {qpu: [] for qpu in self.at_loop} | sides
        gates = [
            each.qubits
            for each in all_ops([op])
            if len(each.qubits) == 2
            and not (each.bodies or needs_no_edge(each) or is_standard(each.instruction, "swap"))
        ]
        for qpu, slots in sides.items():
            needed = {slot for slot in slots if is_occupied[slot]}
            first_gate = next(filter(needed.issuperset, gates), ())
            self.dags[qpu].add_full_barrier(op, sorted(needed), first_gate)
        return list(sides)

    def write(
        self, epilogue: Usage, *, choose_start: bool, reach_end: bool
    ) -> tuple[SlotLayout, SlotLayout]:
        """Fill `routed`, and return the first and last layouts.

        Without `reach_end`, the occupied slots may end on any data qubits.
        """
        writers = {qpu: self._writer(qpu, epilogue, choose_start, reach_end) for qpu in self.dags}
        pair_ends = analysis.pair_ends_by_op(self.ops, self.context.first_bit)
        pairs: dict[int, tuple[int, ...]] = {}
        for index, qpus in self.shared.items():
            op = self.ops[index]
            layouts = {qpu: writers[qpu].to_next_shared() for qpu in qpus}
            on = _laid_out(op.qubits, _joined(layouts.values()))
            if op.instruction is EPR:
                pairs[index] = on
            elif index in pair_ends:
                pair, end = pair_ends[index]
                op = op._replace(clbits=(self.context.first_bit + pairs[pair][end],))
            at_loop = layouts if op.instruction.name in LOOPS else self.at_loop
            bodies = tuple([self._body(body, layouts, at_loop) for body in op.bodies])
            self.routed.append(Op(op.instruction, on, op.clbits, bodies))
        last = _joined([writer.to_end() for writer in writers.values()])
        return _joined(writer.start for writer in writers.values()), last

    def _writer(self, qpu: int, epilogue: Usage, choose_start: bool, reach_end: bool) -> SwapWriter:
        dag, offset = self.dags[qpu], self.context.topology.offsets[qpu]
        start = [qubit - offset for qubit in self.start[qpu].values()]
        end = [self.end[qpu][slot] - offset for slot in dag.last_wires] if reach_end else None
        after = [epilogue.qubits[slot] for slot in dag.last_wires]
        task = RoutingTask(dag, self.ports.allowed(qpu), start, choose_start, end, after)
        routing = self.context.best_routing(qpu, task)
        if lost := self.ports.lost_overlaps(qpu, routing.arrivals(dag)):
            task = task._replace(ports=self.ports.keeping_overlaps(qpu))
            overlapping = self.context.best_routing(qpu, task)
            if overlapping.cost <= routing.cost + CX_PER_OVERLAP * lost:
                routing = overlapping
        self.ports.settle(qpu, routing.arrivals(dag))
        return SwapWriter(dag, routing, offset, self.routed)

    def _body(self, body: Body, layouts: _Layouts, at_loop: _Layouts) -> Body:
        end = layouts if body.listing.jump is None else at_loop
        router = _ScopeRouter(self.context, body.ops, layouts, end, at_loop)
        router.write(Usage(), choose_start=False, reach_end=True)
        return Body(router.routed, body.listing)


def _laid_out(slots: Iterable[int], layout: SlotLayout) -> tuple[int, ...]:
    return tuple([layout.get(slot, slot) for slot in slots])


def _joined(layouts: Iterable[SlotLayout]) -> SlotLayout:
    return {slot: qubit for layout in layouts for slot, qubit in layout.items()}
