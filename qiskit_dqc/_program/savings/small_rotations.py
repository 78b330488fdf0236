"""`max_error`: replace the weakest non-local gates by one-qubit gates, within a budget."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import UGate

from qiskit_dqc._program.matrices import Samples
from qiskit_dqc._program.model import Kind
from qiskit_dqc._program.savings.anatomy import Anatomy, as_u_gate, item_of


class _StandIn(NamedTuple):
    error: float
    gates: Sequence[UGate] = ()
    """One for each operand, or none."""
    phase: float = 0.0


def without_small_rotations(
    circuit: QuantumCircuit, slots: int, homes: Sequence[int], budget: float
) -> tuple[QuantumCircuit, float] | None:
    """The rewritten circuit and its error, or `None` if no gate between QPUs is that small.

    Errors in operator norm add up at worst. Bodies of control flow are left as they are.
    """
    anatomy = Anatomy(circuit, slots)
    by_actions: dict[int, _StandIn] = {}
    candidates = []
    for index, block in enumerate(anatomy.blocks):
        if block.kind == Kind.GATE and len({homes[qubit] for qubit in block.qubits}) > 1:
            # Equal blocks share one list of actions.
            if id(block.actions) not in by_actions:
                by_actions[id(block.actions)] = _stand_in(anatomy.matrix(index))
            candidates.append((by_actions[id(block.actions)], index))
    replacements, spent, phase = {}, 0.0, 0.0
    for stand_in, index in sorted(candidates, key=lambda candidate: candidate[0].error):
        if spent + stand_in.error > budget:
            break
        spent, phase = spent + stand_in.error, phase + stand_in.phase
        operands = zip(stand_in.gates, anatomy.blocks[index].qubits, strict=False)
        replacements[index] = [item_of(gate, [qubit]) for gate, qubit in operands]
    return (anatomy.rebuilt(replacements, phase), spent) if replacements else None


def _stand_in(matrix: Samples | None) -> _StandIn:
    """Nothing at all, or the nearest product of one-qubit gates if that is clearly nearer."""
    if matrix is None:
        return _StandIn(np.inf)
    nothing = _StandIn(float(np.linalg.norm(matrix - np.eye(len(matrix)), 2)))
    if len(matrix) != 4:
        return nothing
    left, _, right = np.linalg.svd(matrix.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4))
    (high, high_phase), (low, low_phase) = (
        as_u_gate(_nearest_unitary(factor.reshape(2, 2))) for factor in (left[:, 0], right[0])
    )
    phase = high_phase + low_phase
    local = np.exp(1j * phase) * np.kron(high.to_matrix(), low.to_matrix())
    error = float(np.linalg.norm(matrix - local, 2))
    return _StandIn(error, (low, high), phase) if error + 1e-14 < 0.9 * nothing.error else nothing


def _nearest_unitary(matrix: Samples) -> Samples:
    left, _, right = np.linalg.svd(matrix)
    return left @ right
