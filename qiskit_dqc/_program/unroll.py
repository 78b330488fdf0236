"""Flatten a circuit into items, keeping whole the gates that the network has room for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qiskit.circuit import CircuitInstruction, Clbit, QuantumCircuit, Store
from qiskit.circuit.controlflow import BreakLoopOp, ContinueLoopOp

from qiskit_dqc._circuits.aer_directives import check_not_on_whole_state
from qiskit_dqc._circuits.annotations import is_parity_measurement
from qiskit_dqc._circuits.conditions import VARIABLES, on_outer_bits, tested_value, wires_in
from qiskit_dqc._circuits.definitions import borrows_name, definition_of
from qiskit_dqc._circuits.epr import EPR
from qiskit_dqc._circuits.operations import has_known_action
from qiskit_dqc._circuits.size import check_count, check_depth, gates_as_written, is_slow_as_written
from qiskit_dqc._circuits.structured import is_structured
from qiskit_dqc._program.axes import ActionTable
from qiskit_dqc._program.controls.reading import ConditionalGates, count_controls, read_conditionals
from qiskit_dqc._program.items import Item, Listing, WideGate
from qiskit_dqc._program.model import LoweringLimits, WideGates
from qiskit_dqc._program.thresholds import MOST_UNROLLED_CONTROLS, WIDEST_SMALL_GATE
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.progress import with_progress

_PRIMITIVES = {"measure", "reset", "barrier", "delay"}
_QFT_NAMES = {"qft", "iqft", "qft_dg", "iqft_dg"}


def unroll(circuit: QuantumCircuit, limits: LoweringLimits, table: ActionTable) -> Listing:
    """List the circuit's instructions. The circuit itself is left as it is."""
    unroller = _Unroller(circuit, limits, table)
    listing = unroller.listing(circuit, range(circuit.num_clbits), 0)
    listing.has_conditionals = unroller.has_conditionals
    listing.other_wide_gates = unroller.other_wide_gates
    listing.prepares_states = unroller.prepares_states
    listing.gates_as_written = unroller.gates_as_written
    return listing


