"""Route each QPU that has a coupling map on its own, and merge the results."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from qiskit.circuit import QuantumCircuit, Store

from qiskit_dqc._circuits.conditions import tested_value, wires_in
from qiskit_dqc._circuits.control_flow import LOOPS
from qiskit_dqc._circuits.operations import is_standard
from qiskit_dqc._emit.ops import EPR, SHIFT, SWAP, Body, Emission, Op, all_ops, needs_no_edge
from qiskit_dqc._emit.routing.coupling import CouplingGraph, PortChoices
from qiskit_dqc._emit.routing.dag import DagNode, WireDag
from qiskit_dqc._emit.routing.error_prices import ErrorPrices, has_error_figures
from qiskit_dqc._emit.routing.kernel.arrays import BEGIN, END, PAIR, SWAPPED
from qiskit_dqc._emit.routing.kernel.tuning import CX_PER_OVERLAP
from qiskit_dqc._emit.routing.priced_search import PricedSearch
from qiskit_dqc._emit.routing.relocation import QubitUsage, usage_of
from qiskit_dqc._emit.routing.search import Routing, RoutingSearch, RoutingTask
from qiskit_dqc._emit.routing.wide_gates import WideGateUnroller
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._program.items import Listing
from qiskit_dqc._support.errors import InfeasibleError
from qiskit_dqc._support.limits import MAX_COUPLED_QUBITS

SlotLayout = dict[int, int]
"""The physical qubit to which routing has taken each of some of the emitter's slots."""

_Layouts = Mapping[int, SlotLayout]
"""The layout of all occupied slots, for each of some QPUs."""


def slots_within(op: Op) -> dict[int, bool]:
    """The slots that an op touches, and whether each holds a qubit when the op starts."""
    holds: dict[int, bool] = {}
    for each in all_ops([op]):
        for position, slot in enumerate(each.qubits):
            fills = each.instruction is EPR or (each.instruction is SHIFT and position == 1)
            holds.setdefault(slot, not fills)
    return holds


def is_classical(op: Op) -> bool:
    """Whether an op reads or writes a bit or a variable."""
    return bool(op.clbits) or not op.qubits or op.instruction.is_control_flow()


def split_epilogue(
    ops: list[Op], original: QuantumCircuit, spare: set[int]
) -> tuple[list[Op], list[Op]]:
    """Set apart the last ops on each slot, so that no swap passes through a final measurement.

    The `spare` slots must be back in |0> before that, as their qubits may be taken.
    """
    index = {clbit: wire for wire, clbit in enumerate(original.clbits)}
    busy_slots = set(spare)
    busy_clbits: set[int] = set()
    main, epilogue = [], []
    for op in reversed(ops):
        if busy_slots.isdisjoint(op.qubits) and busy_clbits.isdisjoint(op.clbits) and _can_wait(op):
            epilogue.append(op)
            continue
        main.append(op)
        busy_slots.update(slots_within(op) if op.bodies else op.qubits)
        if is_classical(op):
            operation = op.instruction.operation
            stores = isinstance(operation, Store)
            values = [operation.lvalue, operation.rvalue] if stores else [tested_value(operation)]
            busy_clbits.update(op.clbits, *(wires_in(value, index) for value in values))
    return main[::-1], epilogue[::-1]


def _can_wait(op: Op) -> bool:
    if len(op.qubits) != 1:
        return needs_no_edge(op)
    instruction = op.instruction
    return instruction.is_standard_gate() or instruction.name in ("measure", "delay", "barrier")


def is_protocol_measurement(op: Op, first_bit: int) -> bool:
    return op.instruction.name == "measure" and bool(op.clbits) and op.clbits[0] >= first_bit


