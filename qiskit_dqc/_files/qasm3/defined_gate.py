"""A gate that an OpenQASM 3 program defines."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit.circuit import Gate, Parameter, ParameterExpression, QuantumCircuit
from qiskit.circuit.exceptions import CircuitError

from qiskit_dqc._errors import DistributionError


class DefinedGate(Gate):
    """One call of a `gate`. The body is bound on demand, so nested calls cost nothing to read."""

    def __init__(
        self,
        name: str,
        body: QuantumCircuit,
        arguments: Sequence[Parameter],
        *values: float | ParameterExpression,
    ) -> None:
        if len(values) != len(arguments):
            raise CircuitError(f"'{name}' takes {len(arguments)} angles, not {len(values)}")
        self._body, self._arguments = body, arguments
        super().__init__(name, body.num_qubits, list(values))

    def _define(self) -> None:
        values = dict(zip(self._arguments, self.params, strict=True))
        try:
            self.definition = self._body.assign_parameters(values, strict=False)
        except (ArithmeticError, CircuitError, RuntimeError, TypeError) as error:
            raise DistributionError(
                f"The gate {self.name!r} has no finite, real angles for {self.params}: {error}"
            ) from None
