"""The one-qubit gates that take one Bloch axis to another.

An axis's frame is the gates that take Z to it. A replica is stored in the frame of its axis.
"""

from __future__ import annotations

import math

from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import HGate, SdgGate, SGate, UGate, XGate

from qiskit_dqc._program.axes import Axis, X, Y, Z

_H, _S, _SDG, _X = (CircuitInstruction(gate()) for gate in (HGate, SGate, SdgGate, XGate))

# Named gates keep a Clifford circuit Clifford. Each entry is a frame and its inverse.
_PAULI_FRAMES: dict[Axis, tuple[list[CircuitInstruction], list[CircuitInstruction]]] = {
    Z: ([], []),
    X: ([_H], [_H]),
    Y: ([_H, _S], [_SDG, _H]),
    (0.0, 0.0, -1.0): ([_X], [_X]),
    (-1.0, 0.0, 0.0): ([_X, _H], [_H, _X]),
    (0.0, -1.0, 0.0): ([_H, _SDG], [_S, _H]),
}


def basis_change(old: Axis, new: Axis) -> list[CircuitInstruction]:
    """Undo the frame of `old`, then apply the frame of `new`."""
    return _frame(old, inverse=True) + _frame(new, inverse=False)


def _frame(axis: Axis, *, inverse: bool) -> list[CircuitInstruction]:
    if axis in _PAULI_FRAMES:
        return _PAULI_FRAMES[axis][inverse]
    x, y, z = axis
    polar, azimuth = math.atan2(math.hypot(x, y), z), math.atan2(y + 0.0, x + 0.0)
    gate = UGate(-polar, 0, -azimuth) if inverse else UGate(polar, azimuth, 0)
    return [CircuitInstruction(gate)]