def pair_ends_by_op(ops: list[Op], first_bit: int) -> dict[int, tuple[int, int]]:
    """For each op on a protocol bit: the `epr` that the bit belongs to, and which end of it.

    Routing may choose another communication qubit for a pair, and the bit must follow.
    """
    owner: dict[int, tuple[int, int]] = {}
    arrived_by: dict[int, tuple[int, int]] = {}
    for index, op in enumerate(ops):
        if op.instruction is EPR:
            arrived_by.update({slot: (index, end) for end, slot in enumerate(op.qubits)})
        elif op.instruction is SHIFT and op.qubits[0] in arrived_by:
            # Only a shift moves a replica. The user's SWAP is a gate like any other.
            arrived_by[op.qubits[1]] = arrived_by.pop(op.qubits[0])
        elif is_protocol_measurement(op, first_bit):
            # The correction comes next. A qubit's oldest replica uses the bit of the corrected one.
            slot = op.qubits[0] if op.qubits[0] in arrived_by else ops[index + 1].qubits[0]
            owner[index] = owner[index + 1] = arrived_by.pop(slot)
    return owner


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
        elif gate is not None and is_standard(gate.instruction, "cx") and not self.dag.keeps_order:
            # A CX and a swap make two CX.
            self.ops[last[0]] = gate._replace(qubits=gate.qubits[::-1])
            self.ops.append(gate)
        elif moves:
            self.ops.append(Op(SWAP, (a, b)))


def on_edges(
    emission: Emission,
    network: Network,
    original: QuantumCircuit,
    *,
    free_start: bool,
    restore: bool,
    keeps_order: bool,
) -> Emission:
    """Put every local gate on an edge. QPUs without a coupling map keep their ops as they are."""
    whole, inputs = Body(emission.ops, Listing(original)), emission.initial_layout
    unrolled = WideGateUnroller(network, original).unrolled(whole, None if keeps_order else inputs)
    spare = set(range(network.num_qubits)).difference(emission.final_layout)
    main, epilogue = split_epilogue(unrolled.ops, original, spare)
    context = _RoutingContext(network, original.num_clbits, keeps_order)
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

    def __init__(self, network: Network, first_bit: int, keeps_order: bool) -> None:
        self.qpus, self.topology, self.first_bit = network.qpus, topology_of(network), first_bit
        self.keeps_order = keeps_order
        self._couplings: dict[object, CouplingGraph] = {}
        self._priced: dict[int, CouplingGraph] = {}

    def best_routing(self, index: int, task: RoutingTask) -> Routing:
        qpu = self.qpus[index]
        if qpu.num_qubits > MAX_COUPLED_QUBITS:
            raise InfeasibleError(
                f"{self.topology.titles.qpu(index)} has a coupling map of {qpu.num_qubits:,} "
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
        self.dags = {
            qpu: WireDag(range(*offsets[qpu : qpu + 2]), start[qpu], context.keeps_order)
            for qpu in start
        }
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
        elif op.instruction is EPR or is_classical(op) or needs_no_edge(op):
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
        return is_protocol_measurement(self.ops[index - 2], self.context.first_bit)

    def _add_control_flow(self, op: Op) -> list[int]:
        is_occupied = slots_within(op)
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
        self, epilogue: QubitUsage, *, choose_start: bool, reach_end: bool
    ) -> tuple[SlotLayout, SlotLayout]:
        """Fill `routed`, and return the first and last layouts.

        Without `reach_end`, the occupied slots may end on any data qubits.
        """
        writers = {qpu: self._writer(qpu, epilogue, choose_start, reach_end) for qpu in self.dags}
        pair_ends = pair_ends_by_op(self.ops, self.context.first_bit)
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

    def _writer(
        self, qpu: int, epilogue: QubitUsage, choose_start: bool, reach_end: bool
    ) -> SwapWriter:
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
        router.write(QubitUsage(), choose_start=False, reach_end=True)
        return Body(router.routed, body.listing)


def _laid_out(slots: Iterable[int], layout: SlotLayout) -> tuple[int, ...]:
    return tuple([layout.get(slot, slot) for slot in slots])


def _joined(layouts: Iterable[SlotLayout]) -> SlotLayout:
    return {slot: qubit for layout in layouts for slot, qubit in layout.items()}
