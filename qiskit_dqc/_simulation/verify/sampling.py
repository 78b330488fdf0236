"""Compare two circuits in rounds of trials, until all their branches are covered."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from qiskit_dqc._simulation.verify.fuse import fused_side
from qiskit_dqc._simulation.verify.outcomes import (
    CODE_LENGTH,
    SEARCHED_ITERATIONS,
    Explorer,
    ProtocolCode,
)
from qiskit_dqc._simulation.verify.report import Undecided, counted
from qiskit_dqc._simulation.verify.steps import (
    Branch,
    Measure,
    Place,
    While,
    every_step,
    place_title,
)
from qiskit_dqc._simulation.verify.trial import ROUNDING, Setting, Trial

_LEAST_PATHS = 8
_ROUNDS_ON_SUSPICION = 12
_MOST_ROUNDS = 512

# The side (0 is the original), the place of a control-flow instruction, and one of its bodies.
Choice = tuple[int, Place, int]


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
        self._unreached: dict[Choice, Mapping[int, int]] = {
            (number, step.place, body): step.selector.leads_to.get(body, {})
            for number, side in enumerate(sides)
            for step in every_step(side.steps)
            if isinstance(step, Branch | While)
            for body, steps in enumerate(step.bodies)
            if steps
        }
        self._uncorrected: Measure | None = None
        self._rounds = 0
        self._branches = 0
        self._farthest = ROUNDING
        self._phases_differ = False

    def compare(self) -> None:
        """Return if the circuits agree. Otherwise raise `Different` or `Undecided`."""
        while not self._is_done():
            if self._rounds == _MOST_ROUNDS:
                side, place, body = next(iter(self._unreached))
                raise Undecided(
                    f"No run of {self._rounds} entered block {body} of {place_title(place)} in the "
                    f"{('original', 'distributed circuit')[side]}, so it is unchecked."
                )
            self._round()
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
            extent = "all" if self._saw_all_paths() else "a sample of the"
            lines.append(
                f"{counted(explorer.paths, 'path')} with equal chances and clbits: {extent} "
                f"outcomes of the original's measurements{loops * explorer.cut_a_loop_short}"
            )
        if self._unreached and self._saw_all_paths():
            lines.append(f"no such path enters {counted(len(self._unreached), 'block')}")
        if self._phases_differ:
            lines.append("the states differ in phases that the final measurements erase")
        return lines

    def _saw_all_paths(self) -> bool:
        return self._setting.method.inputs_reach_everything and self._explorer.exhausted

    def _is_done(self) -> bool:
        if self._rounds < self._setting.method.rounds:
            return False
        if self._saw_all_paths():
            return True
        least = _LEAST_PATHS if self._uncorrected is None else _ROUNDS_ON_SUSPICION
        return not self._unreached and self._rounds >= least

    def _round(self) -> None:
        explorer, method = self._explorer, self._setting.method
        if self._rounds % CODE_LENGTH == 0:
            self._code = ProtocolCode(self._rng)
        explorer.begin(self._wishes())
        variables = {
            name: sum(explorer.fork((name, i)) << i for i in range(width))
            for name, width in self._setting.problem.inputs
        }
        trial = Trial(
            self._setting, method.draw_input(self._rng, self._rounds), variables, explorer
        )
        trial.check(partial(self._code.bit, round_number=self._rounds))
        explorer.end()
        for side, entered in enumerate(trial.entered):
            for place, body in entered:
                self._unreached.pop((side, place, body), None)
        if trial.unread and not method.inputs_reach_everything:
            self._uncorrected = trial.unread[0]
        self._rounds += 1
        self._branches += trial.branches
        self._farthest = max(self._farthest, trial.farthest)
        self._phases_differ |= trial.phases_differ

    def _wishes(self) -> dict[int, int]:
        """Clbit values that lead into blocks that no run has entered yet."""
        wanted = list(self._unreached.values()) if self._rounds else []
        wishes: dict[int, int] = {}
        for index in self._rng.permutation(len(wanted)):
            wishes.update(wanted[index])
        return wishes
