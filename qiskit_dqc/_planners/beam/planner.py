"""The default planner."""

from __future__ import annotations

import numpy as np

from qiskit_dqc._errors import NoRoomError
from qiskit_dqc._plan.builder import Builder
from qiskit_dqc._plan.model import Plan, Task
from qiskit_dqc._plan.settle import settle
from qiskit_dqc._planners.beam.starts import chain_of, even_sizes, in_blocks, tie_graph
from qiskit_dqc._planners.beam.sweep import Setting, Sweep
from qiskit_dqc._planners.beam.timeline import FlatProgram, timeline_of
from qiskit_dqc._planners.capacity import packed_start, start_capacities
from qiskit_dqc._planners.fixed import needs_no_pair, plan_in_place
from qiskit_dqc._planners.partition.metis import metis_parts


def plan_with_beam(task: Task, level: int, seed: int) -> Plan:
    program, routes, size = task.program, task.routes, task.program.num_qubits
    if task.start is not None and needs_no_pair(task, task.start):
        return plan_in_place(task, task.start)
    flat, order = FlatProgram(program), np.arange(len(program.operations))
    if task.start is not None:
        starts = [task.start]
    elif (capacities := start_capacities(routes, size)) is None:
        starts = [packed_start(program, routes, task.restore)]
    else:
        graph = tie_graph(timeline_of(flat, order), size)
        starts = [
            in_blocks(range(size), even_sizes(capacities, size), chain_of(routes, capacities)),
            tuple(metis_parts(graph, capacities, seed).tolist()),
        ]
    plans = []
    for start in starts:
        goal = task.goal_from(start)
        timeline = timeline_of(flat, order, goal=None if goal is None else np.array(goal))
        sweep = Sweep(timeline, routes, start, Setting(8 << level, size, 0.2))
        if (outcome := sweep.run()) is None:
            continue
        builder = Builder(program, routes, outcome.end)
        try:
            settle(builder, goal)
        except NoRoomError:
            continue
        ending = builder.plan()
        plans.append(Plan(start, sweep.steps(outcome) + ending.steps, ending.end))
    return min(plans or [plan_in_place(task, starts[0])], key=lambda p: p.cost(routes.network))
