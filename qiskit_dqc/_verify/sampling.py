"""Compare two circuits on one input after another, until all their branches are covered."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from qiskit_dqc._support.wording import counted
from qiskit_dqc._verify import thresholds
from qiskit_dqc._verify.classical import Address
from qiskit_dqc._verify.coverage import Coverage
from qiskit_dqc._verify.flat_ops import Measure, Place
from qiskit_dqc._verify.fuse import fused
from qiskit_dqc._verify.input_check import InputCheck, SamplingSetup
from qiskit_dqc._verify.outcomes import PathExplorer, ProtocolPatterns
from qiskit_dqc._verify.report import PHASES_ERASED, Undecided


class SampledComparison:
    """Each round draws a new input, takes a new path, and checks two opposite protocol branches."""

    def __init__(self, setup: SamplingSetup, rng: np.random.Generator) -> None:
        original = setup.prepared.original.rewritten(fused)
        distributed = setup.prepared.distributed.rewritten(fused)
        prepared = replace(setup.prepared, original=original, distributed=distributed)
        self._setup = setup._replace(prepared=prepared)
        self._rng = rng
        self._explorer = PathExplorer(rng)
        self._patterns = ProtocolPatterns(rng)
        self._coverage = Coverage(self._setup, self._explorer)
        self._protocol_places: set[Place] = set()
        self._deviations: list[tuple[float, float]] = []
        self._ops_run = 0
        self._uncorrected: Measure | None = None
        self._rounds = 0
        self._branches = 0
        self.farthest = thresholds.DISTANCE_ROUNDING
        self._phases_differ = False

    def compare(self) -> None:
        """Return if the circuits agree. Otherwise raise `Different` or `Undecided`."""
        while self._wants_round():
            self._round()
        while (unchecked := self._coverage.unchecked(self._rounds)) is not None:
            if self._rounds >= thresholds.MAX_ROUNDS:
                raise Undecided(unchecked)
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
        method, explorer = self._setup.method, self._explorer
        lines = [
            f"{method.name}: final states within {self.farthest:.2g} of each other on "
            f"{counted(self._rounds, 'input')} {method.inputs_description}"
        ]
        if self._branches > self._rounds:
            lines.append(
                f"{self._branches} protocol branches: on each input, every protocol measurement "
                "that ran gave both its outcomes"
            )
        if explorer.has_forked:
            depth = ""
            if explorer.cut_a_loop_short:
                depth = f" up to {thresholds.SEARCHED_ITERATIONS} iterations of a while loop"
            extent = "all" if self._coverage.saw_all_paths else "a sample of the"
            lines.append(
                f"{counted(explorer.paths, 'path')} with equal chances and clbits: {extent} "
                f"outcomes of the original's measurements{depth}"
            )
        if self._coverage.unreached and self._coverage.saw_all_paths:
            lines.append(f"no such path enters {counted(len(self._coverage.unreached), 'block')}")
        if self._phases_differ:
            lines.append(PHASES_ERASED)
        return lines

    def _wants_round(self) -> bool:
        method, coverage = self._setup.method, self._coverage
        if self._rounds < method.rounds:
            return True
        if not method.inputs_reach_everything:
            if self._uncorrected is not None:
                return self._rounds < thresholds.ROUNDS_WITH_UNREAD_OUTCOME
            return self._rounds < thresholds.MIN_PATHS
        if self._rounds < thresholds.MIN_PATHS and not coverage.saw_all_paths:
            return True
        work = self._ops_run << max(len(self._setup.prepared.logical), thresholds.MIN_COSTED_WIDTH)
        return (
            coverage.gains_from_more_rounds
            and self._rounds < thresholds.ROUNDS_WHILE_CHEAP
            and work < thresholds.CHEAP_SAMPLING_WORK
        )

    def _check_mean_deviation(self) -> None:
        """An unlikely path has a wider tolerance, so also bound the mean error over all paths."""
        log_chances, deviations = np.array(self._deviations).T
        mean = np.sqrt(np.average(deviations**2, weights=np.exp(log_chances - log_chances.max())))
        allowed = self._setup.tolerance + thresholds.DISTANCE_ROUNDING
        if mean > thresholds.SAMPLING_MARGIN * allowed:
            raise Undecided(
                f"The circuits differ by {mean:.2g} on average over {self._rounds} runs, far above "
                f"the tolerance of {self._setup.tolerance:g}, though no single path is likely "
                "enough to prove it."
            )

    def _round(self) -> None:
        explorer, method = self._explorer, self._setup.method
        if self._rounds % thresholds.PATTERN_LENGTH == 0:
            self._patterns = ProtocolPatterns(self._rng)
        explorer.begin(self._preferred_values())
        variables: dict[Address, int] = {
            name: sum(explorer.fork((name, i)) << i for i in range(width))
            for name, width in self._setup.prepared.inputs
        }
        input_state = method.draw_input(self._rng, self._rounds)
        check = InputCheck(self._setup, input_state, variables, explorer)
        check.run(partial(self._patterns.bit, round_number=self._rounds))
        # Later paths may miss these measurements, so they get all bits of their patterns here.
        if explorer.has_forked and not check.protocol_places <= self._protocol_places:
            self._protocol_places |= check.protocol_places
            for offset in range(1, thresholds.PATTERN_LENGTH):
                check.run(partial(self._patterns.bit, round_number=self._rounds + offset))
        explorer.end()
        self._coverage.record(check)
        self._deviations.append((check.log_chance, check.deviation))
        self._ops_run += check.ops_run
        if check.unread and not method.inputs_reach_everything:
            self._uncorrected = check.unread[0]
        self._rounds += 1
        self._branches += check.branches
        self.farthest = max(self.farthest, check.farthest)
        self._phases_differ |= check.phases_differ

    def _preferred_values(self) -> dict[int, int]:
        """Clbit values that lead into blocks that no run has entered yet."""
        wanted = list(self._coverage.unreached.values()) if self._rounds else []
        preferred: dict[int, int] = {}
        for index in self._rng.permutation(len(wanted)):
            preferred.update(wanted[index])
        return preferred