class _Unroller:
    def __init__(self, circuit: QuantumCircuit, limits: LoweringLimits, table: ActionTable) -> None:
        self.circuit, self.limits, self.table = circuit, limits, table
        self.unrolled = 0
        self.qfts_seen = 0
        self.qft = 0
        self.other_wide_gates: set[WideGate] = set()
        self.has_conditionals = self.prepares_states = False
        self.gates_as_written = 0
        self.plain_gates: dict[str, CircuitInstruction] = {}
        self.plain_items: dict[tuple[str, tuple[int, ...]], Item] = {}

    def listing(self, block: QuantumCircuit, clbits: Sequence[int], depth: int) -> Listing:
        listing = Listing(block)
        self.add_block(listing, block, range(block.num_qubits), clbits, depth)
        return listing

    def add_block(
        self,
        listing: Listing,
        block: QuantumCircuit,
        qubits: Sequence[int],
        clbits: Sequence[int],
        depth: int,
    ) -> None:
        self.unrolled += len(block.data)
        check_count(self.unrolled, repr(self.circuit.name))
        qubit_index = dict(zip(block.qubits, qubits, strict=True))
        clbit_index = dict(zip(block.clbits, clbits, strict=True))
        listing.phase = listing.phase + block.global_phase
        for instruction in with_progress(block.data, "Unrolling"):
            on = tuple([qubit_index[qubit] for qubit in instruction.qubits])
            if instruction.is_standard_gate():
                item = self.standard_item(instruction, on)
                if len(on) > 2 and self.adds_conditionals(listing, item):
                    continue
                if len(on) == 1 or (on and self.stays_whole(item)):
                    listing.items.append(item)
                elif on:
                    self.add_definition(listing, item, depth)
                else:
                    listing.phase = listing.phase + instruction.params[0]
            elif isinstance(instruction.operation, BreakLoopOp | ContinueLoopOp):
                listing.jump = type(instruction.operation)
                return
            else:
                into = tuple([clbit_index[clbit] for clbit in instruction.clbits])
                item = Item(instruction, on, into, writes=into, qft=self.qft)
                self.add_other(listing, item, clbit_index, depth)

    def standard_item(self, instruction: CircuitInstruction, on: tuple[int, ...]) -> Item:
        """Gates with no parameter or label share their objects, to save memory."""
        if instruction.params or instruction.label is not None:
            return Item(instruction, on, qft=self.qft)
        name = instruction.name
        if (item := self.plain_items.get((name, on))) is None or self.qft:
            item = Item(self.plain_gates.setdefault(name, instruction), on, qft=self.qft)
            if len(on) <= 2 and not self.qft:
                self.plain_items[name, on] = item
        return item

    def add_other(
        self, listing: Listing, item: Item, clbit_index: Mapping[Clbit, int], depth: int
    ) -> None:
        operation = item.instruction.operation
        if not self.limits.one_qpu:
            check_not_on_whole_state(item.instruction)
        if item.instruction.is_control_flow() or isinstance(operation, Store):
            listing.items.append(self.classical_item(item, clbit_index, depth))
        elif borrows_name(operation):
            self.add_definition(listing, item, depth)
        elif len(item.qubits) > 2 and self.adds_conditionals(listing, item):
            pass
        elif (
            operation.name in _PRIMITIVES
            or self.limits.one_qpu
            or (has_known_action(operation) and self.stays_whole(item))
            or (is_parity_measurement(operation) and self.measures_whole(item))
        ):
            listing.items.append(item)
        else:
            self.add_definition(listing, item, depth)

    def adds_conditionals(self, listing: Listing, item: Item) -> bool:
        """Add a gate with several controls as what it means, if the limits ask for that."""
        if not self.limits.by_functions or (wide := self.as_wide_gate(item)) is None:
            return False
        if wide.first_choice > self.limits.by_functions:
            self.other_wide_gates.add(wide)
            return False
        operation, size = item.instruction.operation, len(item.qubits)
        if (gates := read_conditionals(operation, range(size))) is None:
            return False
        self.unrolled, self.has_conditionals = self.unrolled + len(gates), True
        whole = ConditionalGates(operation.name, size, gates)
        listing.items.append(Item(CircuitInstruction(whole), item.qubits))
        return True

    def as_wide_gate(self, item: Item) -> WideGate | None:
        instruction, is_small = item.instruction, len(item.qubits) <= WIDEST_SMALL_GATE
        is_standard = instruction.is_standard_gate()
        if is_small and is_standard and self.stays_whole(item):
            return None
        if (controls := count_controls(operation := instruction.operation)) < 2:
            return None
        if not ((is_standard or has_known_action(operation)) and self.stays_whole(item)):
            is_widest = controls > MOST_UNROLLED_CONTROLS
            return WideGate(WideGates.WIDEST if is_widest else WideGates.UNFIT, controls)
        # A label may select the gate's noise.
        is_kept = is_small or instruction.label is not None
        return None if is_kept else WideGate(WideGates.ALL, controls)

    def stays_whole(self, item: Item) -> bool:
        size, name = len(item.qubits), item.instruction.name
        if self.limits.one_qpu or size <= 1 or name == "cx":
            return True
        if name == "swap" or self.limits.only_cx:
            # A SWAP is elided or unrolled later.
            return name == "swap"
        if self.limits.fits(size, size):
            return True
        return self.limits.fits(size, 0) and self.limits.fits(
            size, self.table.exclusive_count(item)
        )

    def measures_whole(self, item: Item) -> bool:
        """A faulty move harms one qubit, where a faulty CX of the definition harms many."""
        limits, size = self.limits, len(item.qubits)
        if limits.keeps_distance:
            return limits.fits(size, size) and not limits.only_cx
        return size == 2 and limits.fits(size, 0) and not limits.only_cx

    def add_definition(self, listing: Listing, item: Item, depth: int) -> None:
        operation = item.instruction.operation
        check_depth(depth + 1, operation.name)
        self.prepares_states |= operation.name == "state_preparation"
        definition = definition_of(operation, as_written=self.limits.as_written)
        if is_structured(operation) and not is_slow_as_written(operation):
            self.gates_as_written = max(self.gates_as_written, gates_as_written(operation))
        if definition is None:
            if operation.name == EPR:
                raise DistributionError(
                    "The circuit has an opaque instruction named 'epr', which could not be told "
                    "from a pair in the output: define it or rename it."
                )
            listing.items.append(item)
            return
        outer_qft = self.qft
        if not outer_qft and operation.name.lower() in _QFT_NAMES:
            self.qfts_seen += 1
            self.qft = self.qfts_seen
        self.add_block(listing, definition, item.qubits, item.clbits, depth + 1)
        self.qft = outer_qft

    def classical_item(self, item: Item, clbit_index: Mapping[Clbit, int], depth: int) -> Item:
        operation = item.instruction.operation
        bodies: tuple[Listing, ...] = ()
        if isinstance(operation, Store):
            reads = set(wires_in(operation.rvalue, clbit_index))
            writes = set(wires_in(operation.lvalue, clbit_index))
        else:
            check_depth(depth + 1, operation.name)
            bodies = tuple(self.listing(b, item.clbits, depth + 1) for b in operation.blocks)
            inner = [each for body in bodies for each in body.items]
            reads = {*wires_in(tested_value(operation), clbit_index), *item.clbits}
            reads.update(wire for each in inner for wire in each.reads)
            writes = {wire for each in inner for wire in each.writes}
            if any(body.jumps_out() for body in bodies):
                # The jump decides whether later instructions run, so none may pass it.
                writes.update(item.clbits, [VARIABLES])
        instruction = item.instruction
        if depth:
            instruction = CircuitInstruction(on_outer_bits(operation, clbit_index, self.circuit))
        wires = tuple(sorted(reads - writes)), tuple(sorted(writes))
        return Item(instruction, item.qubits, item.clbits, *wires, bodies)
