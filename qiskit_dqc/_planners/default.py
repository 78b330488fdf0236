"""The two methods that use the beam search."""

from __future__ import annotations

from qiskit_dqc._errors import NoRoomError
from qiskit_dqc._plan.choose import best_plan
from qiskit_dqc._plan.model import Plan, Task
from qiskit_dqc._planners.qft.planner import plan_around_qfts
from qiskit_dqc._planners.qft.recognise import find_qfts


def plan_by_default(task: Task, level: int, seed: int) -> Plan:
    """The beam search, or the QFT schedules where they are cheaper."""
    scheduled = _scheduled(task, level, seed)
    try:
        searched = _searched(task, level, seed)
    except NoRoomError:
        if scheduled is None:
            raise
        return scheduled
    return searched if scheduled is None else best_plan(task, [searched, scheduled])


def plan_with_qft_schedules(task: Task, level: int, seed: int) -> Plan:
    return _scheduled(task, level, seed) or _searched(task, level, seed)


def _scheduled(task: Task, level: int, seed: int) -> Plan | None:
    qfts = find_qfts(task.program)
    if not qfts:
        return None
    return plan_around_qfts(task, qfts, lambda part, stretch: _searched(part, level, seed, stretch))


def _searched(task: Task, level: int, seed: int, stretch: range | None = None) -> Plan:
    # Numba takes long to import, and a lone QFT does without it.
    from qiskit_dqc._planners.beam.planner import plan_with_beam

    return plan_with_beam(task, level, seed, stretch)
