"""The default planner: many quick searches to find good starts and orders, then a few wide ones."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import NamedTuple

from qiskit_dqc._plan.builder import Builder
from qiskit_dqc._plan.choose import best_plan
from qiskit_dqc._plan.model import Plan, Task
from qiskit_dqc._plan.relocate import relocate
from qiskit_dqc._planners.beam.bound import least_cost
from qiskit_dqc._planners.beam.kernel.layout import FAR, ONE
from qiskit_dqc._planners.beam.proposals import Proposer
from qiskit_dqc._planners.beam.trials import Bench, Finding, Trial
from qiskit_dqc._planners.fixed import needs_no_pair, plan_in_place
from qiskit_dqc._support.errors import NoRoomError
from qiskit_dqc._support.progress import Progress


class _Phase(NamedTuple):
    rounds: int
    width: int
    refines: bool = False
    needs_gain: bool = False
    """If it gains nothing, a still wider beam will not either, and the level ends."""


# Each level goes on where the one below stopped, and so is never worse.
_LEVELS = (
    (),
    (_Phase(2, 4), _Phase(1, 16, refines=True)),
    (_Phase(8, 8), _Phase(1, 48, refines=True, needs_gain=True), _Phase(1, 160, refines=True)),
    (_Phase(50, 8), _Phase(12, 32), _Phase(2, 256, refines=True), _Phase(2, 768, refines=True)),
)
_CONVINCING_REPEATS = (0, 6, 12, 100)
"""A level ends early once this many trials agree on the best cost."""
_FIRST_WIDTH = 2
_TRIALS_PER_ROUND = 4
_MOST_WORK = (0, 1_000_000, 1_500_000, 8_000_000)
"""By level, a bound on width times operations: long circuits gain more from starts than width."""
_LEAST_WIDTH = 8
_KEPT = 12
_TINY = 200


def plan_with_beam(task: Task, level: int, seed: int, stretch: range | None = None) -> Plan:
    """Plan the operations in `stretch`, by default all."""
    stretch = range(len(task.program.operations)) if stretch is None else stretch
    if task.start is not None and needs_no_pair(task, task.start, stretch):
        return plan_in_place(task, task.start, stretch)
    phases = [phase for each in _LEVELS[: level + 1] for phase in each]
    progress = Progress("Planning", 2 + 2 * (level > 0) + sum(p.rounds * _work(p) for p in phases))
    with closing(progress), closing(Bench(task, progress)) as bench:
        proposer = Proposer(bench, stretch, seed)
        finalists = list(dict.fromkeys(_Search(bench, proposer).finalists(level)))
        plans = [plan for finding in finalists if (plan := _completed(bench, finding))]
        if not plans:
            return plan_in_place(task, next(proposer.first_guesses(1)).start, stretch)
    return best_plan(task, plans)


def _work(phase: _Phase) -> float:
    return 1 + phase.width / (16 if phase.refines else 8)


class _Search:
    """The best findings so far, best first."""

    def __init__(self, bench: Bench, proposer: Proposer) -> None:
        self.bench, self.proposer = bench, proposer
        self.findings = _ranked(bench.run(proposer.first_guesses(_FIRST_WIDTH), 1))
        self.floor = least_cost(bench, proposer.written)
        self.repeats = 0
        """How many trials have matched the best cost since it was found."""

    def finalists(self, level: int) -> Iterator[Finding]:
        """The best finding of each level, since only a finished plan shows its exact cost."""
        task, proposer, reorders = self.bench.task, self.proposer, False
        is_estimate = task.goal is not None or task.restore or not task.routes.is_uniform
        # On a tiny circuit most trials agree by chance, and all are quick.
        patience = 3 if task.start is None and len(proposer.stretch) < _TINY else 1
        if self.findings and self.can_improve():
            found = self.try_out(proposer.first_variations(self.findings[0]), 1)
            reorders = any(each.trial.order is not proposer.written for each in found)
        for reached in range(1, level + 1):
            yield from self.findings[:is_estimate]
            if reached == 1 and self.can_improve():
                self.try_out(proposer.second_guesses(4, reorders), 2)
            for phase in _LEVELS[reached]:
                widest = max(_LEAST_WIDTH, _MOST_WORK[reached] // (len(proposer.stretch) + 1))
                narrowed = phase._replace(width=min(phase.width, widest))
                self.go_through(narrowed, _CONVINCING_REPEATS[reached] * patience)
        yield from (each for each in self.findings[:3] if each.outcome.cost == self.cost)

    def go_through(self, phase: _Phase, convincing: int) -> None:
        for _ in range(phase.rounds):
            if not (self.findings and self.can_improve()) or self.repeats >= convincing:
                return
            if phase.refines:
                trials = self.proposer.refinements(self.findings, phase.width)
            else:
                trials = (
                    self.proposer.variation(self.findings, phase.width)
                    for _ in range(_TRIALS_PER_ROUND)
                )
            before = self.cost
            self.try_out(trials, _work(phase))
            if phase.needs_gain and self.cost == before:
                self.repeats = max(self.repeats, convincing)

    @property
    def cost(self) -> int:
        return self.findings[0].outcome.cost if self.findings else int(FAR)

    def can_improve(self) -> bool:
        return self.cost > self.floor

    def try_out(self, trials: Iterable[Trial], work: float) -> list[Finding]:
        before = self.cost
        # A trial that is somewhat worse may still lead on to a better one.
        slack = before // 4 + int(2 * ONE) * self.bench.task.routes.typical_price
        found = self.bench.run(trials, work, before + slack)
        self.findings = _ranked(found + self.findings)
        matches = sum(each.outcome.cost == before for each in found)
        self.repeats = self.repeats + matches if self.cost == before else 0
        return found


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
        relocate(builder, task.goal_from(start))
    except NoRoomError:
        return None
    ending = builder.plan()
    return Plan(start, bench.steps(finding) + ending.steps, ending.end)
