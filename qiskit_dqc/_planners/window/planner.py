"""The static and the window planner."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit_dqc._errors import NoRoomError
from qiskit_dqc._plan.model import Plan, Task
from qiskit_dqc._planners.window.allocator import Allocator
from qiskit_dqc._planners.window.interactions import Interactions
from qiskit_dqc._planners.window.schedule import (
    Schedule,
    static_schedule,
    swept_schedules,
    window_schedule,
)
from qiskit_dqc._planners.window.steps import plan_schedule, with_windows


def plan_static(task: Task, partitioner: str, reuse_pairs: bool, seed: int) -> Plan:
    allocator = Allocator(task, Interactions(task.program), partitioner, seed)
    return _cheapest_plan(allocator, [static_schedule(allocator, allocator.static())], reuse_pairs)


def plan_windows(
    task: Task, window: int | None, partitioner: str, reuse_pairs: bool, seed: int
) -> Plan:
    allocator = Allocator(task, Interactions(task.program), partitioner, seed)
    static = allocator.static()
    if window is not None:
        return _cheapest_plan(allocator, [window_schedule(allocator, static, window)], reuse_pairs)
    best, unmoved = swept_schedules(allocator, static)[0], static_schedule(allocator, static)
    schedules = [best] if best.start is static and not best.changes else [best, unmoved]
    if task.routes.is_uniform and not reuse_pairs:
        schedules = [min(schedules, key=lambda schedule: schedule.cost)]
    return _cheapest_plan(allocator, schedules, reuse_pairs)


def _cheapest_plan(allocator: Allocator, schedules: Sequence[Schedule], reuse_pairs: bool) -> Plan:
    """Plan each schedule, as relays and reused pairs make its true cost another than its own."""
    task, gates = allocator.task, allocator.gates
    # Only among relays can a kept replica be in the way, and so cost more than it saves.
    ways = [True, False] if reuse_pairs and not task.routes.is_uniform else [reuse_pairs]
    found, failures = [], []
    for schedule in schedules:
        for reuse in ways:
            try:
                found.append((plan_schedule(task, gates, schedule, reuse), schedule))
            except NoRoomError as error:
                failures.append(error)
    if not found:
        raise failures[0]
    plan, schedule = min(found, key=lambda each: each[0].cost(task.routes.network))
    return with_windows(plan, gates, schedule)
