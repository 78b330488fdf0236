"""Take apart a wide gate that stayed whole, with an idle qubit of its QPU as a clean ancilla."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit
from qiskit.circuit import library as lib

from qiskit_dqc._circuits.definitions import alone, holds
from qiskit_dqc._circuits.qiskit_internals import append_unchecked
from qiskit_dqc._circuits.unrolled_size import check_size
from qiskit_dqc._emit.controls import conditional_ops
from qiskit_dqc._emit.ops import Op
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._program.axes import ActionTable
from qiskit_dqc._program.controls.reading import count_controls, unpacked
from qiskit_dqc._program.controls.regions import is_conditional
from qiskit_dqc._program.model import LoweringLimits, WideGates
from qiskit_dqc._program.unroll import unroll

_LEAST_CONTROLS = 5
"""With fewer, an ancilla saves less than half of the gates."""
_MADE_OF_WIDE_GATES = (
    lib.AndGate, lib.OrGate, lib.IntegerComparatorGate, lib.PhaseOracleGate, lib.BitFlipOracleGate,
)  # fmt: skip


class _NarrowLimits(LoweringLimits):
    def fits(self, operands: int, exclusive: int) -> bool:
        return operands <= _LEAST_CONTROLS


def idle_qubits(network: Network, used: Iterable[int]) -> dict[int, int]:
    """By QPU, the first of the others. It is in |0>, if `used` has all that hold an input."""
    owners, idle = topology_of(network).owners, set(range(network.num_qubits)).difference(used)
    return {owners[qubit]: qubit for qubit in sorted(idle, reverse=True)}


def may_use_ancilla(item: CircuitInstruction, width: int) -> bool:
    return (
        width > _LEAST_CONTROLS
        and not (item.is_control_flow() or item.operation.num_clbits)
        and holds(item.operation, _is_wide)
    )


def _is_wide(operation: Operation) -> bool:
    if isinstance(operation, _MADE_OF_WIDE_GATES):
        return bool(operation.num_qubits > _LEAST_CONTROLS)
    return count_controls(operation) >= _LEAST_CONTROLS


def with_ancilla(operation: Operation) -> QuantumCircuit | None:
    """On its qubits and then the ancilla, or `None` if it has no use for one."""
    check_size(whole := alone(operation))
    limits = _NarrowLimits(slots=_LEAST_CONTROLS, by_functions=WideGates.UNFIT)
    listing = unroll(whole, limits, ActionTable())
    if not listing.has_conditionals or any(item.bodies for item in listing.items):
        return None
    circuit = QuantumCircuit(operation.num_qubits + 1, global_phase=listing.phase)
    for item in listing.items:
        ops: Sequence[Op] = [Op(item.instruction, item.qubits)]
        if is_conditional(item):
            ops = conditional_ops(unpacked(item.instruction, item.qubits), [operation.num_qubits])
        for op in ops:
            qubits = [circuit.qubits[qubit] for qubit in op.qubits]
            append_unchecked(circuit, op.instruction.replace(qubits=qubits))
    return circuit
