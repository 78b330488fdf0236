"""Turn the new gates of a stretch into blocks."""

from __future__ import annotations

import math
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import RZGate, get_standard_gate_name_mapping

from qiskit_dqc._program.axes import KEEPS_NONE, KEEPS_Z
from qiskit_dqc._program.blocks import Block
from qiskit_dqc._program.items import Item
from qiskit_dqc._program.model import Kind
from qiskit_dqc._program.stretches.gates import Angle
from qiskit_dqc._program.stretches.model import Hold, NewGates, Rotation
from qiskit_dqc._program.stretches.phase import phase_between
from qiskit_dqc._program.stretches.recognise import Stretch

_PLAIN = {
    name: CircuitInstruction(gate)
    for name, gate in get_standard_gate_name_mapping().items()
    if name in ("h", "s", "sdg", "sx", "sxdg", "x", "z", "cx", "cz", "t", "tdg", "id")
}
_ACTIONS = {"cx": (KEEPS_Z, KEEPS_NONE), "cz": (KEEPS_Z, KEEPS_Z)}


class Replacement(NamedTuple):
    blocks: list[Block]
    """One for each new gate on several wires, and for each `Hold`."""
    trailing: list[list[Item]]
    """Each wire's one-qubit gates after its last block."""
    phase: Angle
    """The global phase that the circuit gains."""


def replacement_for(stretch: Stretch, new: NewGates) -> Replacement:
    blocks: list[Block] = []
    pending: list[list[Item]] = [[] for _ in new.final_wires]
    cliffords = [gate for gate in new.gates if not isinstance(gate, Rotation | Hold)]
    phase = phase_between(stretch.cliffords, cliffords, new.final_wires)
    for gate in new.gates:
        if isinstance(gate, Rotation):
            wires, angle = gate.wires, stretch.angles[gate.number]
            instruction, extra_phase = _z_rotation(-angle if gate.is_negated else angle)
            phase -= extra_phase
            ladder = [Item(_PLAIN["cx"], (wire, wires[0])) for wire in wires[1:]]
            items = [*ladder, Item(instruction, wires[:1]), *ladder]
            actions = (KEEPS_Z,) * len(wires)
        elif isinstance(gate, Hold):
            wires = (gate.wire,)
            items, actions = [Item(_PLAIN["id"], wires)], (KEEPS_Z,)
        else:
            name, a, b = gate
            wires = (a,) if a == b else (a, b)
            items, actions = [Item(_PLAIN[name], wires)], _ACTIONS.get(name, ())
        if len(wires) == 1 and not isinstance(gate, Hold):
            pending[wires[0]] += items
            continue
        blocks.append(Block(Kind.GATE, wires, items, [pending[wire] for wire in wires], actions))
        for wire in wires:
            pending[wire] = []
    return Replacement(blocks, pending, stretch.phase + phase)


def _z_rotation(angle: Angle) -> tuple[CircuitInstruction, float]:
    """The gate, and its phase beyond that of `rz`. A Clifford+T circuit stays one."""
    if isinstance(angle, float) and abs(angle) == math.pi / 4:
        return _PLAIN["t" if angle > 0 else "tdg"], angle / 2
    return CircuitInstruction(RZGate(angle)), 0.0
