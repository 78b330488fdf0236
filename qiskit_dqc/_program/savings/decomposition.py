"""A circuit taken apart into blocks, and put together again with some of them replaced."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from qiskit.circuit import CircuitInstruction, Instruction, QuantumCircuit
from qiskit.circuit.library import PermutationGate, UGate
from qiskit.synthesis import OneQubitEulerDecomposer

from qiskit_dqc._circuits.qiskit_internals import append_unchecked
from qiskit_dqc._program.axes import ActionTable
from qiskit_dqc._program.blocks import group_blocks
from qiskit_dqc._program.items import Item
from qiskit_dqc._program.matrices import Samples, product
from qiskit_dqc._program.model import LoweringLimits
from qiskit_dqc._program.swaps import elide_swaps
from qiskit_dqc._program.thresholds import WIDEST_SMALL_GATE
from qiskit_dqc._program.unroll import unroll


class BlockDecomposition:
    def __init__(self, circuit: QuantumCircuit, slots: int) -> None:
        self.circuit, self.table = circuit, ActionTable()
        limits = LoweringLimits(max(slots, WIDEST_SMALL_GATE))
        self._listing = unroll(circuit, limits, self.table)
        items, self._final_qubits = elide_swaps(self._listing.items, circuit.num_qubits)
        self.blocks, self._trailing = group_blocks(items, circuit.num_qubits, limits, self.table)

    def matrix(self, index: int) -> Samples | None:
        """The matrix of a block, if it has exactly one."""
        block = self.blocks[index]
        samples = product(block.items, block.qubits, self.table.rng)
        return samples[0] if samples is not None and len(samples) == 1 else None

    def rebuilt(
        self, replacements: Mapping[int, Sequence[Item]], phase: float = 0
    ) -> QuantumCircuit:
        circuit = self.circuit.copy_empty_like()
        circuit.global_phase = self._listing.phase + phase
        for index, block in enumerate(self.blocks):
            for gates in [*block.gates_before, replacements.get(index, block.items)]:
                _append(circuit, gates)
        for gates in self._trailing:
            _append(circuit, gates)
        if sorted(self._final_qubits) != list(self._final_qubits):
            circuit.append(PermutationGate(self._final_qubits), circuit.qubits)
        return circuit


def item_of(operation: Instruction, qubits: Sequence[int], clbits: Sequence[int] = ()) -> Item:
    return Item(CircuitInstruction(operation), tuple(qubits), tuple(clbits))


def as_u_gate(matrix: Samples) -> tuple[UGate, float]:
    """A one-qubit unitary as a gate and a global phase."""
    theta, phi, lam, phase = OneQubitEulerDecomposer("U").angles_and_phase(matrix)
    return UGate(theta, phi, lam), phase


def _append(circuit: QuantumCircuit, items: Iterable[Item]) -> None:
    qubits, clbits = circuit.qubits, circuit.clbits
    for item in items:
        on, into = [qubits[q] for q in item.qubits], [clbits[c] for c in item.clbits]
        append_unchecked(circuit, item.instruction.replace(qubits=on, clbits=into))
