"""Find the stretches of a lowered circuit, and read each as rotations and then one Clifford."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import get_standard_gate_name_mapping

from qiskit_dqc._program.blocks import Block
from qiskit_dqc._program.items import Item
from qiskit_dqc._program.model import Kind
from qiskit_dqc._program.segments import ResidualBudget
from qiskit_dqc._program.stretches.gates import Angle, parts_of
from qiskit_dqc._program.stretches.model import (
    CliffordGate,
    Frame,
    PauliForm,
    SignedPauli,
    anticommute,
    weight_of,
)
from qiskit_dqc._program.thresholds import MAX_RESIDUAL

_QUARTER_TURN = math.pi / 2
_MOST_TURNS = 64  # Subtracting more would lose digits of the angle.
_MERGING_REACH = 64  # Looking back over all rotations would take quadratic time.

QUARTER_TURN_GATES = (None, "s", "z", "sdg")
_NO_LABELS = {gate.label for gate in get_standard_gate_name_mapping().values()}
"""`None`, and the labels that a few gates have by default."""


class RotationList:
    """Two rotations about one product are merged, since together they may be a Clifford gate.

    With `least_angles`, the nearest whole turns are taken out of every angle.
    """

    def __init__(self, num_qubits: int, budget: ResidualBudget, *, least_angles: bool) -> None:
        self.axes: list[SignedPauli] = []
        self.angles: list[Angle] = []
        self._num_qubits, self._budget, self._least_angles = num_qubits, budget, least_angles
        self._seen: set[int] = set()

    def add(self, axis: SignedPauli, angle: Angle) -> int:
        """Return the quarter turns that were taken out, which the caller must apply."""
        turns, rest = self._split(angle)
        if isinstance(rest, float) and (index := self._partner_of(axis.pauli)) is not None:
            total = rest + self.angles.pop(index) * (1 if self.axes.pop(index) == axis else -1)
            if abs(total) < MAX_RESIDUAL * abs(rest) and self._budget.admits(abs(total)):
                return turns
            more_turns, rest = self._split(total)
            turns += more_turns
        if rest is not None:
            self.axes.append(axis)
            self.angles.append(rest)
            self._seen.add(axis.pauli)
        return turns

    def _split(self, angle: Angle) -> tuple[int, Angle | None]:
        """Whole quarter turns, and the angle of the rotation that is left, if one is."""
        if not isinstance(angle, float | int):
            return 0, angle
        turns = nearest_turns(angle)
        rest = angle - turns * _QUARTER_TURN
        # A tiny angle is the user's own, however small. Only one beside a turn can be rounding.
        if not rest or (turns and self._budget.admits(abs(rest))):
            return turns, None
        return (turns, rest) if self._least_angles else (0, float(angle))

    def _partner_of(self, pauli: int) -> int | None:
        """A recent rotation about this product, that commutes with all after it."""
        if pauli in self._seen:
            for index in reversed(range(len(self.axes))[-_MERGING_REACH:]):
                other = self.axes[index].pauli
                if other == pauli:
                    return index if isinstance(self.angles[index], float) else None
                if anticommute(pauli, other, self._num_qubits):
                    break
        return None


def nearest_turns(angle: Angle) -> int:
    """A T gate has none, and nor has an unbound angle."""
    if not isinstance(angle, float | int):
        return 0
    if not _QUARTER_TURN / 2 + MAX_RESIDUAL < abs(angle) < _MOST_TURNS * _QUARTER_TURN:
        return 0
    return round(angle / _QUARTER_TURN)


def is_whole_turns(angle: Angle) -> bool:
    """As in a stretch, a tiny angle is a rotation and no rounding of zero."""
    if not isinstance(angle, float | int):
        return False
    turns = nearest_turns(angle)
    return abs(angle - turns * _QUARTER_TURN) <= (MAX_RESIDUAL if turns else 0)


@dataclass(frozen=True)
class Stretch:
    """All that is needed to write a stretch with other gates."""

    form: PauliForm
    angles: list[Angle]
    """The angle of each rotation of the form."""
    cliffords: list[CliffordGate]
    """The gates that make the form's Clifford. They fix its global phase, as no frame does."""
    phase: Angle
    two_qubit_gates: int
    """How many it has as the user wrote it."""


