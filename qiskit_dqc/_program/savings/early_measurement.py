"""`measure_early`: measure at the start of the segment, and condition its gates on the bit."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, IfElseOp, QuantumCircuit, Qubit
from qiskit.circuit.library import PhaseGate, RZGate, UnitaryGate

from qiskit_dqc._circuits.operations import is_controlled
from qiskit_dqc._program.axes import Axis, Z
from qiskit_dqc._program.basis_changes import basis_change
from qiskit_dqc._program.items import Item
from qiskit_dqc._program.matrices import Samples
from qiskit_dqc._program.model import Kind
from qiskit_dqc._program.savings.decomposition import BlockDecomposition, as_u_gate, item_of
from qiskit_dqc._program.segments import Operand, ResidualBudget, find_segments
from qiskit_dqc._program.thresholds import IDENTITY_TOLERANCE, WIDEST_SMALL_GATE


class _MeasuredQubit(NamedTuple):
    """A qubit whose value is in a clbit. Value 0 is the axis `before` a block, then `after` it."""

    clbit: int
    before: Axis
    after: Axis


def with_early_measurements(circuit: QuantumCircuit, slots: int) -> QuantumCircuit:
    """The outcomes keep their probabilities, and each leaves the same state up to its phase."""
    decomposition = BlockDecomposition(circuit, slots)
    blocks = decomposition.blocks
    measured: dict[int, dict[int, _MeasuredQubit]] = defaultdict(dict)
    measured_before: dict[int, list[Item]] = defaultdict(list)
    replacements: dict[int, list[Item]] = {}
    for measurement, span in _spans(decomposition):
        item = blocks[measurement].items[0]
        for index, value in span.items():
            measured[index][item.qubits[0]] = value
        if (first := min(span)) < measurement:
            on, axis = item.qubits, span[first].before
            measured_before[first] += [*_rotations(on, axis, Z), item, *_rotations(on, Z, axis)]
            replacements[measurement] = []
    for index, values in measured.items():
        items = _reduced(decomposition, index, values) or blocks[index].items
        replacements[index] = measured_before[index] + items
    return decomposition.rebuilt(replacements)


def _spans(decomposition: BlockDecomposition) -> Iterator[tuple[int, dict[int, _MeasuredQubit]]]:
    """Each segment's first measurement, and the gates during which its clbit can hold the value."""
    blocks, num_qubits = decomposition.blocks, decomposition.circuit.num_qubits
    operands = find_segments(blocks, num_qubits, decomposition.table, ResidualBudget()).operands
    members: dict[int, list[tuple[int, Operand]]] = defaultdict(list)
    touches: dict[int, list[int]] = defaultdict(list)
    last_write = {}
    measurements: dict[int, int] = {}
    for index, block in enumerate(blocks):
        item = block.items[0]
        for wire in item.reads + item.writes:
            touches[wire].append(index)
        last_write.update(dict.fromkeys(item.writes, index))
        if item.instruction.name == "measure":
            measurements.setdefault(operands[index][0].segment, index)
        elif block.kind == Kind.GATE and len(block.qubits) > 1 and not item.bodies:
            for operand in operands[index]:
                members[operand.segment].append((index, operand))
    for segment, measurement in measurements.items():
        clbit = blocks[measurement].items[0].clbits[0]
        earlier = touches[clbit][: bisect_left(touches[clbit], measurement)]
        stop = len(blocks) if last_write[clbit] == measurement else measurement
        sign = operands[measurement][0].after[2]
        span = {}
        for index, operand in members[segment]:
            if (earlier[-1] if earlier else -1) < index < stop and abs(sign) == 1:
                position = operands[index].index(operand)
                before = blocks[index].actions[position].rotated_back(operand.after)
                axes = _scaled(before, sign), _scaled(operand.after, sign)
                span[index] = _MeasuredQubit(clbit, *axes)
        if span:
            yield measurement, span


