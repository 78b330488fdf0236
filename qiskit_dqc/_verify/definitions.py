"""What a gate is made of: its definition, or the controls, inverses and powers of its base.

Each definition comes with its distance from what the gate's own numbers say.

Qiskit's synthesis is not used for controls, since it takes the gates under them by their names.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    ControlledGate,
    ControlModifier,
    Gate,
    InverseModifier,
    QuantumCircuit,
)
from qiskit.circuit.library import MCPhaseGate, UnitaryGate
from scipy.linalg import schur

from qiskit_dqc._circuits.qiskit_internals import append_unchecked
from qiskit_dqc._circuits.size import MADE_OF_PIECES, is_matrix_under_controls, is_slow_as_written
from qiskit_dqc._circuits.synthesis import exact_definition
from qiskit_dqc._verify.flat_ops import Unitary
from qiskit_dqc._verify.instructions import acts_as_its_base, own_definition, synthesis
from qiskit_dqc._verify.meanings import meaning_of
from qiskit_dqc._verify.report import Undecided
from qiskit_dqc._verify.thresholds import UNITARY_WITHIN

# A smaller phase is rounding, and not worth a gate with many controls.
_ROUNDING = 1e-12


class CheckedDefinitions:
    """Checks each operation once. An entry keeps it alive, so that no other object takes its id.

    A library gate is read by its meaning, or `as_written` by Qiskit's definition if that is short.
    """

    def __init__(self, *, as_written: bool = False) -> None:
        self._as_written = as_written
        self.has_other_reading = False
        self._definitions: dict[int, tuple[tuple[QuantumCircuit | None, float], Any]] = {}
        self._bases: dict[int, tuple[tuple[Any, float], Any]] = {}

    def of(self, operation: Any) -> tuple[QuantumCircuit | None, float]:
        """Its own definition or Qiskit's synthesis, or an exact one where those round."""
        if id(operation) not in self._definitions:
            self._definitions[id(operation)] = self._checked(operation), operation
        return self._definitions[id(operation)][0]

    def synthesis(self, operation: Any) -> QuantumCircuit | None:
        """Qiskit's synthesis of an operation with no definition, with the meanings put in first."""
        if (meaning := self._meaning(operation)) is not None:
            return meaning
        return synthesis(self._with_meanings(operation))

    def _meaning(self, operation: Any) -> QuantumCircuit | None:
        if self._as_written and not is_slow_as_written(operation):
            return None
        meaning = _by_eigenvalues(operation) or meaning_of(operation)
        self.has_other_reading |= meaning is not None and not is_slow_as_written(operation)
        return meaning

    def _with_meanings(self, operation: Any) -> Any:
        """The same object, unless a gate in it is read by its meaning."""
        if (body := self._meaning(operation)) is None:
            if isinstance(operation, AnnotatedOperation):
                base = self._with_meanings(operation.base_op)
                is_same = base is operation.base_op
                return operation if is_same else AnnotatedOperation(base, operation.modifiers)
            is_open = type(operation) in (Gate, *MADE_OF_PIECES)
            if not is_open or (own := own_definition(operation)) is None:
                return operation
            body, is_same = own.copy_empty_like(), True
            for item in own.data:
                if not item.is_standard_gate():
                    part = self._with_meanings(inner := item.operation)
                    item, is_same = item.replace(operation=part), is_same and part is inner
                append_unchecked(body, item)
            if is_same:
                return operation
        gate = Gate("meaning", operation.num_qubits, list(body.parameters))
        gate.definition = body
        return gate

    def _checked(self, operation: Any) -> tuple[QuantumCircuit | None, float]:
        if (meaning := self._meaning(operation)) is not None:
            return meaning, 0.0
        if (definition := own_definition(operation)) is None:
            return self.synthesis(operation), 0.0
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
        if (own := own_definition(gate)) is None or meaning_of(gate) is not None:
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


def in_either_reading(prove: Callable[[CheckedDefinitions], str]) -> str:
    """A proof compares gates, and an output may have been made from Qiskit's definitions."""
    definitions = CheckedDefinitions()
    try:
        return prove(definitions)
    except Undecided:
        if definitions.has_other_reading:
            with suppress(Undecided):
                return prove(CheckedDefinitions(as_written=True))
        raise


def _by_eigenvalues(operation: Any) -> QuantumCircuit | None:
    """A matrix under several annotated controls. Qiskit would work out the one on all qubits."""
    if not is_matrix_under_controls(operation):
        return None
    count, state, others = split_controls(operation.modifiers)
    matrix, power = operation.base_op.to_matrix(), whole_power(others) or 0
    matrix = np.linalg.matrix_power(matrix if power > 0 else matrix.conj().T, abs(power))
    gate = Unitary(tuple(range(count, operation.num_qubits)), matrix)
    circuit, error = controlled_circuit(gate, count, state)
    if not error <= UNITARY_WITHIN:
        raise Undecided(f"A matrix under controls is off a unitary one by {error:.1g}.")
    return circuit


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