def layers_of(blocks: Sequence[Block]) -> list[list[int]]:
    """Sort the blocks into layers, each as early as it can be. Layers 0, 2, 4... are stretches.

    The layers between them have what ends a stretch. Gates on other wires go on past it.
    """
    layers: list[list[int]] = [[]]
    reached: defaultdict[Hashable, int] = defaultdict(int)
    for index, block in enumerate(blocks):
        first = block.items[0]
        wires: Sequence[Hashable] = block.qubits
        if first.reads or first.writes:
            wires = [*wires, *(("clbit", wire) for wire in first.reads + first.writes)]
        layer = max([reached[wire] for wire in wires], default=0)
        if _can_be_rebuilt(block) != (layer % 2 == 0):
            layer += 1
        for wire in wires:
            reached[wire] = layer
        if layer == len(layers):
            layers.append([])
        layers[layer].append(index)
    return layers


def clifford_share(blocks: Sequence[Block], *, with_gates_before: bool = False) -> float:
    """The share of a stretch's blocks that entangle as Clifford gates, with no rotation inside."""
    known: dict[int, bool] = {}  # Gates without parameters share their instructions.
    count = 0
    for block in blocks:
        for item in _items_of(block) if with_gates_before else block.items:
            if (is_clifford := known.get(id(item.instruction))) is None:
                is_clifford = known[id(item.instruction)] = _is_clifford(item)
            if not is_clifford:
                break
        else:
            count += 1
    return count / len(blocks)


def read_stretch(blocks: Iterable[Block], num_qubits: int, budget: ResidualBudget) -> Stretch:
    """Read the blocks of one stretch, with the one-qubit gates before each.

    A transpiler merges an S gate into the rotation beside it. So a large angle may be a small one
    and a Clifford gate, and the reading with the shorter Pauli products is the better guess.
    """
    items = [item for block in blocks for item in _items_of(block)]
    readings = [_read(items, num_qubits, budget, least_angles=False)]
    if any(map(nearest_turns, readings[0].angles)):
        readings.append(_read(items, num_qubits, budget, least_angles=True))
        readings.sort(key=_total_weight)
    return readings[0]


def is_plain(instruction: CircuitInstruction) -> bool:
    """Whether it is a standard gate with no label, which could select the gate's noise."""
    return bool(instruction.is_standard_gate()) and instruction.label in _NO_LABELS


def _is_clifford(item: Item) -> bool:
    parts, _ = parts_of(item.instruction)
    return all(name != "rz" or is_whole_turns(angle) for name, _, angle in parts)


def _items_of(block: Block) -> Iterator[Item]:
    for gates in block.gates_before:
        yield from gates
    yield from block.items


def _can_be_rebuilt(block: Block) -> bool:
    """A library QFT has schedules of its own."""
    if block.kind != Kind.GATE or len(block.qubits) != 2 or block.items[0].qft:
        return False
    return all(is_plain(item.instruction) for item in _items_of(block))


def _read(
    items: list[Item], num_qubits: int, budget: ResidualBudget, *, least_angles: bool
) -> Stretch:
    frame = Frame(num_qubits)
    rotations = RotationList(num_qubits, budget, least_angles=least_angles)
    cliffords: list[CliffordGate] = []
    phase: Angle = 0.0
    operand: Any
    for item in items:
        parts, gate_phase = parts_of(item.instruction)
        on = item.qubits
        if not isinstance(gate_phase, float) or gate_phase:
            phase = phase + gate_phase
        for name, first, operand in parts:
            wire = on[first]
            if name != "rz":
                gate = name, wire, on[operand]
            else:
                if turns := rotations.add(frame.entry(num_qubits + wire), operand):
                    phase = phase - turns % 8 * math.pi / 4
                if (turn_gate := QUARTER_TURN_GATES[turns % 4]) is None:
                    continue
                gate = turn_gate, wire, wire
            frame.apply(*gate)
            cliffords.append(gate)
    two_qubit_gates = sum(len(item.qubits) == 2 for item in items)
    form = PauliForm(rotations.axes, frame)
    return Stretch(form, rotations.angles, cliffords, phase, two_qubit_gates)


def _total_weight(stretch: Stretch) -> int:
    form = stretch.form
    paulis = [*(pauli for pauli, _ in form.rotations), *form.clifford.paulis]
    return sum(weight_of(pauli, form.num_qubits) for pauli in paulis)
