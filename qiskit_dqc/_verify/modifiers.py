"""The controls, inverses and powers of an annotated operation, applied to the gates of its base.

Qiskit's synthesis is not used for controls, since it takes the gates under them by their names.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit import ControlModifier, InverseModifier, QuantumCircuit
from qiskit.circuit.library import MCPhaseGate
from scipy.linalg import schur

from qiskit_dqc._verify.flat_ops import Unitary

# A smaller phase is rounding, and not worth a gate with many controls.
_ROUNDING = 1e-12


def split_controls(modifiers: Sequence[Any]) -> tuple[int, int, list[Any]]:
    """The number of controls, their state, and the other modifiers, with which they commute."""
    num_controls, state, others = 0, 0, []
    for modifier in modifiers:
        if isinstance(modifier, ControlModifier):
            # Each one puts its qubits before all others.
            state = state << modifier.num_ctrl_qubits | modifier.ctrl_state
            num_controls += modifier.num_ctrl_qubits
        else:
            others.append(modifier)
    return num_controls, state, others


def whole_power(modifiers: Sequence[Any]) -> int | None:
    """The power that inverses and powers amount to, or `None` if one of them takes a root."""
    powers = [-1 if isinstance(each, InverseModifier) else each.power for each in modifiers]
    return None if any(power % 1 for power in powers) else int(math.prod(powers))


def inverted(gates: Sequence[Unitary]) -> list[Unitary]:
    return [Unitary(gate.qubits, gate.matrix.conj().T) for gate in reversed(gates)]


def controlled(gate: Unitary, controls: tuple[int, ...], state: int) -> Unitary:
    """`gate` where the controls are in `state`, as one matrix."""
    matrix = np.eye(len(gate.matrix) << len(controls), dtype=complex)
    active = slice(state, None, 1 << len(controls))
    matrix[active, active] = gate.matrix
    return Unitary(controls + gate.qubits, matrix)


def controlled_circuit(
    gate: Unitary, num_controls: int, state: int
) -> tuple[QuantumCircuit, float]:
    """`gate` under many controls, and the error: in its eigenbasis, a phase for each eigenvalue."""
    width = num_controls + len(gate.qubits)
    circuit, targets = QuantumCircuit(width), range(num_controls, width)
    diagonal, basis = schur(gate.matrix, output="complex")
    if targets:
        circuit.unitary(basis.conj().T, targets)
    angles = np.angle(np.diag(diagonal))
    angles[np.abs(angles) <= _ROUNDING] = 0
    for index, angle in enumerate(angles):
        if angle:
            pattern = index << num_controls | state
            zeros = [qubit for qubit in range(width) if not pattern >> qubit & 1]
            for qubit in zeros:
                circuit.x(qubit)
            circuit.append(MCPhaseGate(angle, width - 1), range(width))
            for qubit in zeros:
                circuit.x(qubit)
    if targets:
        circuit.unitary(basis, targets)
    return circuit, float(np.linalg.norm(diagonal - np.diag(np.exp(1j * angles))))
