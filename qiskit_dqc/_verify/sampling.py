"""Compare two circuits in rounds of trials, until all their branches are covered."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from qiskit_dqc._verify.classical import Address
from qiskit_dqc._verify.coverage import MOST_ROUNDS, Coverage
from qiskit_dqc._verify.fuse import fused_side
from qiskit_dqc._verify.outcomes import (
    CODE_LENGTH,
    SEARCHED_ITERATIONS,
    Explorer,
    ProtocolCode,
)
from qiskit_dqc._verify.report import Undecided, counted
from qiskit_dqc._verify.steps import Measure, Place
from qiskit_dqc._verify.trial import ROUNDING, Setting, Trial

_LEAST_PATHS = 8
_ROUNDS_ON_SUSPICION = 12
# Control flow gets up to this many rounds on a statevector, while steps times amplitudes allow.
_ROUNDS_WHILE_CHEAP = 64
_CHEAP_WORK = 2**28
# Below this width, the time of a step is spent in Python.
_LEAST_COSTED_WIDTH = 13
# How far the mean over a sample of paths may exceed the tolerance, which bounds that over all.
_SAMPLING_MARGIN = 4


class Sampler:
    """Each round draws a new input, takes a new path, and checks two opposite protocol branches."""

    def __init__(self, setting: Setting, rng: np.random.Generator) -> None:
        problem = setting.problem
        sides = fused_side(problem.original), fused_side(problem.distributed)
        self._setting = setting._replace(
            problem=replace(problem, original=sides[0], distributed=sides[1])
        )
        self._rng = rng
        self._explorer = Explorer(rng)
        self._code = ProtocolCode(rng)
        self._coverage = Coverage(self._setting, self._explorer)
        self._protocol_places: set[Place] = set()
        self._deviations: list[tuple[float, float]] = []
        self._steps_run = 0
        self._uncorrected: Measure | None = None
        self._rounds = 0
        self._branches = 0
        self._farthest = ROUNDING
        self._phases_differ = False

    def compare(self) -> None:
        """Return if the circuits agree. Otherwise raise `Different` or `Undecided`."""
        while self._wants_round():
            self._round()
        while (gap := self._coverage.gap(self._rounds)) is not None:
            if self._rounds >= MOST_ROUNDS:
                raise Undecided(gap)
            self._round()
        self._check_mean_deviation()
        if self._uncorrected is not None:
            raise Undecided(
                f"No correction reads {self._uncorrected.title()}. None of {self._rounds} inputs "
                "showed a difference: either its effect is within the tolerance, or inputs of so "
                "few basis states miss it."
            )

    def checked(self) -> list[str]:
        """What the rounds so far have shown."""
        if not self._rounds:
            return []
        method, explorer = self._setting.method, self._explorer
        lines = [
            f"{method.name}: final states within {self._farthest:.2g} of each other on "
            f"{counted(self._rounds, 'input')} {method.describe_inputs()}"
        ]
        if self._branches > self._rounds:
            lines.append(
                f"{self._branches} protocol branches: on each input, every protocol measurement "
                "that ran gave both its outcomes"
            )
        if explorer.has_forked:
            loops = f" up to {SEARCHED_ITERATIONS} iterations of a while loop"
            extent = "all" if self._coverage.saw_all_paths else "a sample of the"
            lines.append(
                f"{counted(explorer.paths, 'path')} with equal chances and clbits: {extent} "
                f"outcomes of the original's measurements{loops * explorer.cut_a_loop_short}"
            )
        if self._coverage.unreached and self._coverage.saw_all_paths:
            lines.append(f"no such path enters {counted(len(self._coverage.unreached), 'block')}")
        if self._phases_differ:
            lines.append("the states differ in phases that the final measurements erase")
        return lines

    def _wants_round(self) -> bool:
        method, coverage = self._setting.method, self._coverage
        least = _LEAST_PATHS if self._uncorrected is None else _ROUNDS_ON_SUSPICION
        if self._rounds < method.rounds:
            return True
        if not method.inputs_reach_everything:
            return self._rounds < least
        if self._rounds < least and not coverage.saw_all_paths:
            return True
        work = self._steps_run << max(len(self._setting.problem.logical), _LEAST_COSTED_WIDTH)
        return (
            coverage.gains_from_more and self._rounds < _ROUNDS_WHILE_CHEAP and work < _CHEAP_WORK
        )

    def _check_mean_deviation(self) -> None:
        """An unlikely path may magnify an error, but not all paths can."""
        log_chances, deviations = np.array(self._deviations).T
        mean = np.sqrt(np.average(deviations**2, weights=np.exp(log_chances - log_chances.max())))
        if mean > _SAMPLING_MARGIN * (self._setting.tolerance + ROUNDING):
            raise Undecided(
                f"The circuits differ by {mean:.2g} on average over {self._rounds} runs, far above "
                f"the tolerance of {self._setting.tolerance:g}, though no single path is likely "
                "enough to prove it."
            )

    def _round(self) -> None:
        explorer, method = self._explorer, self._setting.method
        if self._rounds % CODE_LENGTH == 0:
            self._code = ProtocolCode(self._rng)
        explorer.begin(self._wishes())
        variables: dict[Address, int] = {
            name: sum(explorer.fork((name, i)) << i for i in range(width))
            for name, width in self._setting.problem.inputs
        }
        trial = Trial(
            self._setting, method.draw_input(self._rng, self._rounds), variables, explorer
        )
        trial.check(partial(self._code.bit, round_number=self._rounds))
        # Later paths may miss these measurements, so they get all bits of their codewords here.
        if explorer.has_forked and not trial.protocol_places <= self._protocol_places:
            self._protocol_places |= trial.protocol_places
            for offset in range(1, CODE_LENGTH):
                trial.check(partial(self._code.bit, round_number=self._rounds + offset))
        explorer.end()
        self._coverage.record(trial)
        self._deviations.append((trial.log_chance, trial.deviation))
        self._steps_run += trial.steps_run
        if trial.unread and not method.inputs_reach_everything:
            self._uncorrected = trial.unread[0]
        self._rounds += 1
        self._branches += trial.branches
        self._farthest = max(self._farthest, trial.farthest)
        self._phases_differ |= trial.phases_differ

    def _wishes(self) -> dict[int, int]:
        """Clbit values that lead into blocks that no run has entered yet."""
        wanted = list(self._coverage.unreached.values()) if self._rounds else []
        wishes: dict[int, int] = {}
        for index in self._rng.permutation(len(wanted)):
            wishes.update(wanted[index])
        return wishes
