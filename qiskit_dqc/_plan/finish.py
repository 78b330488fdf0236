"""The last touches to any planner's plan: plans for its bodies, and prompt drops."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from qiskit_dqc._plan.model import NOWHERE, Act, Homes, Plan, Step, Task
from qiskit_dqc._program.model import Kind, Program

PlanFunction = Callable[[Task], Plan]


def with_bodies(
    task: Task, plan: Plan, planner: PlanFunction, loop_homes: Homes | None = None
) -> Plan:
    """Plan each body from the homes at its start, and back to them.

    A body that ends in `break` or `continue` goes back to the homes of its loop instead.
    """
    bodies = {}
    for index, homes in _homes_at_nests(task.program, plan):
        nest = task.program.nests[index]
        at_loop = homes if nest.is_loop else loop_homes
        tasks = [
            replace(
                task,
                program=body,
                start=homes,
                restore=False,
                goal=at_loop if body.jumps else homes,
            )
            for body in nest.bodies
        ]
        bodies[index] = tuple(with_bodies(each, planner(each), planner, at_loop) for each in tasks)
    return replace(plan, bodies=bodies) if bodies else plan


def _homes_at_nests(program: Program, plan: Plan) -> Iterator[tuple[int, Homes]]:
    if not program.nests:
        return
    holders = [{home} - {NOWHERE} for home in plan.start]
    for act, subject, qpu, _ in plan.steps:
        if act == Act.DROP:
            holders[subject].remove(qpu)
        elif act != Act.RUN:
            holders[subject].add(qpu)
        elif program.operations[subject].kind == Kind.RELEASE:
            holders[program.operations[subject].qubits[0]].clear()
        elif subject in program.nests:
            yield subject, tuple(min(held, default=NOWHERE) for held in holders)


def with_prompt_drops(program: Program, plan: Plan) -> Plan:
    """Drop each replica right after its last use: it gathers no noise and blocks no slot."""
    followers: dict[int, list[Step]] = {}
    last_use: dict[tuple[int, int], int] = {}
    kept = []
    for index, step in enumerate(plan.steps):
        act, subject, qpu, source = step
        if act == Act.DROP:
            followers.setdefault(last_use.pop((subject, qpu)), []).append(step)
            continue
        kept.append((index, step))
        if act == Act.RUN:
            for qubit in program.operations[subject].qubits:
                last_use[qubit, qpu] = index
        else:
            last_use[subject, qpu] = last_use[subject, source] = index
    steps = []
    for index, step in kept:
        steps.append(step)
        if index in followers:
            steps += followers[index]
    bodies = {
        index: tuple(map(with_prompt_drops, program.nests[index].bodies, plans))
        for index, plans in plan.bodies.items()
    }
    return replace(plan, steps=steps, bodies=bodies)
