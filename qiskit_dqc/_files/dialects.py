"""Gates that other tools' exporters call without defining them."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from qiskit.circuit import Gate

from qiskit_dqc._files.names import STANDARD_GATES
from qiskit_dqc._files.source import Source


class KnownGate(NamedTuple):
    """How many angles and qubits a gate takes, and a function from the angles to the gate."""

    num_params: int
    num_qubits: int
    make: Callable[..., Gate]


def undeclared_qasm3_gate(name: str, source: Source) -> KnownGate | None:
    """What `name` means in an OpenQASM 3 file that neither defines nor includes it."""
    gate = STANDARD_GATES.get(name)
    if gate is None or not gate.num_qubits:
        return None
    return KnownGate(len(gate.params), gate.num_qubits, gate.base_class)
