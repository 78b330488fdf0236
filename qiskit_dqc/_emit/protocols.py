"""Carry out a plan: the user's gates on replicas, and the protocols that copy and drop them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import count

from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit

from qiskit_dqc._emit.controls import conditional_ops, flip_ops
from qiskit_dqc._emit.ops import (
    BODY_IF,
    CX,
    EPR,
    MEASURE,
    RESET,
    SHIFT,
    SWAP,
    X_IF,
    Y_IF,
    Z_IF,
    Body,
    Emission,
    Op,
)
from qiskit_dqc._network import Network, Topology, topology_of
from qiskit_dqc._plan.model import Act, Plan
from qiskit_dqc._program.axes import Axis, X, Y, Z, basis_change
from qiskit_dqc._program.controls.reading import Conditional, unpacked
from qiskit_dqc._program.controls.regions import FENCE, is_conditional
from qiskit_dqc._program.items import Item, Listing
from qiskit_dqc._program.lower import LoweredCircuit
from qiskit_dqc._program.model import END_FUNCTION, FUNCTION, Kind
from qiskit_dqc._support.progress import with_progress

_CORRECTIONS = {X: X_IF, Y: Y_IF, Z: Z_IF}
_MAX_CACHED = 1 << 15
"""The same few ops recur throughout a circuit, so they are shared, in caches of bounded size."""

_Layout = Mapping[int, int]
"""The slot of each qubit."""


@dataclass(slots=True, eq=False)
class Replica:
    slot: int
    axis: Axis = Z
    bit: int | None = None
    """The protocol bit for dropping it: that of the communication qubit where it arrived."""
    is_waiting: bool = False
    """Whether it is still half of a pair that was made ahead."""


class Slots:
    """The network's qubits. A free one is always in |0>."""

    def __init__(self, topology: Topology, ops: list[Op]) -> None:
        self.topology, self.ops = topology, ops
        self.occupant: list[Replica | None] = [None] * len(topology.owners)
        self._last_claim, self._claims = [0] * len(topology.owners), count(1)

    def occupy(self, slot: int) -> Replica:
        replica = self.occupant[slot] = Replica(slot)
        return replica

    def free(self, replica: Replica) -> None:
        self.occupant[replica.slot] = None

    def find_free_data(self, qpu: int) -> int | None:
        return next((s for s in self.topology.data_qubits(qpu) if self.occupant[s] is None), None)

    def claim_port(self, origin: int, target: int) -> tuple[int, int]:
        """Two free communication qubits that can share a pair. Replicas make way if they must."""
        route = self.topology.route(origin, target)
        if not route.has_ports:
            return self.claim_comm(origin), self.claim_comm(target)
        ports = route.ports(origin)
        near, far = min(ports, key=lambda port: sorted(map(self._rank, port), reverse=True))
        return self._claim(near), self._claim(far)

    def claim_comm(self, qpu: int) -> int:
        return self._claim(min(self.topology.comm_qubits(qpu), key=self._rank))

    def _rank(self, slot: int) -> tuple[int, int]:
        """Free qubits first, and the least recently used, so that pairs can overlap."""
        replica = self.occupant[slot]
        return 0 if replica is None else 1 + replica.is_waiting, self._last_claim[slot]

    def _claim(self, slot: int) -> int:
        if (replica := self.occupant[slot]) is not None:
            spare = self._find_free(self.topology.owners[slot])
            assert spare is not None, "the replay admits no pair without a free slot"
            self._exchange(replica, spare)
        self._last_claim[slot] = next(self._claims)
        return slot

    def move_to_data(self, replica: Replica) -> None:
        qpu = self.topology.owners[replica.slot]
        if replica.slot in self.topology.comm_qubits(qpu):
            slot = self.find_free_data(qpu)
            assert slot is not None, "the replay admits no plan that overfills a QPU"
            self._exchange(replica, slot)

    def arrange(self, targets: Mapping[Replica, int], *, avoids_swaps: bool) -> None:
        """Bring replicas to given slots of their QPUs, by shifts where it can and else swaps.

        With `avoids_swaps`, a cycle of replicas goes round through a free slot instead.
        """
        waiting = {slot: replica for replica, slot in targets.items() if replica.slot != slot}

        def fill(slot: int) -> None:
            while slot in waiting:
                replica = waiting.pop(slot)
                slot, target = replica.slot, slot
                self._exchange(replica, target)

        for slot in [slot for slot in waiting if self.occupant[slot] is None]:
            fill(slot)
        for slot, replica in list(waiting.items()):
            if replica.slot == slot:
                continue
            if avoids_swaps and (spare := self._find_free(self.topology.owners[slot])) is not None:
                left = replica.slot
                self._exchange(replica, spare)
                fill(left)
            else:
                self._exchange(replica, slot)

    def free_on(self, qpu: int) -> list[int]:
        """Data qubits come first, so a port is taken only on a QPU with no other room."""
        slots = range(*self.topology.offsets[qpu : qpu + 2])
        return [slot for slot in slots if self.occupant[slot] is None]

    def _find_free(self, qpu: int) -> int | None:
        return next(iter(self.free_on(qpu)), None)

    def _exchange(self, replica: Replica, slot: int) -> None:
        other = self.occupant[slot]
        self.ops.append(Op(SHIFT if other is None else SWAP, (replica.slot, slot)))
        if other is not None:
            other.slot = replica.slot
        self.occupant[replica.slot], self.occupant[slot] = other, replica
        replica.slot = slot


