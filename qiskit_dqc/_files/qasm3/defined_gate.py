"""A gate whose definition is built on demand from its angles."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qiskit.circuit import Gate, Parameter, ParameterExpression, QuantumCircuit
from qiskit.exceptions import QiskitError

from qiskit_dqc._files.qasm3.values import Refusal
from qiskit_dqc._support.errors import DistributionError


class DefinedGate(Gate):
    """One call of a `gate`. The body is bound on demand, so nested calls cost nothing to read."""

    def __init__(
        self,
        name: str,
        num_qubits: int,
        define: Callable[..., QuantumCircuit],
        *angles: float | ParameterExpression,
    ) -> None:
        self._definition_for = define
        super().__init__(name, num_qubits, list(angles))

    def _define(self) -> None:
        try:
            self.definition = self._definition_for(*self.params)
        except Refusal as error:
            raise DistributionError(f"The gate {self.name!r} cannot be built: {error}.") from None
        except (ArithmeticError, QiskitError, RuntimeError, TypeError) as error:
            raise DistributionError(
                f"The gate {self.name!r} has no finite, real angles for {self.params}: {error}"
            ) from None


def bound(
    body: QuantumCircuit, arguments: Sequence[Parameter], *angles: float | ParameterExpression
) -> QuantumCircuit:
    """The body of a gate with these angles for its arguments."""
    return body.assign_parameters(dict(zip(arguments, angles, strict=True)), strict=False)