def _reduced(
    decomposition: BlockDecomposition, index: int, values: Mapping[int, _MeasuredQubit]
) -> list[Item] | None:
    """The block with measured qubits replaced by conditions, or `None` if it has no such form."""
    block, circuit = decomposition.blocks[index], decomposition.circuit
    in_z = {q: v for q, v in values.items() if v.before == v.after and abs(v.before[2]) == 1}
    if len(block.items) == 1 and (named := _by_name(block.items[0], in_z, circuit)):
        return named
    if len(block.qubits) > WIDEST_SMALL_GATE or (matrix := decomposition.matrix(index)) is None:
        return None
    qubit, value = next(iter(values.items()))
    position, others = block.qubits.index(qubit), [q for q in block.qubits if q != qubit]
    zero, one = (_branch(matrix, position, value, bit) for bit in (0, 1))
    is_identity = np.allclose(zero, zero[0, 0] * np.eye(len(zero)), rtol=0, atol=IDENTITY_TOLERANCE)
    return [
        *_rotations((qubit,), value.before, value.after),
        *([] if is_identity else [item_of(_gate_of(zero), others)]),
        _conditional(item_of(_gate_of(one @ zero.conj().T), others), value.clbit, 1, circuit),
    ]


def _by_name(
    item: Item, values: Mapping[int, _MeasuredQubit], circuit: QuantumCircuit
) -> list[Item] | None:
    """Reduce controlled gates and ZZ rotations as written, which keeps their parameters."""
    gate, on = item.instruction.operation, item.qubits

    def only_if(qubit: int, state: int, inner: Item) -> Item:
        flipped = values[qubit].before[2] < 0
        return _conditional(inner, values[qubit].clbit, state ^ flipped, circuit)

    if item.instruction.is_standard_gate() and gate.name in ("cp", "cu1", "rzz") and values:
        qubit, angle = next(iter(values)), gate.params[0]
        other = [q for q in on if q != qubit]
        if gate.name != "rzz":
            return [only_if(qubit, 1, item_of(PhaseGate(angle), other))]
        difference = item_of(RZGate(-2 * angle), other)
        return [item_of(RZGate(angle), other), only_if(qubit, 1, difference)]
    if not is_controlled(gate) or gate.base_gate.name == "u":
        return None
    states = {q: gate.ctrl_state >> i & 1 for i, q in enumerate(on[: gate.num_ctrl_qubits])}
    if not (dropped := [q for q in states if q in values]):
        return None
    kept = [state for q, state in states.items() if q not in values]
    smaller = gate.base_gate
    if kept:
        pattern = sum(state << i for i, state in enumerate(kept))
        smaller = smaller.control(len(kept), ctrl_state=pattern, annotated=False)
    reduced = item_of(smaller, [q for q in on if q not in dropped])
    for qubit in dropped:
        reduced = only_if(qubit, states[qubit], reduced)
    return [reduced]


def _conditional(item: Item, clbit: int, value: int, circuit: QuantumCircuit) -> Item:
    clbits = sorted({clbit, *item.clbits})
    body = QuantumCircuit([Qubit() for _ in item.qubits], [circuit.clbits[c] for c in clbits])
    body.append(item.instruction.operation, body.qubits, [circuit.clbits[c] for c in item.clbits])
    return item_of(IfElseOp((circuit.clbits[clbit], value), body), item.qubits, clbits)


def _branch(matrix: Samples, position: int, value: _MeasuredQubit, bit: int) -> Samples:
    """What the block does to the other operands when the measured one has this value."""
    low, high = 1 << position, len(matrix) >> (position + 1)
    tensor = matrix.reshape(high, 2, low, high, 2, low)
    into, out = (_frame(axis)[:, bit] for axis in (value.before, value.after))
    return np.einsum("i,aibcjd,j->abcd", out.conj(), tensor, into).reshape(high * low, -1)


def _frame(axis: Axis) -> Samples:
    frame = np.eye(2, dtype=complex)
    for gate in basis_change(Z, axis):
        frame = gate.matrix @ frame
    return frame


def _gate_of(matrix: Samples) -> Gate:
    if len(matrix) > 2:
        return UnitaryGate(matrix)
    if matrix[0, 1] == matrix[1, 0] == 0:
        return PhaseGate(float(np.angle(matrix[1, 1] / matrix[0, 0])))
    return as_u_gate(matrix)[0]


def _rotations(on: tuple[int, ...], old: Axis, new: Axis) -> list[Item]:
    return [] if old == new else [Item(gate, on) for gate in basis_change(old, new)]


def _scaled(axis: Axis, sign: float) -> Axis:
    return sign * axis[0], sign * axis[1], sign * axis[2]
