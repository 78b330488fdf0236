"""Plan a program in which the gates of a state say where their qubits are to be.

A qubit that has been reset restarts where its next gate runs. A search that sees only one small
gate after the other would fill a QPU with the wrong ones.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from qiskit_dqc._plan.builder import Builder
from qiskit_dqc._plan.model import Plan, Step, Task

GATHERING = "gather_at_"
"""With the number of a QPU, the name of an operation that only brings its qubits there."""


def plan_around_gatherings(task: Task, plan_rest: Callable[[Task, range], Plan]) -> Plan | None:
    """Run each gathering on its QPU, and search between them. `None` if there is none."""
    program, done, steps = task.program, 0, list[Step]()
    sites = {f"{GATHERING}{qpu}": qpu for qpu in range(len(task.costs.data))}
    stops = [index for index, each in enumerate(program.operations) if each.name in sites]
    if not stops or task.start is None:
        return None
    # Only at the very end must the qubits fit the data qubits.
    costs, homes = task.costs, task.start
    spare = [slots - most for slots, most in zip(costs.slots, costs.most_homes, strict=True)]
    roomy = replace(costs, data=costs.most_homes, comm=spare)
    for stop in stops:
        if done < stop:
            part = replace(task, costs=roomy, start=homes, restore=False, goal=None)
            plan = plan_rest(part, range(done, stop))
            homes, steps = plan.end, steps + plan.steps
        builder = Builder(program, costs, homes, range(stop, len(program.operations)))
        builder.run(stop, sites[program.operations[stop].name])
        plan, done = builder.plan(), stop + 1
        homes, steps = plan.end, steps + plan.steps
    last = replace(task, start=homes, restore=False, goal=task.goal_from(task.start))
    plan = plan_rest(last, range(done, len(program.operations)))
    return Plan(task.start, steps + plan.steps, plan.end)
