"""How full each QPU gets."""

from __future__ import annotations

from qiskit_dqc._plan.model import NOWHERE, Plan
from qiskit_dqc._plan.replicas import ReplicaTracker
from qiskit_dqc._program.model import Program


def peak_replicas(program: Program, plan: Plan, num_qpus: int) -> tuple[int, ...]:
    """The most replicas that each QPU holds at once, those of its own qubits included."""
    peaks = [0] * num_qpus
    for body, each in plan.walk(program):
        replicas = ReplicaTracker(body, each.start)
        peaks = [max(peak, len(replicas.qubits_on[qpu])) for qpu, peak in enumerate(peaks)]
        for step in each.steps:
            replicas.apply(step)
            if step.qpu != NOWHERE and len(replicas.qubits_on[step.qpu]) > peaks[step.qpu]:
                peaks[step.qpu] += 1
    return tuple(peaks)
