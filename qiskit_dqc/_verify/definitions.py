"""The definitions of gates, each with its distance from what the gate's own numbers state."""

from __future__ import annotations

from typing import Any

from qiskit.circuit import AnnotatedOperation, ControlledGate, QuantumCircuit
from qiskit.circuit.library import UnitaryGate

from qiskit_dqc._circuits.synthesis import exact_definition, synthesis_error
from qiskit_dqc._verify.instructions import acts_as_its_base, own_definition, synthesis
from qiskit_dqc._verify.thresholds import NEARLY_EXACT


class CheckedDefinitions:
    """Checks each operation once. An entry keeps it alive, so that no other object takes its id."""

    def __init__(self) -> None:
        self._checked: dict[int, tuple[tuple[QuantumCircuit | None, float], Any]] = {}
        self._qiskits_errors: dict[int, tuple[float, Any]] = {}

    def of(self, operation: Any) -> tuple[QuantumCircuit | None, float]:
        """Its own definition or Qiskit's synthesis, or an exact one where those round."""
        if id(operation) not in self._checked:
            self._checked[id(operation)] = self._check(operation), operation
        return self._checked[id(operation)][0]

    def rounds_its_base(self, operation: Any) -> bool:
        """Whether a controlled gate must be read by its base, since its definition is off."""
        return self._error_in_base(operation) > NEARLY_EXACT and acts_as_its_base(operation)

    def _check(self, operation: Any) -> tuple[QuantumCircuit | None, float]:
        if (definition := own_definition(operation)) is None:
            return synthesis(operation), 0.0
        definition, error = exact_definition(operation, definition)
        return definition, error + self._error_in_base(operation)

    def _error_in_base(self, operation: Any) -> float:
        """Qiskit unrolls the base by its own definitions, and puts each gate under the controls."""
        is_unrolled = (
            type(operation) is ControlledGate
            and not isinstance(operation.base_gate, UnitaryGate)
            # With an open control, the definition holds the same gate with closed ones.
            and operation.ctrl_state == 2**operation.num_ctrl_qubits - 1
        )
        return self._qiskits_error(operation.base_gate) if is_unrolled else 0.0

    def _qiskits_error(self, gate: Any) -> float:
        if isinstance(gate, AnnotatedOperation):
            return self._qiskits_error(gate.base_op)
        if id(gate) not in self._qiskits_errors:
            error = self._error_in_base(gate)
            if (definition := own_definition(gate)) is not None:
                parts = (item.operation for item in definition.data if not item.is_standard_gate())
                error += synthesis_error(gate, definition) + sum(map(self._qiskits_error, parts))
            self._qiskits_errors[id(gate)] = error, gate
        return self._qiskits_errors[id(gate)][0]
