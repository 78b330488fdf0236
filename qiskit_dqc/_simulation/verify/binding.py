"""Give the unbound parameters of both circuits the same random values."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from qiskit.circuit import ParameterExpression, QuantumCircuit
from qiskit.exceptions import QiskitError

from qiskit_dqc._simulation.verify.report import Undecided


def draw_values(circuits: Sequence[QuantumCircuit], rng: np.random.Generator) -> dict[str, float]:
    """Values by name, since a parameter loses its identity in a file."""
    unbound = [circuit for circuit in circuits if circuit.parameters]
    durations = {name for circuit in unbound for name in _durations(circuit)}
    # Within (0, 1), log, asin and acos are all real. A delay takes only a whole number of ticks.
    return {
        name: int(rng.integers(1, 1000)) if name in durations else rng.uniform(0.3, 0.95)
        for name in sorted({p.name for circuit in unbound for p in circuit.parameters})
    }


def bound(circuit: QuantumCircuit, values: Mapping[str, float]) -> QuantumCircuit:
    if not circuit.parameters:
        return circuit
    try:
        return circuit.assign_parameters({p: values[p.name] for p in circuit.parameters})
    except (QiskitError, ArithmeticError, TypeError) as error:
        raise Undecided(f"Random values do not suit the parameters ({error}): bind them.") from None


def _durations(block: QuantumCircuit) -> Iterator[str]:
    for item in block.data:
        if item.is_control_flow():
            for body in item.operation.blocks:
                yield from _durations(body)
        elif item.name == "delay" and item.is_parameterized():
            for value in item.params:
                if isinstance(value, ParameterExpression):
                    yield from (parameter.name for parameter in value.parameters)
