"""Barriers around the parts of a translated gate, so that a noise model's error still finds it.

Aer attaches an error to a gate by the gate's label, which its parts do not have. Barriers outlast
Qiskit's optimiser, and keep it from merging the parts with their neighbours.
"""

from __future__ import annotations

from qiskit.circuit import CircuitInstruction, QuantumCircuit

_BEGIN, _END = "dqc_begin:", "dqc_end:"


def between_marks(parts: QuantumCircuit, label: str) -> QuantumCircuit:
    marked = parts.copy_empty_like()
    marked.barrier(label=_BEGIN + label)
    for item in parts.data:
        marked.append(item, copy=False)
    marked.barrier(label=_END + label)
    return marked


def begins_gate(barrier: CircuitInstruction) -> bool:
    return (barrier.label or "").startswith(_BEGIN)


def ended_label(barrier: CircuitInstruction) -> str | None:
    """The label of the gate whose parts end here, if any do."""
    label = barrier.label or ""
    return label.removeprefix(_END) if label.startswith(_END) else None
