"""The definitions of gates, each with its distance from what the gate's own numbers state."""

from __future__ import annotations

from typing import Any

from qiskit.circuit import ControlledGate, Gate, QuantumCircuit
from qiskit.circuit.library import UnitaryGate

from qiskit_dqc._circuits.qiskit_internals import append_unchecked
from qiskit_dqc._circuits.synthesis import exact_definition
from qiskit_dqc._verify.instructions import acts_as_its_base, own_definition, synthesis
from qiskit_dqc._verify.report import Undecided


class CheckedDefinitions:
    """Checks each operation once. An entry keeps it alive, so that no other object takes its id."""

    def __init__(self) -> None:
        self._definitions: dict[int, tuple[tuple[QuantumCircuit | None, float], Any]] = {}
        self._bases: dict[int, tuple[tuple[Any, float], Any]] = {}

    def of(self, operation: Any) -> tuple[QuantumCircuit | None, float]:
        """Its own definition or Qiskit's synthesis, or an exact one where those round."""
        if id(operation) not in self._definitions:
            self._definitions[id(operation)] = self._checked(operation), operation
        return self._definitions[id(operation)][0]

    def _checked(self, operation: Any) -> tuple[QuantumCircuit | None, float]:
        if (definition := own_definition(operation)) is None:
            return synthesis(operation), 0.0
        # With an open control, the definition holds the same gate with closed ones.
        if (
            type(operation) is not ControlledGate
            or isinstance(operation.base_gate, UnitaryGate)
            or operation.ctrl_state != 2**operation.num_ctrl_qubits - 1
        ):
            return exact_definition(operation, definition)
        # Qiskit has unrolled the base by its own definitions, and put each gate under the controls.
        base, error = self._with_exact_parts(operation.base_gate)
        if base is operation.base_gate:
            return definition, error
        if base.params and base.params != operation.params:
            raise Undecided(
                f"Qiskit's definition of {operation.name!r} rounds a matrix inside it, and its "
                "base has lost the values of its parameters: pass annotated=True to control."
            )
        if not acts_as_its_base(operation):
            return definition, error
        return base.control(operation.num_ctrl_qubits, annotated=False).definition, error

    def _with_exact_parts(self, gate: Any) -> tuple[Any, float]:
        """The same gate, unless one of Qiskit's definitions in it rounds, and the error left."""
        if id(gate) not in self._bases:
            self._bases[id(gate)] = self._rebuilt(gate), gate
        return self._bases[id(gate)][0]

    def _rebuilt(self, gate: Any) -> tuple[Any, float]:
        if (own := own_definition(gate)) is None:
            return gate, 0.0
        definition, error = self.of(gate)
        assert definition is not None
        body, is_same = definition.copy_empty_like(), definition is own
        for item in definition.data:
            if not item.is_standard_gate():
                part, more = self._with_exact_parts(inner := item.operation)
                item, error = item.replace(operation=part), error + more
                is_same &= part is inner
            append_unchecked(body, item)
        if is_same:
            return gate, error
        exact = Gate("exact", gate.num_qubits, list(body.parameters))
        exact.definition = body
        return exact, error
