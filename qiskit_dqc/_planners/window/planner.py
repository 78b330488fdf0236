"""The static and the window planner."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

from qiskit_dqc._plan.model import Plan, Task
from qiskit_dqc._planners.methods import PartitionFunction
from qiskit_dqc._planners.window.allocator import Allocator
from qiskit_dqc._planners.window.schedule import (
    WindowSchedule,
    best_schedule,
    static_schedule,
    window_schedule,
)
from qiskit_dqc._planners.window.steps import PairUse, plan_schedule, with_windows
from qiskit_dqc._support.errors import NoRoomError


def plan_static(task: Task, partitioner: str | PartitionFunction, reuse_pairs: bool) -> Plan:
    allocator = Allocator(task, partitioner)
    unmoved = static_schedule(allocator, allocator.static())
    return _cheapest_plan(allocator, [unmoved], unmoved, reuse_pairs)


def plan_windows(
    task: Task, window: int | None, partitioner: str | PartitionFunction, reuse_pairs: bool
) -> Plan:
    allocator = Allocator(task, partitioner)
    static = allocator.static()
    unmoved = static_schedule(allocator, static)
    allocator.make_room_to_move()
    if window is not None:
        schedules = [window_schedule(allocator, static, window)]
    elif (best := best_schedule(allocator, static)).cost >= unmoved.cost:
        schedules = [unmoved]
    else:
        # Reuse and full relays change what a schedule costs, often in favour of the static one.
        schedules = [best, unmoved] if reuse_pairs or not task.routes.is_uniform else [best]
    return _cheapest_plan(allocator, schedules, unmoved, reuse_pairs)


def _cheapest_plan(
    allocator: Allocator,
    schedules: Sequence[WindowSchedule],
    unmoved: WindowSchedule,
    reuse_pairs: bool,
) -> Plan:
    task, gates = allocator.task, allocator.gates

    def plans(pair_use: PairUse) -> Iterator[tuple[Plan, WindowSchedule]]:
        for schedule in schedules:
            with suppress(NoRoomError):
                yield plan_schedule(task, gates, schedule, pair_use), schedule

    found = list(plans(PairUse.REUSE)) if reuse_pairs else []
    # Among relays, reuse sends qubits other ways, which can turn out dearer.
    if not (found and task.routes.is_uniform):
        try:
            found += list(plans(PairUse.PAIR_PER_GATE)) or [
                (plan_schedule(task, gates, unmoved, PairUse.TEMPORARY_MOVES), unmoved)
            ]
        except NoRoomError:
            if not found:
                raise
    plan, schedule = min(found, key=lambda each: each[0].cost(task.routes.network))
    return with_windows(plan, gates, schedule)