def carry_out(
    lowered: LoweredCircuit,
    plan: Plan,
    network: Network,
    initial_layout: Sequence[int] | None,
    restore_layout: bool,
) -> Emission:
    topology = topology_of(network)
    if initial_layout is None:
        unused = [iter(topology.data_qubits(qpu)) for qpu in range(len(network.qpus))]
        initial_layout = [next(unused[home]) for home in plan.start]
    final_qubits, first_bit = lowered.program.final_qubits, lowered.listing.circuit.num_clbits
    emitter = _Emitter(lowered, topology, dict(enumerate(initial_layout)), first_bit, {})
    goal = dict(zip(final_qubits, initial_layout, strict=True)) if restore_layout else None
    emitter.write_plan(plan, goal)
    for shared in _two_qubit_op, _measure_and_correct, _basis_change_ops:
        shared.cache_clear()
    layout = emitter.layout()
    final_layout = tuple(layout[q] for q in final_qubits)
    return Emission(emitter.ops, tuple(initial_layout), final_layout, lowered.listing.phase)


@lru_cache(_MAX_CACHED)
def _two_qubit_op(is_pair: bool, one: int, other: int) -> Op:
    return Op(EPR if is_pair else CX, (one, other))


@lru_cache(_MAX_CACHED)
def _measure_and_correct(slot: int, bit: int, pauli: Axis, target: int) -> tuple[Op, ...]:
    """Routing relies on the correction coming right after its measurement."""
    on, into = (slot,), (bit,)
    return Op(MEASURE, on, into), Op(_CORRECTIONS[pauli], (target,), into), Op(RESET, on)


@lru_cache(_MAX_CACHED)
def _basis_change_ops(slot: int, old: Axis, new: Axis) -> tuple[Op, ...]:
    return tuple(Op(gate, (slot,)) for gate in basis_change(old, new))


