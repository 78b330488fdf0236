"""How full each QPU gets."""

from __future__ import annotations

from qiskit_dqc._plan.model import Act, Plan
from qiskit_dqc._program.model import Kind, Program


def peak_replicas(program: Program, plan: Plan, num_qpus: int) -> tuple[int, ...]:
    """The most replicas that each QPU holds at once, those of its own qubits included."""
    held = [plan.start.count(qpu) for qpu in range(num_qpus)]
    peaks = list(held)
    for act, subject, qpu, _ in plan.steps:
        if act in (Act.COPY, Act.RESTART):
            held[qpu] += 1
            peaks[qpu] = max(peaks[qpu], held[qpu])
        elif act == Act.DROP or program.operations[subject].kind == Kind.RELEASE:
            held[qpu] -= 1
    for index, plans in plan.bodies.items():
        for body, inner in zip(program.nests[index].bodies, plans, strict=True):
            peaks = list(map(max, peaks, peak_replicas(body, inner, num_qpus)))
    return tuple(peaks)
