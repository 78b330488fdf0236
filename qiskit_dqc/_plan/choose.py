"""Choose between finished plans."""

from __future__ import annotations

import heapq

from qiskit_dqc._plan.model import Act, Plan, Task


def best_plan(task: Task, plans: list[Plan]) -> Plan:
    """The cheapest plan, and of equally cheap ones that with the fewest rounds of pairs."""
    network = task.routes.network
    weight, pairs = min(plan.cost(network) for plan in plans)
    tied = [plan for plan in plans if plan.cost(network) == (weight, pairs)]
    if len(tied) == 1 or pairs < 2:
        return tied[0]
    return min(tied, key=lambda plan: _rounds_of_pairs(task, plan))


def _rounds_of_pairs(task: Task, plan: Plan) -> int:
    """The rounds that the pairs need, if each waits for its qubit and two communication qubits."""
    ready = [0] * task.program.num_qubits
    comm_free_at = [[0] * qpu.comm_qubits for qpu in task.routes.network.qpus]
    for act, subject, qpu, source in plan.steps:
        if act == Act.RUN:
            qubits = task.program.operations[subject].qubits
            latest = max([ready[qubit] for qubit in qubits], default=0)
            for qubit in qubits:
                ready[qubit] = latest
        elif act == Act.COPY:
            done = max(ready[subject], comm_free_at[qpu][0] + 1, comm_free_at[source][0] + 1)
            ready[subject] = done
            heapq.heapreplace(comm_free_at[qpu], done)
            heapq.heapreplace(comm_free_at[source], done)
    return max(ready, default=0)