class _Emitter:
    """Writes the ops of one program.

    Before each operation a replica is rotated to the axis that the operation expects. In the
    written order and with no copy between, it is there already, and no gate is added.
    """

    def __init__(
        self,
        lowered: LoweredCircuit,
        topology: Topology,
        layout: _Layout,
        first_bit: int,
        loop_layout: _Layout,
    ) -> None:
        self.lowered, self.first_bit, self.loop_layout = lowered, first_bit, loop_layout
        self.ops: list[Op] = []
        self.topology, self.slots = topology, Slots(topology, self.ops)
        program = lowered.program
        self.replicas: list[dict[int, Replica]] = [{} for _ in range(program.num_qubits)]
        for qubit, slot in layout.items():
            self.replicas[qubit][topology.owners[slot]] = self.slots.occupy(slot)
        self.released_from: dict[int, int] = {}
        self.waiting_pairs: dict[tuple[int, int, int], list[tuple[Replica, Replica]]] = {}
        self.functions: dict[int, tuple[int, Item]] = {}
        """For each qubit whose copies hold a function: the function's QPU, and what began it."""
        self.has_conditionals = bool(lowered.limits.by_functions)
        self.operations_left = list(program.segment_sizes)
        # The segment that each qubit started last.
        self.segment = [first - 1 for first in program.first_segments[:-1]]

    def write_plan(self, plan: Plan, goal: _Layout | None) -> None:
        for act, subject, qpu, origin in with_progress(plan.steps, "Teleporting"):
            if act == Act.RUN:
                self.run(subject, qpu, plan)
            elif act == Act.COPY:
                self.copy(subject, origin, qpu)
            elif act == Act.DROP:
                self.drop(subject, qpu)
            elif act == Act.PAIR:
                pair = self.make_pair(origin, qpu)
                self.waiting_pairs.setdefault((subject, origin, qpu), []).append(pair)
            else:
                is_repeated = goal is not None and self.lowered.limits.releases_all
                self.restart(subject, qpu, goal[subject] if goal and is_repeated else None)
        homes = {qubit: self.home(qubit) for qubit, held in enumerate(self.replicas) if held}
        for qubit, replica in homes.items():
            self.change_axis(replica, self.lowered.segments.last_axes[qubit])
            if goal is None:
                self.slots.move_to_data(replica)
        if goal is not None:
            targets = {homes[qubit]: slot for qubit, slot in goal.items()}
            self.slots.arrange(targets, avoids_swaps=self.lowered.limits.keeps_distance)
        for item in self.lowered.epilogue:
            on = tuple([homes[qubit].slot for qubit in item.qubits])
            self.ops.append(Op(item.instruction, on, item.clbits))

    def layout(self) -> _Layout:
        return {qubit: self.home(qubit).slot for qubit, held in enumerate(self.replicas) if held}

    def home(self, qubit: int) -> Replica:
        return next(iter(self.replicas[qubit].values()))

    def change_axis(self, replica: Replica, axis: Axis) -> None:
        if replica.axis != axis:
            self.ops += _basis_change_ops(replica.slot, replica.axis, axis)
            replica.axis = axis

    def apply(self, gates: Iterable[Item], replica: Replica) -> None:
        on = (replica.slot,)
        self.ops += [Op(gate.instruction, on) for gate in gates]

    def start_segment(self, qubit: int) -> None:
        """Enter the qubit's next segment, if its last one is over. It has one replica then."""
        segment, firsts = self.segment[qubit], self.lowered.program.first_segments
        if segment >= firsts[qubit] and self.operations_left[segment]:
            return
        if segment + 1 < firsts[qubit + 1]:
            self.segment[qubit] += 1
            replica, start = self.home(qubit), self.lowered.segments.starts[segment + 1]
            self.change_axis(replica, start.before)
            self.apply(start.gates, replica)
            replica.axis = start.after

    def run(self, index: int, qpu: int, plan: Plan) -> None:
        block, operands = self.lowered.blocks[index], self.lowered.segments.operands[index]
        slot_of = {}
        for qubit, operand in zip(block.qubits, operands, strict=True):
            if operand.segment != self.segment[qubit]:
                self.start_segment(qubit)
            self.operations_left[operand.segment] -= 1
            replica = self.replicas[qubit].get(qpu) or self.home(qubit)
            self.change_axis(replica, operand.before)
            if operand.gates:
                self.apply(operand.gates, replica)
            replica.axis = operand.after
            slot_of[qubit] = replica.slot
        first = block.items[0]
        if first.instruction is FENCE:
            pass
        elif self.has_conditionals and is_conditional(first):
            self.conditional(first, qpu)
        elif block.kind == Kind.BARRIER:
            self.barrier(first)
        elif block.kind == Kind.NESTED and block.items[0].bodies:
            self.nested(index, tuple(slot_of.values()), plan)
        else:
            for item in block.items:
                on = tuple([slot_of[qubit] for qubit in item.qubits])
                self.ops.append(Op(item.instruction, on, item.clbits))
        if block.kind == Kind.RELEASE:
            replica = self.replicas[block.qubits[0]].pop(qpu)
            self.released_from[block.qubits[0]] = replica.slot
            self.slots.free(replica)

    def conditional(self, item: Item, qpu: int) -> None:
        if item.instruction.name == FUNCTION:
            self.functions[item.qubits[0]] = qpu, item
        elif item.instruction.name == END_FUNCTION:
            del self.functions[item.qubits[0]]
        else:
            self.ops += conditional_ops(self.on_slots(item, qpu), self.slots.free_on(qpu))

    def on_slots(self, item: Item, qpu: int) -> list[Conditional]:
        return unpacked(item.instruction, [self.replicas[q][qpu].slot for q in item.qubits])

    def function_on(self, qubit: int, qpu: int) -> Conditional | None:
        """If the qubit's copies hold a function of this QPU's qubits: that, with its phase."""
        home, item = self.functions.get(qubit, (None, None))
        return self.on_slots(item, qpu)[0] if item is not None and home == qpu else None

    def barrier(self, item: Item) -> None:
        on = tuple(replica.slot for q in item.qubits for replica in self.replicas[q].values())
        self.ops.append(Op(CircuitInstruction(Barrier(len(on), item.instruction.label)), on))

    def nested(self, index: int, on: tuple[int, ...], plan: Plan) -> None:
        item, layout = self.lowered.blocks[index].items[0], self.layout()
        loop_layout = layout if self.lowered.program.nests[index].is_loop else self.loop_layout
        bodies = []
        for body, body_plan in zip(self.lowered.bodies[index], plan.bodies[index], strict=True):
            emitter = _Emitter(body, self.topology, layout, self.first_bit, loop_layout)
            goal, wires = loop_layout if body.program.jumps else layout, body.program.final_qubits
            emitter.write_plan(body_plan, {wires[qubit]: slot for qubit, slot in goal.items()})
            bodies.append(Body(emitter.ops, body.listing))
        self.ops.append(Op(item.instruction, on, item.touched_clbits(), tuple(bodies)))

    def make_pair(self, origin: int, qpu: int) -> tuple[Replica, Replica]:
        near, far = map(self.slots.occupy, self.slots.claim_port(origin, qpu))
        self.ops.append(_two_qubit_op(True, near.slot, far.slot))
        for half in near, far:
            half.bit, half.is_waiting = self.first_bit + half.slot, True
        return near, far

    def copy(self, qubit: int, origin: int, qpu: int) -> None:
        """The cat entangler: a|0> + b|1> becomes a|00> + b|11>."""
        self.start_segment(qubit)
        original = self.replicas[qubit][origin]
        self.change_axis(original, Z)
        waiting = self.waiting_pairs.get((qubit, origin, qpu))
        near, far = waiting.pop(0) if waiting else self.make_pair(origin, qpu)
        if (function := self.function_on(qubit, origin)) is None:
            flip, after = [_two_qubit_op(False, original.slot, near.slot)], list[Op]()
        else:
            free = self.slots.free_on(origin)
            flip, after = flip_ops(function.condition, near.slot, far.slot, free)
        self.ops += [*flip, *_measure_and_correct(near.slot, near.bit, X, far.slot), *after]
        self.slots.free(near)
        self.replicas[qubit][qpu], far.is_waiting = far, False

    def drop(self, qubit: int, qpu: int) -> None:
        """The cat disentangler: measure a replica across its axis, and correct the phase."""
        replica = self.replicas[qubit].pop(qpu)
        survivor, phase = self.home(qubit), None
        if qubit in self.functions:
            # Another copy takes the phase with one gate, where the function's inputs need many.
            *_, (last, survivor) = self.replicas[qubit].items()
            phase = self.function_on(qubit, last)
        if replica.bit is None:
            # The oldest replica has no bit of its own, and the next one takes its place.
            replica.bit, survivor.bit = survivor.bit, None
        assert replica.bit is not None
        self.change_axis(replica, X)
        if survivor.axis not in _CORRECTIONS:
            self.change_axis(survivor, Z)
        measure, correct, reset = _measure_and_correct(
            replica.slot, replica.bit, survivor.axis, survivor.slot
        )
        if phase is not None:
            ops = conditional_ops([phase], self.slots.free_on(last))
            on = tuple(sorted({slot for op in ops for slot in op.qubits}))
            correct = Op(BODY_IF, on, correct.clbits, (Body(ops, Listing(QuantumCircuit())),))
        self.ops += [measure, correct, reset]
        self.slots.free(replica)

    def restart(self, qubit: int, qpu: int, goal: int | None) -> None:
        """If it can, in the slot where it must end, or else in the one that it had."""
        data, occupant = self.topology.data_qubits(qpu), self.slots.occupant
        wanted = [s for s in (goal, self.released_from.pop(qubit)) if s is not None and s in data]
        slot = next((s for s in wanted if occupant[s] is None), self.slots.find_free_data(qpu))
        replica = self.slots.occupy(self.slots.claim_comm(qpu) if slot is None else slot)
        self.replicas[qubit][qpu] = replica
