"""`max_error`: replace the weakest non-local gates by one-qubit gates, within a budget."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import UGate

from qiskit_dqc._program.matrices import Samples, schmidt_form
from qiskit_dqc._program.model import Kind
from qiskit_dqc._program.savings.decomposition import BlockDecomposition, as_u_gate, item_of
from qiskit_dqc._program.thresholds import APPROXIMATION_GAIN, NEGLIGIBLE


class _Replacement(NamedTuple):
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
    decomposition = BlockDecomposition(circuit, slots)
    by_actions: dict[int, _Replacement] = {}
    candidates = []
    for index, block in enumerate(decomposition.blocks):
        if block.kind == Kind.GATE and len({homes[qubit] for qubit in block.qubits}) > 1:
            # Equal blocks share one list of actions.
            if id(block.actions) not in by_actions:
                by_actions[id(block.actions)] = _local_replacement(decomposition.matrix(index))
            candidates.append((by_actions[id(block.actions)], index))
    replacements, spent, phase = {}, 0.0, 0.0
    for local, index in sorted(candidates, key=lambda candidate: candidate[0].error):
        if spent + local.error > budget:
            break
        spent, phase = spent + local.error, phase + local.phase
        operands = zip(local.gates, decomposition.blocks[index].qubits, strict=False)
        replacements[index] = [item_of(gate, [qubit]) for gate, qubit in operands]
    return (decomposition.rebuilt(replacements, phase), spent) if replacements else None


def _local_replacement(matrix: Samples | None) -> _Replacement:
    """The identity, or the nearest product of one-qubit gates if that is clearly nearer."""
    if matrix is None:
        return _Replacement(np.inf)
    identity = _Replacement(float(np.linalg.norm(matrix - np.eye(len(matrix)), 2)))
    if len(matrix) != 4:
        return identity
    left, _, right = np.linalg.svd(schmidt_form(matrix))
    (high, high_phase), (low, low_phase) = (
        as_u_gate(_nearest_unitary(factor.reshape(2, 2))) for factor in (left[:, 0], right[0])
    )
    phase = high_phase + low_phase
    local = np.exp(1j * phase) * np.kron(high.to_matrix(), low.to_matrix())
    error = float(np.linalg.norm(matrix - local, 2))
    is_nearer = error + NEGLIGIBLE < APPROXIMATION_GAIN * identity.error
    return _Replacement(error, (low, high), phase) if is_nearer else identity


def _nearest_unitary(matrix: Samples) -> Samples:
    left, _, right = np.linalg.svd(matrix)
    return left @ right
