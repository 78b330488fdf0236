"""Definitions of our own for library gates, which keep the structure that Qiskit's have lost."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qiskit.circuit import Operation, QuantumCircuit
from qiskit.circuit.library import IntegerComparatorGate, MCXGate

from qiskit_dqc._circuits.size import check_before_defining, threshold_of


def structured_definition(operation: Operation) -> QuantumCircuit | None:
    """`None` where Qiskit's is as good. A subclass may mean anything, so it keeps its own."""
    if (build := _BUILDERS.get(type(operation))) is None:
        return None
    check_before_defining(operation)
    return build(operation)


def _comparator(gate: IntegerComparatorGate) -> QuantumCircuit:
    """One flip for each bit that can be the highest in which the number and the value differ."""
    size, value = gate.num_qubits - 1, threshold_of(gate)
    circuit = QuantumCircuit(size + 1)
    if value in (0, 1 << size):
        if bool(gate.geq) == (value == 0):
            circuit.x(size)
        return circuit

    def flip_if(lowest: int, bits: int) -> None:
        circuit.append(MCXGate(size - lowest, ctrl_state=bits), range(lowest, size + 1))

    last = (value & -value).bit_length() - 1
    for bit in reversed(range(last, size)):
        if (value >> bit & 1) != bool(gate.geq):
            flip_if(bit, value >> bit ^ 1)
    if gate.geq:
        flip_if(last, value >> last)
    return circuit


_BUILDERS: dict[type, Callable[[Any], QuantumCircuit | None]] = {
    IntegerComparatorGate: _comparator,
}
