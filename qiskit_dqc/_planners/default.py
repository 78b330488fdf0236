"""The two methods that use the beam search."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from qiskit_dqc._plan.choose import best_plan
from qiskit_dqc._plan.finish import PlanFunction
from qiskit_dqc._plan.model import Plan, Task
from qiskit_dqc._planners.qft.canonical import plan_canonically
from qiskit_dqc._planners.qft.planner import plan_around_qfts
from qiskit_dqc._planners.qft.recognise import Fourier, find_qfts
from qiskit_dqc._program.model import Kind
from qiskit_dqc._support.errors import NoRoomError

_LARGE_QFT = 1000
_MOST_QFTS = 4
"""Scheduling more takes a search for each stretch between them, which is too slow by default."""


def plan_by_default(task: Task, level: int, seed: int) -> Plan:
    """The beam search, or the QFT schedules where they are cheaper."""
    return _in_one_form(task, partial(_cheaper_of_both, level=level, seed=seed))


def plan_with_qft_schedules(task: Task, level: int, seed: int) -> Plan:
    def planner(task: Task) -> Plan:
        return _scheduled(task, level, seed) or _searched(task, level, seed)

    return _in_one_form(task, planner)


def _in_one_form(task: Task, planner: PlanFunction) -> Plan:
    qft = _lone_qft(task)
    return planner(task) if qft is None else plan_canonically(task, qft, planner)


def _lone_qft(task: Task) -> Fourier | None:
    qfts = find_qfts(task.program)
    return qfts[0] if qfts and len(qfts[0].rotations) == len(task.program.operations) else None


def _cheaper_of_both(task: Task, level: int, seed: int) -> Plan:
    scheduled = _scheduled(task, level, seed) if len(task.program.qfts) <= _MOST_QFTS else None
    if scheduled is None:
        return _searched(task, level, seed)
    if level > 1 and len(task.program.operations) > _LARGE_QFT and _lone_qft(task):
        # The schedule is at or near the best already, so a shorter search is enough.
        level -= 1
    try:
        searched = _searched(task, level, seed)
    except NoRoomError:
        return scheduled
    best = best_plan(task, [searched, scheduled])
    if task.routes.is_uniform or task.program.nests:
        return best
    return replace(best, rival=scheduled if best is searched else searched)


def _scheduled(task: Task, level: int, seed: int) -> Plan | None:
    qfts = find_qfts(task.program)
    if not qfts:
        return None
    return plan_around_qfts(task, qfts, lambda part, stretch: _searched(part, level, seed, stretch))


def _searched(task: Task, level: int, seed: int, stretch: range | None = None) -> Plan:
    # Numba takes long to import, and a lone QFT does without it.
    from qiskit_dqc._planners.beam.planner import plan_with_beam

    plan = plan_with_beam(task, level, seed, stretch)
    if level < 2 or not plan.pairs or (narrow := task.routes.with_two_comm_qubits()) is None:
        return plan
    # More room gives a search more ways to go astray, and any plan for less room is valid too.
    fits = all(
        len(o.qubits) < min(narrow.slots) for o in task.program.operations if o.kind == Kind.GATE
    )
    if not fits or task.goal is not None or stretch is not None:
        return plan
    try:
        return best_plan(task, [plan, plan_with_beam(replace(task, routes=narrow), level, seed)])
    except NoRoomError:
        return plan
