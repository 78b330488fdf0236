"""Write Qiskit's standard gates as Clifford gates and Z rotations, with their exact phase."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeAlias

from qiskit.circuit import CircuitInstruction, ParameterExpression
from qiskit.circuit.library import get_standard_gate_name_mapping

Angle: TypeAlias = float | ParameterExpression
Part = tuple[str, int, int | Angle]
"""A Clifford gate on operands 0 and 1, or `("rz", operand, angle)`."""
Parts = tuple[Sequence[Part], Angle]
"""The parts in their order, and the global phase."""

_H0, _CX = ("h", 0, 0), ("cx", 0, 1)
_SX0, _SXDG0 = ("sx", 0, 0), ("sxdg", 0, 0)


def _u(theta: Angle, phi: Angle, lam: Angle) -> Parts:
    return [("rz", 0, lam), _SX0, ("rz", 0, theta), _SXDG0, ("rz", 0, phi)], (phi + lam) / 2


def _cp(angle: Angle) -> Parts:
    half = angle / 2
    return [("rz", 0, half), ("rz", 1, half), _CX, ("rz", 1, -half), _CX], angle / 4


# Qiskit's definitions cover all other gates. Those that are here anyway are here for speed.
_PARTS: dict[str, Callable[..., Parts]] = {
    "id": lambda: ([], 0.0),
    "y": lambda: ([("z", 0, 0), ("x", 0, 0)], math.pi / 2),
    "rz": lambda angle: ([("rz", 0, angle)], 0.0),
    "rx": lambda angle: ([_H0, ("rz", 0, angle), _H0], 0.0),
    "ry": lambda angle: ([_SX0, ("rz", 0, angle), _SXDG0], 0.0),
    "p": lambda angle: ([("rz", 0, angle)], angle / 2),
    "u1": lambda angle: ([("rz", 0, angle)], angle / 2),
    "u2": lambda phi, lam: _u(math.pi / 2, phi, lam),
    "u3": _u,
    "u": _u,
    "cp": _cp,
    "cu1": _cp,
    "rzz": lambda angle: ([_CX, ("rz", 1, angle), _CX], 0.0),
    "rxx": lambda angle: ([_CX, _H0, ("rz", 0, angle), _H0, _CX], 0.0),
}


def parts_of(instruction: CircuitInstruction) -> Parts:
    """The parts of a standard gate on one or two qubits."""
    name, angles = instruction.name, instruction.params
    if not angles:
        return _parts_by_name(name)
    return _PARTS[name](*angles) if name in _PARTS else _defined(instruction)


@cache
def _parts_by_name(name: str) -> Parts:
    if name in ("cx", "cz"):
        return [(name, 0, 1)], 0.0
    if name in ("h", "s", "sdg", "sx", "sxdg", "x", "z"):
        return [(name, 0, 0)], 0.0
    if name in _PARTS:
        return _PARTS[name]()
    return _defined(CircuitInstruction(get_standard_gate_name_mapping()[name]))


def _defined(instruction: CircuitInstruction) -> Parts:
    definition = instruction.operation.definition
    parts: list[Part] = []
    phase = definition.global_phase
    for inner in definition.data:
        on = [definition.find_bit(qubit).index for qubit in inner.qubits]
        inner_parts, inner_phase = parts_of(inner)
        parts += [(name, on[a], b if name == "rz" else on[int(b)]) for name, a, b in inner_parts]
        phase = phase + inner_phase
    return parts, phase
