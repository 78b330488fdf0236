"""Complete any planner's plan with its bodies and its drops, and choose between finished plans."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Sequence
from dataclasses import replace

from qiskit_dqc._plan.model import Act, Homes, Plan, Step, Task
from qiskit_dqc._plan.replay import ReplicaTracker
from qiskit_dqc._program.model import Program

PlanFunction = Callable[[Task], Plan]


def plan_with_bodies(task: Task, planner: PlanFunction, loop_homes: Homes | None = None) -> Plan:
    """Plan the task, and unless that covers them, each body from the homes that it has there."""
    plan, nests = planner(task), task.program.nests
    if not nests or plan.bodies:
        return plan
    replicas, bodies = ReplicaTracker(task.program, plan.start), {}
    for step in plan.steps:
        replicas.apply(step)
        if step.act == Act.RUN and step.subject in nests:
            nest, homes = nests[step.subject], replicas.homes()
            at_loop = homes if nest.is_loop else loop_homes
            tasks = [task.for_body(body, homes, at_loop) for body in nest.bodies]
            bodies[step.subject] = tuple(plan_with_bodies(each, planner, at_loop) for each in tasks)
    return replace(plan, bodies=bodies)


def with_prompt_drops(program: Program, plan: Plan) -> Plan:
    """Drop each replica right after its last use, so that it gathers no noise and frees a slot."""
    # Each group is a step, and then the drops of the replicas that it is the last to use.
    groups: list[list[Step]] = []
    last_use: dict[tuple[int, int], list[Step]] = {}
    for step in plan.steps:
        act, subject, qpu, source = step
        if act == Act.DROP:
            last_use.pop((subject, qpu)).append(step)
            continue
        groups.append(group := [step])
        if act == Act.RUN:
            for qubit in program.operations[subject].qubits:
                last_use[qubit, qpu] = group
        elif act != Act.PAIR:
            last_use[subject, qpu] = last_use[subject, source] = group
    bodies = {
        index: tuple(map(with_prompt_drops, program.nests[index].bodies, plans))
        for index, plans in plan.bodies.items()
    }
    return replace(plan, steps=[step for group in groups for step in group], bodies=bodies)


def without_idle_copies(program: Program, steps: Sequence[Step]) -> list[Step]:
    """Leave out each replica that is made and dropped with no use between."""
    backward: list[Step | None] = []
    unused: dict[tuple[int, int], int] = {}
    for step in reversed(steps):
        act, subject, qpu, source = step
        if act == Act.COPY and (subject, qpu) in unused:
            backward[unused.pop((subject, qpu))] = None
            continue
        if act == Act.DROP:
            unused[subject, qpu] = len(backward)
        elif act == Act.RUN:
            for qubit in program.operations[subject].qubits:
                unused.pop((qubit, qpu), None)
        else:
            unused.pop((subject, source if act == Act.COPY else qpu), None)
        backward.append(step)
    return [step for step in reversed(backward) if step is not None]


def best_plan(task: Task, plans: list[Plan]) -> Plan:
    """The cheapest plan, and of equally cheap ones that with the fewest rounds of pairs."""
    weight, pairs = min(plan.cost(task.costs) for plan in plans)
    tied = [plan for plan in plans if plan.cost(task.costs) == (weight, pairs)]
    if len(tied) == 1 or pairs < 2:
        return tied[0]
    return min(tied, key=lambda plan: _rounds_of_pairs(task, plan))


def _rounds_of_pairs(task: Task, plan: Plan) -> int:
    """The rounds that the pairs need, if each waits for its qubit and two communication qubits."""
    ready = [0] * task.program.num_qubits
    comm_free_at = [[0] * count for count in task.costs.comm]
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
