"""Names for the registers that the compiler adds to a user's circuit."""

from __future__ import annotations

from collections.abc import Container

from qiskit.circuit import QuantumCircuit


def classical_names(circuit: QuantumCircuit) -> set[str]:
    """Those of its classical registers, variables and stretches."""
    return {each.name for each in (*circuit.cregs, *circuit.iter_vars(), *circuit.iter_stretches())}


def free_name(preferred: str, taken: Container[str]) -> str:
    name = preferred
    while name in taken:
        name += "_"
    return name
