"""Rebuild one stretch: quick searches tell whether it can pay, and then wide ones follow."""

from __future__ import annotations

import random
from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

from qiskit_dqc._plan.model import Act, Homes
from qiskit_dqc._planners.blocks import even_sizes, in_blocks, qpu_chain
from qiskit_dqc._planners.rebuild import tuning
from qiskit_dqc._planners.rebuild.clifford import completed
from qiskit_dqc._planners.rebuild.model import Baseline, Event, StretchTask
from qiskit_dqc._planners.rebuild.rotations import Found, RotationSearch, Trial
from qiskit_dqc._planners.rebuild.synthesis import Rebuilt, synthesise
from qiskit_dqc._support.progress import Progress


class _Outcome(NamedTuple):
    price: int
    events: list[Event]
    end: Homes
    found: Found


def rebuild(task: StretchTask, baseline: Baseline) -> Rebuilt | None:
    """New gates and their plan, if they beat the baseline."""
    if not task.is_searchable:
        return None
    with closing(Progress("Searching for Pauli copies", 1)) as progress:
        outcomes = _Trials(task, baseline, progress).outcomes()
    for outcome in outcomes:
        most_gates = baseline.most_gates(sum(event.act == Act.COPY for event in outcome.events))
        start = outcome.found.trial.start
        if rebuilt := synthesise(task.form, start, outcome.events, outcome.end, most_gates):
            return rebuilt
    return None


class _Trials:
    def __init__(self, task: StretchTask, baseline: Baseline, progress: Progress) -> None:
        self._limit = baseline.price
        self._leniency = tuning.LENIENCY if baseline.gates_per_pair else tuning.LENIENCY_IF_ASKED
        self._task, self._progress, self._search = task, progress, RotationSearch(task)
        self._level = tuning.LEVELS[task.level]
        self._budget = self._level.work_per_gate * (baseline.gates + tuning.GATES_GRANTED)
        self._best: dict[bool, _Outcome] = {}
        """With and without mixing. The latter has fewer gates, and a Clifford that costs less."""

    def outcomes(self) -> list[_Outcome]:
        """Those that beat the limit, the cheapest first."""
        task = self._task
        for start in dict.fromkeys(self._starts()):
            for mixes in (False, True) if task.form.rotations else (False,):
                self._try(Trial(start, mixes, tuning.PROBE_WIDTH))
        if self._best and task.form.rotations:
            if False in self._best and not task.is_start_fixed and self._share_of(False):
                self._vary_start()
            for mixes in sorted(self._best):
                self._widen(mixes, self._share_of(mixes))
        polished = [
            self._outcome(each.found, each.price, self._level.end_effort) or each
            for each in self._best.values()
            if self._share_of(each.found.trial.mixes)
        ]
        return sorted(
            (each for each in polished if each.price < self._limit), key=lambda e: e.price
        )

    def _starts(self) -> Iterator[Homes]:
        """The planner's own, and qubits in blocks, as the orbitals of a molecule are best kept."""
        task, n = self._task, self._task.form.num_qubits
        yield task.start
        if task.is_start_fixed:
            return
        room = [0] * len(task.most_homes)
        for qpu in task.qpus:
            room[qpu] = max(0, min(task.routes.data[qpu], task.most_homes[qpu]))
        if sum(room) >= n:
            chain = qpu_chain(task.routes, room)
            for sizes in even_sizes(room, n), room:
                yield in_blocks(range(n), sizes, chain)

    def _share_of(self, mixes: bool) -> float:
        """Of the work. A kind of search that is far behind gets none."""
        least = min(each.price for each in self._best.values())
        near = [m for m, each in self._best.items() if each.price <= tuning.FAR_BEHIND * least]
        return (mixes in near) / len(near)

    def _vary_start(self) -> None:
        """Exchange or move a qubit of the best start. Without mixing, the homes matter most."""
        task, rng = self._task, random.Random(self._task.seed)
        until = self._search.work + self._budget * tuning.SHARE_FOR_STARTS
        for _ in range(self._level.starts):
            if self._search.work + self._best[False].found.work > until:
                return
            start = list(self._best[False].found.trial.start)
            one, other = rng.sample(range(len(start)), 2)
            home, room = (
                start[other],
                min(task.routes.data[start[other]], task.most_homes[start[other]]),
            )
            if start[one] == home:
                continue
            if start.count(home) >= room or rng.random() < tuning.EXCHANGE:
                start[other] = start[one]
            start[one] = home
            self._try(Trial(tuple(start), False, tuning.PROBE_WIDTH))

    def _widen(self, mixes: bool, share: float) -> None:
        """Search again with ever wider beams, while they gain and the work allows."""
        left = self._budget * share
        while True:
            before = self._best[mixes]
            trial, work = before.found.trial, max(1, before.found.work)
            widest = min(self._level.width, self._search.widest, int(trial.width * left / work))
            if widest < 2 * trial.width:
                return
            left += self._search.work
            self._try(trial._replace(width=min(widest, trial.width * tuning.WIDENING)))
            left -= self._search.work
            if self._best[mixes] is before or self._best[mixes].price >= self._limit:
                return

    def _try(self, trial: Trial) -> None:
        search = self._search
        limit = int(self._limit * self._leniency)
        if trial.mixes in self._best:
            limit = self._best[trial.mixes].price

        def goes_on(cost: float, share: float) -> bool:
            self._progress.show(search.work / (2 * self._budget))
            # A search that is far behind its pace seldom catches up.
            pace = min(1.0, tuning.PACE_SLACK * share + tuning.HEAD_START)
            return cost * search.unit <= limit * pace + tuning.SPARE_PAIRS * search.unit

        found = search.run(trial, -(-limit // search.unit), goes_on)
        if found and (outcome := self._outcome(found, limit, 0)):
            self._best[trial.mixes] = outcome

    def _outcome(self, found: Found, limit: int, effort: int) -> _Outcome | None:
        done = completed(self._task, self._search.schedule_of(found), limit, effort)
        return done and _Outcome(self._task.price_of(done[0]), *done, found)
