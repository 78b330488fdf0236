"""What only some of the supported versions of Qiskit have."""

import pytest
from qiskit.circuit import CircuitError, QuantumCircuit
from qiskit.circuit.classical import expr, types


def _has_variable_counters():
    circuit = QuantumCircuit(1)
    try:
        with circuit.for_loop(range(1), expr.Var.new("i", types.Uint(1))):
            circuit.x(0)
    except (CircuitError, TypeError):
        return False
    return True


HAS_VARIABLE_COUNTERS = _has_variable_counters()
needs_variable_counters = pytest.mark.skipif(
    not HAS_VARIABLE_COUNTERS, reason="This Qiskit counts loops only with a Parameter."
)
