"""The default planner: many quick searches to find good starts and orders, then a few wide ones."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

from qiskit_dqc._errors import NoRoomError
from qiskit_dqc._plan.builder import Builder
from qiskit_dqc._plan.choose import best_plan
from qiskit_dqc._plan.model import Plan, Task
from qiskit_dqc._plan.settle import settle
from qiskit_dqc._planners.beam.bound import least_cost
from qiskit_dqc._planners.beam.proposals import Proposer
from qiskit_dqc._planners.beam.trials import Bench, Finding
from qiskit_dqc._planners.fixed import needs_no_pair, plan_in_place
from qiskit_dqc._progress import Progress


class _Phase(NamedTuple):
    rounds: int
    width: int
    refines: bool = False


# Each level goes on where the one below stopped, and so is never worse.
_LEVELS = (
    (),
    (_Phase(2, 4), _Phase(1, 16, refines=True)),
    (_Phase(8, 8), _Phase(1, 48, refines=True), _Phase(1, 160, refines=True)),
    (_Phase(50, 8), _Phase(12, 32), _Phase(2, 256, refines=True), _Phase(2, 768, refines=True)),
)
_FIRST_WIDTH = 2
_TRIALS_PER_ROUND = 4
_MOST_HISTORY = 40_000_000
"""A bound on width times operations, which the memory of a search grows with."""
_KEPT = 12


def plan_with_beam(task: Task, level: int, seed: int, stretch: range | None = None) -> Plan:
    """Plan the operations in `stretch`, by default all."""
    stretch = range(len(task.program.operations)) if stretch is None else stretch
    if task.start is not None and needs_no_pair(task, task.start, stretch):
        return plan_in_place(task, task.start, stretch)
    phases = [phase for each in _LEVELS[: level + 1] for phase in each]
    progress = Progress("Planning", 2 + 2 * (level > 0) + sum(p.rounds * _work(p) for p in phases))
    with closing(progress), closing(Bench(task, progress)) as bench:
        proposer = Proposer(bench, stretch, seed)
        finalists = list(dict.fromkeys(_finalists(bench, proposer, level)))
        plans = [plan for finding in finalists if (plan := _completed(bench, finding))]
        if not plans:
            return plan_in_place(task, next(proposer.first_guesses(1)).start, stretch)
    return best_plan(task, plans)


def _work(phase: _Phase) -> float:
    return 1 + phase.width / (16 if phase.refines else 8)


def _finalists(bench: Bench, proposer: Proposer, level: int) -> Iterator[Finding]:
    """The best finding of each level, since only a finished plan shows its exact cost."""
    findings = _ranked(bench.run(proposer.first_guesses(_FIRST_WIDTH), 1))
    floor = least_cost(bench, proposer.written)
    widest = max(1, _MOST_HISTORY // (len(proposer.stretch) + 1))

    def can_improve() -> bool:
        return not findings or findings[0].outcome.cost > floor

    reorders = False
    if findings and can_improve():
        written = findings[0].outcome.cost
        more = bench.run(proposer.first_variations(findings[0]), 1)
        reorders = any(
            each.trial.order is not proposer.written and each.outcome.cost < 1.25 * written
            for each in more
        )
        findings = _ranked(findings + more)
    if level and can_improve():
        yield from findings[:1]
        findings = _ranked(findings + bench.run(proposer.second_guesses(4, reorders), 2))
    for phases in _LEVELS[1 : level + 1]:
        for phase in phases:
            width = min(phase.width, widest)
            for _ in range(phase.rounds if findings else 0):
                if not can_improve():
                    break
                if phase.refines:
                    trials = proposer.refinements(findings, width)
                else:
                    trials = (proposer.variation(findings, width) for _ in range(_TRIALS_PER_ROUND))
                findings = _ranked(bench.run(trials, _work(phase)) + findings)
        if bench.task.goal is not None or bench.task.restore or not bench.task.routes.is_uniform:
            yield from findings[:1]
    yield from (each for each in findings[:3] if each.outcome.cost == findings[0].outcome.cost)


def _ranked(findings: list[Finding]) -> list[Finding]:
    """The best first, and one of each start and cost, so that variations do not all look alike."""
    distinct: dict[object, Finding] = {}
    for finding in sorted(findings, key=lambda each: each.outcome.cost):
        distinct.setdefault((finding.outcome.cost, finding.trial.start), finding)
    return list(distinct.values())[:_KEPT]


def _completed(bench: Bench, finding: Finding) -> Plan | None:
    """The finding's steps, and then the moves to its goal."""
    task, start = bench.task, finding.trial.start
    builder = Builder(task.program, task.routes, finding.outcome.end)
    try:
        settle(builder, task.goal_from(start))
    except NoRoomError:
        return None
    ending = builder.plan()
    return Plan(start, bench.steps(finding) + ending.steps, ending.end)
