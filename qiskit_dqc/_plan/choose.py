"""Choose between finished plans."""

from __future__ import annotations

import heapq

from qiskit_dqc._plan.model import Act, Plan, Task


def best_plan(task: Task, plans: list[Plan]) -> Plan:
    """The cheapest, and of equally cheap ones the shallowest."""
    network = task.routes.network
    least = min(plan.cost(network) for plan in plans)
    tied = [plan for plan in plans if plan.cost(network) == least]
    if len(tied) == 1 or least[1] < 2:
        return tied[0]
    return min(tied, key=lambda plan: rounds_of_pairs(task, plan))


def rounds_of_pairs(task: Task, plan: Plan) -> int:
    """The rounds that the pairs need, if each waits for its qubit and two communication qubits."""
    ready = [0] * task.program.num_qubits
    ports = [[0] * qpu.comm_qubits for qpu in task.routes.network.qpus]
    for act, subject, qpu, source in plan.steps:
        if act == Act.RUN:
            qubits = task.program.operations[subject].qubits
            latest = max([ready[qubit] for qubit in qubits], default=0)
            for qubit in qubits:
                ready[qubit] = latest
        elif act == Act.COPY:
            done = max(ready[subject], ports[qpu][0] + 1, ports[source][0] + 1)
            ready[subject] = done
            heapq.heapreplace(ports[qpu], done)
            heapq.heapreplace(ports[source], done)
    return max(ready, default=0)
