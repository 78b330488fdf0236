"""Give the unbound parameters of both circuits the same random values."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Parameter, ParameterExpression, QuantumCircuit
from qiskit.exceptions import QiskitError

from qiskit_dqc._circuits.binding import bound
from qiskit_dqc._circuits.qiskit_internals import append_unchecked
from qiskit_dqc._verify.report import Undecided

# The values that the enclosing `for` loops give to their parameters.
LoopValues = Mapping[Parameter, float]

# Within (0, 1), log, asin and acos are all real.
_USUAL_RANGE = (0.3, 0.95)
_FURTHER_RANGES = ((-0.95, -0.3), (2.0, 7.0), (-7.0, -2.0), (-7.0, 7.0))
# Expressions with these functions, or with a power that is not whole, can agree on one interval
# and differ on another.
_PIECEWISE = re.compile(
    r"\b(abs|sign|sqrt|a(rc)?(sin|cos|tan))\(|\*\*(?!\d+(?![.\d]))", re.IGNORECASE
)
_FAILURES = (QiskitError, ArithmeticError, TypeError, ValueError, RuntimeError)


class UnsuitableValues(Undecided):
    """An expression has no real value at the values drawn."""

    def __init__(self, error: Exception) -> None:
        super().__init__(f"Random values do not suit the parameters ({error}): bind them.")


class Binding:
    """Draws values by name, since a parameter loses its identity in a file.

    Instructions are bound one at a time. Binding a whole circuit would, in Qiskit 2.1, also bind
    the parameters of its loops.
    """

    def __init__(self, seed: int, span: tuple[float, float] = _USUAL_RANGE) -> None:
        self._seed = seed
        self._span = span
        self._is_piecewise = False
        self.values: dict[str, float] = {}

    def on_further_ranges(self) -> Iterator[Binding]:
        """Bindings from other ranges, if the expressions bound so far call for them."""
        if self._is_piecewise:
            yield from (Binding(self._seed, span) for span in _FURTHER_RANGES)

    def number(self, value: Any, loops: LoopValues) -> Any:
        """The value of an expression. Anything else comes back as it is."""
        if not isinstance(value, ParameterExpression):
            return value
        if isinstance(value, Parameter):
            return self._value(value, loops)
        self._note_if_piecewise(value, loops)
        try:
            return float(value.bind({p: self._value(p, loops) for p in value.parameters}))
        except _FAILURES as error:
            raise UnsuitableValues(error) from None

    def operation(self, operation: Any, loops: LoopValues) -> Any:
        """The operation with numbers for its parameters."""
        unbound = [
            p for p in getattr(operation, "params", ()) if isinstance(p, ParameterExpression)
        ]
        if not unbound:
            return operation
        for value in unbound:
            self._note_if_piecewise(value, loops)
        holder = QuantumCircuit(operation.num_qubits, operation.num_clbits)
        append_unchecked(holder, CircuitInstruction(operation, holder.qubits, holder.clbits))
        values = {p: self._value(p, loops) for p in holder.parameters}
        try:
            return bound(holder, values).data[0].operation
        except _FAILURES as error:
            raise UnsuitableValues(error) from None

    def _note_if_piecewise(self, value: ParameterExpression, loops: LoopValues) -> None:
        if not self._is_piecewise and not value.parameters <= loops.keys():
            self._is_piecewise = bool(_PIECEWISE.search(str(value)))

    def _value(self, parameter: Parameter, loops: LoopValues) -> float:
        if parameter in loops:
            return loops[parameter]
        if parameter.name not in self.values:
            rng = np.random.default_rng([self._seed, *parameter.name.encode()])
            self.values[parameter.name] = rng.uniform(*self._span)
        return self.values[parameter.name]
