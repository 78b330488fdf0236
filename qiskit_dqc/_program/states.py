"""Find what in a circuit can cost the rank of its cut: known states, and layers of CZ gates.

Each becomes a `Piece`, an instruction that stands in until its gates are chosen for some homes.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    Gate,
    Instruction,
    Operation,
    QuantumCircuit,
    Reset,
)
from qiskit.circuit.library import GraphStateGate, Initialize, StatePreparation
from qiskit.quantum_info import Clifford

from qiskit_dqc._circuits.control_flow import Wires, indices, rewritten
from qiskit_dqc._circuits.definitions import definition_of, own_definition
from qiskit_dqc._circuits.operations import is_unbound, module_of
from qiskit_dqc._circuits.qiskit_internals import append_unchecked
from qiskit_dqc._program.items import Item
from qiskit_dqc._program.lower import LoweredCircuit
from qiskit_dqc._program.stretches.gates import parts_of
from qiskit_dqc._program.stretches.model import CliffordGate, Frame, rank_of
from qiskit_dqc._program.stretches.recognise import QUARTER_TURN_GATES, is_plain, nearest_turns
from qiskit_dqc._program.thresholds import ROUNDING_RESIDUAL
from qiskit_dqc._support.graphs import connected_components

_DIAGONAL = {"id", "z", "s", "sdg", "t", "tdg", "rz", "p", "u1"}
_DIAGONAL |= {"cz", "cs", "csdg", "cp", "cu1", "crz", "rzz", "ccz"}


class Vector(NamedTuple):
    """A state that is given by its amplitudes."""

    amplitudes: NDArray[np.complex128]
    is_reset: bool
    """Whether its qubits are in |0> through resets, and not from the start."""
    is_first: bool
    """Whether none of them has met another qubit before."""
    is_outermost: bool
    """Inside control flow, a qubit cannot restart elsewhere."""

    @property
    def size(self) -> int:
        """About how many two-qubit gates it has as written."""
        return len(self.amplitudes)


class Opening(NamedTuple):
    """The Clifford gates that a circuit begins with."""

    gates: list[CliffordGate]
    phase: float
    state: Frame

    @property
    def size(self) -> int:
        return sum(a != b for _, a, b in self.gates)


class Layer(NamedTuple):
    """CZ gates, as the neighbours of each qubit in the bits of an integer."""

    graph: dict[int, int]

    @property
    def size(self) -> int:
        return sum(row.bit_count() for row in self.graph.values()) // 2


class Piece(Instruction):  # type: ignore[misc]
    """`on` and the content number the qubits as the outermost circuit does."""

    def __init__(self, content: Vector | Opening | Layer, on: Sequence[int]) -> None:
        super().__init__("piece", len(on), 0, [])
        self.content, self.on = content, tuple(on)


class Gathering(Gate):  # type: ignore[misc]
    """Only brings its qubits to one QPU, and is left out of the output."""


class Wanted(NamedTuple):
    vectors: bool = False
    opening: bool = False
    layers: bool = False


def is_piece(instruction: CircuitInstruction) -> bool:
    return instruction.name == "piece" and isinstance(instruction.operation, Piece)


def may_have_layers(lowered: LoweredCircuit, homes: Sequence[int]) -> bool:
    """A quick look. A rank saves copies only if the CZ gates across a cut close a cycle."""
    edges = {
        tuple(sorted(operation.segments))
        for operation, block in zip(lowered.program.operations, lowered.blocks, strict=True)
        if operation.name == "cz"
        and len(block.items) == 1
        and len({homes[qubit] for qubit in operation.qubits}) > 1
    }
    numbers = {segment: n for n, segment in enumerate({s for edge in edges for s in edge})}
    trees = connected_components(len(numbers), ([numbers[s] for s in edge] for edge in edges))
    bodies = (body for each in lowered.bodies.values() for body in each)
    return len(edges) > len(numbers) - len(trees) or any(may_have_layers(b, homes) for b in bodies)


def with_pieces(
    circuit: QuantumCircuit, wanted: Wanted, zero_start: bool
) -> tuple[QuantumCircuit, list[Piece]]:
    """A circuit with pieces in place of their gates, and those pieces."""
    pieces: list[Piece] = []

    def marked(block: QuantumCircuit, qubits: Sequence[int], is_outermost: bool) -> QuantumCircuit:
        wires, known = dict(zip(block.qubits, qubits, strict=True)), len(pieces)
        items = [Item(instruction, indices(instruction, wires)) for instruction in block.data]
        if is_outermost and wanted.opening:
            items = _with_opening(items, len(qubits))
        if wanted.vectors:
            at_start = qubits if is_outermost and zero_start else ()
            items = list(_with_vectors(items, at_start, is_outermost))
        bits, instructions = dict(zip(qubits, block.qubits, strict=True)), []
        for instruction, on, *_ in _with_layers(items) if wanted.layers else items:
            if len(on) > 1 and instruction.is_control_flow():
                flow = instruction.operation
                bodies = [marked(body, on, False) for body in flow.blocks]
                instruction = instruction.replace(operation=flow.replace_blocks(bodies))
            elif is_piece(instruction):
                pieces.append(instruction.operation)
                instruction = instruction.replace(qubits=[bits[qubit] for qubit in on])
            instructions.append(instruction)
        if len(pieces) == known:
            return block
        out = block.copy_empty_like()
        for instruction in instructions:
            append_unchecked(out, instruction)
        return out

    return marked(laid_open(circuit, _may_hold_pieces), range(circuit.num_qubits), True), pieces


def laid_open(circuit: QuantumCircuit, opens: Callable[[Operation], bool]) -> QuantumCircuit:
    """With the definitions of these operations in their place, at any depth."""

    def rewrite(item: CircuitInstruction, _: Wires) -> QuantumCircuit | None:
        if item.is_standard_gate() or item.is_control_flow() or not opens(item.operation):
            return None
        definition = definition_of(item.operation)
        return None if definition is None else rewritten(definition, rewrite)

    return rewritten(circuit, rewrite)


def _may_hold_pieces(operation: Operation) -> bool:
    """Gates of the library other than these, and controlled ones, are better distributed whole."""
    if isinstance(operation, Initialize | GraphStateGate | Clifford):
        return True
    is_custom = type(operation) in (Gate, Instruction) or "qasm2" in module_of(operation)
    # A QFT is known by its name.
    is_qft = "qft" in operation.name.lower()
    if not is_custom or is_qft or (definition := own_definition(operation)) is None:
        return False
    return not (definition.num_vars or any(each.is_control_flow() for each in definition.data))


def _piece(content: Vector | Opening | Layer, on: Sequence[int]) -> Item:
    return Item(CircuitInstruction(Piece(content, on)), tuple(on))


def _with_vectors(
    items: Iterable[Item], at_start: Iterable[int], is_outermost: bool
) -> Iterator[Item]:
    """A `StatePreparation` makes a known state only of qubits in |0>."""
    zeros, reset, met = set(at_start), set[int](), set[int]()
    for item in items:
        on = item.qubits
        if item.instruction.name == "state_preparation" and len(on) > 1 and zeros.issuperset(on):
            gate = item.instruction.operation
            # A label or a number gives a product state.
            if type(gate) is StatePreparation and len(gate.params) == 2 ** len(on):
                is_first = is_outermost and met.isdisjoint(on)
                vector = Vector(np.array(gate.params), reset.issuperset(on), is_first, is_outermost)
                item = _piece(vector, on)
        if not _keeps_zero(item):
            zeros.difference_update(on)
            met.update(on if len(on) > 1 else ())
        elif item.instruction.name == "reset":
            zeros.update(on)
            reset.update(on)
        yield item


def _keeps_zero(item: Item) -> bool:
    """Whether it is a reset or a barrier, and has no label, which may stand for noise."""
    instruction = item.instruction
    is_named = instruction.name in ("reset", "barrier") and not instruction.label
    return is_named and isinstance(instruction.operation, Reset | Barrier)


def _with_opening(items: list[Item], num_qubits: int) -> list[Item]:
    """The leading Clifford gates as one piece, as far as they make a state and no answer."""
    readings = dict(_leading_cliffords(items, num_qubits))
    _leave_ladders(items, readings)
    while joining := [items[i].qubits for i in readings if len(items[i].qubits) > 1]:
        state, joined = Frame(num_qubits), {qubit for qubits in joining for qubit in qubits}
        readings = {i: each for i, each in readings.items() if items[i].qubits[0] in joined}
        for gates, _ in readings.values():
            for gate in gates:
                state.apply(*gate)
        if answers := {qubit for qubit in joined if _is_unentangled(state, qubit)}:
            first = {
                i for i in readings if len(items[i].qubits) > 1 and answers & {*items[i].qubits}
            }
            _leave(items, readings, first)
            continue
        gates = [gate for own, _ in readings.values() for gate in own]
        opening = Opening(gates, sum(phase for _, phase in readings.values()), state)
        # The resets and barriers that it begins with stay before it.
        before, after, touched = [], [], set[int]()
        for index, item in enumerate(items):
            if index not in readings and touched.isdisjoint(item.qubits) and _keeps_zero(item):
                before.append(item)
            else:
                touched.update(item.qubits)
                after += [item] * (index not in readings)
        return [*before, _piece(opening, sorted(joined)), *after]
    return items


_Readings = dict[int, tuple[list[CliffordGate], float]]
"""The gates and the phase of some items, under their indices."""


def _leading_cliffords(
    items: Sequence[Item], num_qubits: int
) -> Iterator[tuple[int, tuple[list[CliffordGate], float]]]:
    touched, ended = set[int](), set[int]()
    for index, item in enumerate(items):
        if touched.isdisjoint(item.qubits) and _keeps_zero(item):
            continue
        touched.update(item.qubits)
        if ended.isdisjoint(item.qubits) and (reading := _as_cliffords(item)):
            yield index, reading
        else:
            ended.update(item.qubits)
            if len(ended) == num_qubits:
                return


def _as_cliffords(item: Item) -> tuple[list[CliffordGate], float] | None:
    instruction, on = item.instruction, item.qubits
    if not is_plain(instruction) or not 1 <= len(on) <= 2 or is_unbound(instruction):
        return None
    (parts, phase), gates = parts_of(instruction), []
    for name, first, operand in parts:
        if name != "rz":
            gates.append((name, on[first], on[int(operand)]))
            continue
        turns = nearest_turns(angle := float(operand))
        if abs(angle - turns * math.pi / 2) > (ROUNDING_RESIDUAL if turns else 0):
            return None
        phase = phase - turns * math.pi / 4
        if turn := QUARTER_TURN_GATES[turns % 4]:
            gates.append((turn, on[first], on[first]))
    return gates, float(phase)


def _leave_ladders(items: Sequence[Item], readings: _Readings) -> None:
    """The last gates that the next ones mirror are half of a Pauli rotation, and stay with it."""
    stacks, mirrored = defaultdict[int, list[int]](list), set()
    for index, item in enumerate(items):
        if len(on := item.qubits) < 2:
            continue
        if index in readings:
            for qubit in on:
                stacks[qubit].append(index)
            continue
        tops = {stacks[qubit].pop() if stacks[qubit] else index for qubit in on}
        last = items[top := min(tops)]
        if len(tops) == 1 and (last.instruction.name, last.qubits) == (item.instruction.name, on):
            mirrored.add(top)
        else:
            for qubit in on:
                stacks[qubit].clear()
    _leave(items, readings, mirrored)


def _leave(items: Sequence[Item], readings: _Readings, first: set[int]) -> None:
    """Take these gates out of the opening, with all that follow them."""
    ended: set[int] = set()
    for index in list(readings):
        if index in first or not ended.isdisjoint(items[index].qubits):
            ended.update(items[index].qubits)
            del readings[index]


def _is_unentangled(state: Frame, qubit: int) -> bool:
    n = state.num_qubits
    return rank_of(state.paulis[entry] & (1 << n) - 1 for entry in (qubit, n + qubit)) < 2


def _with_layers(items: Sequence[Item]) -> Iterator[Item]:
    """A layer ends at the first CZ that cannot be moved back to the others."""
    start = 0
    while start < len(items):
        graph, blocked = defaultdict[int, int](int), set[int]()
        before, after, stop = list[Item](), list[Item](), len(items)
        for index in range(start, len(items)):
            instruction, on = (item := items[index]).instruction, item.qubits
            is_free, is_gate = blocked.isdisjoint(on), instruction.is_standard_gate()
            if instruction.name == "cz" and is_plain(instruction):
                if not is_free:
                    stop = index
                    break
                graph[on[0]] ^= 1 << on[1]
                graph[on[1]] ^= 1 << on[0]
            elif not graph or (
                # Anything but a gate may have classical wires, and so keeps its order.
                is_free
                and is_gate
                and (instruction.name in _DIAGONAL or graph.keys().isdisjoint(on))
            ):
                before.append(item)
            else:
                after.append(item)
                blocked.update(on)
        layer = Layer({qubit: row for qubit, row in sorted(graph.items()) if row})
        if layer.size >= max(1, len(layer.graph)):
            yield from (*before, _piece(layer, list(layer.graph)), *after)
        else:
            yield from items[start:stop]
        start = stop
