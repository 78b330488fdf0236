"""Trials: one order, start and setting each, run side by side on threads."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numba
import numpy as np

from qiskit_dqc._plan.model import Homes, Step, Task
from qiskit_dqc._planners.beam.kernel import layout
from qiskit_dqc._planners.beam.kernel.layout import Ints
from qiskit_dqc._planners.beam.lookahead import Lookahead, Sight, lookahead_of
from qiskit_dqc._planners.beam.starts import on_data_qubits, tie_graph
from qiskit_dqc._planners.beam.sweep import Outcome, Setting, Sweep, load_kernel
from qiskit_dqc._planners.beam.timeline import FlatProgram, Timeline, timeline_of
from qiskit_dqc._support.memory import return_freed_memory
from qiskit_dqc._support.progress import Progress

_WORTH_A_THREAD = 4000
"""Operations times width, from which a search outlasts the Python around it."""
_HUGE = 100_000
_POLL_SECONDS = 0.1


@dataclass(frozen=True, eq=False)
class Order:
    """Operations in a legal order. It is compared by identity, to serve as a cache key."""

    operations: Ints


@dataclass(frozen=True, eq=False)
class Trial:
    order: Order
    start: Homes
    sight: Sight
    setting: Setting
    rewinds: bool = False
    """Take `start` for the last homes instead, and find the first ones by a backward search."""


@dataclass(frozen=True, eq=False)
class Finding:
    trial: Trial
    outcome: Outcome


@dataclass(eq=False)
class _Job:
    trial: Trial
    limit: int = layout.FAR
    signals: Ints = field(default_factory=lambda: np.zeros(2, np.int64))


class Bench:
    """Runs trials for one task. Their results do not depend on the number of threads."""

    def __init__(self, task: Task, progress: Progress) -> None:
        self.task, self.flat, self.progress = task, FlatProgram(task.program), progress
        self.work_done = 0.0
        self.timeline = lru_cache(4)(self._timeline)
        self.lookahead = lru_cache(4)(lookahead_of)
        self._pool = ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        # The caches refer back to this object, so nothing else would free it soon.
        self.timeline.cache_clear()
        self.lookahead.cache_clear()
        del self.timeline
        if len(self.task.program.operations) > _HUGE:
            return_freed_memory()

    def run(self, trials: Iterable[Trial], work: float, limit: int = layout.FAR) -> list[Finding]:
        """The findings that cost no more than about `limit`. `work` advances the progress bar."""
        load_kernel()
        jobs: list[_Job] = []
        results: list[Future[Finding | None] | Finding | None] = []
        try:
            for trial in trials:
                jobs.append(_Job(trial, limit))
                is_long = len(trial.order.operations) * trial.setting.width >= _WORTH_A_THREAD
                results.append(
                    self._pool.submit(self._run, jobs[-1]) if is_long else self._run(jobs[-1])
                )
            futures = [result for result in results if isinstance(result, Future)]
            while wait(futures, _POLL_SECONDS).not_done:
                shares = [j.signals[layout.PROGRESS] / len(j.trial.order.operations) for j in jobs]
                self.progress.show(self.work_done + work * float(np.mean(shares)))
        except BaseException:
            for job in jobs:
                job.signals[layout.STOP] = 1
            raise
        self.work_done += work
        self.progress.show(self.work_done)
        found = [each.result() if isinstance(each, Future) else each for each in results]
        return [finding for finding in found if finding is not None]

    def steps(self, finding: Finding) -> list[Step]:
        return self._sweep(_Job(finding.trial), finding.trial).steps(finding.outcome)

    def _timeline(self, order: Order, backward: bool, goal: Homes | None) -> Timeline:
        return timeline_of(self.flat, order.operations, backward=backward, goal=goal)

    def _sweep(self, job: _Job, trial: Trial) -> Sweep:
        goal = None if trial.rewinds else self.task.goal_from(trial.start)
        timeline = self.timeline(trial.order, trial.rewinds, goal)
        lookahead: Lookahead = self.lookahead(timeline, trial.sight)
        return Sweep(
            timeline,
            lookahead,
            self.task.routes,
            trial.start,
            trial.setting,
            job.signals,
            job.limit,
        )

    def _run(self, job: _Job) -> Finding | None:
        trial = job.trial
        if trial.rewinds:
            if (rewound := self._sweep(job, trial).run()) is None:
                return None
            forward = self.timeline(trial.order, False, None)
            early = tie_graph(forward, trial.sight.gap, half_life=forward.num_qubits)
            start = on_data_qubits(early, rewound.end, self.task.routes)
            trial = replace(trial, start=start, rewinds=False)
        outcome = self._sweep(job, trial).run()
        return None if outcome is None else Finding(trial, outcome)
