"""Library gates by what they mean, for those whose definition in Qiskit is missing or far longer.

The compiler has circuits of its own for these. None of its code is used here, so a fault in one
of them shows as a difference.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import IntegerComparatorGate, MCXGate

from qiskit_dqc._circuits.size import check_before_defining
from qiskit_dqc._verify.report import Undecided


def meaning_of(operation: Any) -> QuantumCircuit | None:
    if (read := _READERS.get(type(operation))) is None:
        return None
    try:
        check_before_defining(operation)
        return read(operation)
    except (TypeError, ValueError) as error:
        raise Undecided(f"The gate {operation.name!r} has no meaning: {error}") from None


def _comparison(gate: IntegerComparatorGate) -> QuantumCircuit:
    """Halve the range of numbers, until each part lies on one side of the value."""
    size = gate.num_qubits - 1
    circuit, ranges = QuantumCircuit(size + 1), [(size, 0)]
    # The list grows meanwhile. A range is the numbers with a prefix, and some free bits below it.
    for free, prefix in ranges:
        first, last = prefix << free, ((prefix + 1) << free) - 1
        if (is_above := bool(first >= gate.value)) != (last >= gate.value):
            ranges += [(free - 1, 2 * prefix + 1), (free - 1, 2 * prefix)]
        elif is_above == bool(gate.geq):
            if free == size:
                circuit.x(size)
            else:
                circuit.append(MCXGate(size - free, ctrl_state=prefix), range(free, size + 1))
    return circuit


_READERS: dict[type, Callable[[Any], QuantumCircuit | None]] = {
    IntegerComparatorGate: _comparison,
}
