"""Compare two circuits on one input after another, until all their branches are covered."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from qiskit_dqc._support.wording import counted
from qiskit_dqc._verify import thresholds
from qiskit_dqc._verify.classical import Address, Selector, Store
from qiskit_dqc._verify.flat_ops import (
    Branch,
    Measure,
    Place,
    While,
    classical_code,
    place_title,
    walk_ops,
)
from qiskit_dqc._verify.fuse import fused
from qiskit_dqc._verify.input_check import InputCheck, SamplingSetup
from qiskit_dqc._verify.outcomes import PathExplorer, ProtocolPatterns
from qiskit_dqc._verify.report import PHASES_ERASED, Undecided, inputs_title
from qiskit_dqc._verify.thresholds import ROUNDS_PER_VALUE

_ORIGINAL, _DISTRIBUTED = 0, 1
_TITLES = ("original", "distributed circuit")

# Which circuit, the place of a control-flow instruction, and one of its bodies.
Choice = tuple[int, Place, int]


class Coverage:
    """Keeps track of the blocks that no run has entered, and of conditions that differ in form.

    Attributes:
        unreached: For each such block, the clbit values that are known to lead into it.
    """

    def __init__(self, setup: SamplingSetup, explorer: PathExplorer) -> None:
        self._explorer = explorer
        circuits = setup.prepared.original.ops, setup.prepared.distributed.ops
        user_clbits = setup.prepared.original.num_clbits
        self.unreached: dict[Choice, Mapping[int, int]] = {
            (which, op.place, body): op.selector.leads_to.get(body, {})
            for which, ops in enumerate(circuits)
            for op in walk_ops(ops)
            if isinstance(op, Branch | While)
            for body, inner in enumerate(op.bodies)
            if inner
        }
        self._inputs_reach_all_paths = setup.inputs_reach_everything or not any(
            isinstance(op, Measure) for op in walk_ops(circuits[_ORIGINAL])
        )
        self._loop_has_store = any(
            isinstance(code, Store)
            for op in walk_ops([*circuits[_ORIGINAL], *circuits[_DISTRIBUTED]])
            if isinstance(op, While)
            for _, code in classical_code(op.bodies[0])
        )
        codes = [list(classical_code(ops)) for ops in circuits]
        on_protocol = [
            (place, code)
            for place, code in codes[_DISTRIBUTED]
            if any(clbit >= user_clbits for clbit in code.clbits)
        ]
        self._corrections = {place for place, _ in on_protocol}
        self._corrections_reached: set[Place] = set()
        # On inputs of few basis states, an outcome that looks certain may not be.
        reaches_all = setup.inputs_reach_everything
        self._uncertain_choices = set() if reaches_all else set(self._corrections)
        self._stores_protocol_bits = any(isinstance(code, Store) for _, code in on_protocol)
        self._joins_protocol_bits = any(len(code.clbits) > 1 for _, code in on_protocol)
        self._depends_on_path = bool(codes[_ORIGINAL]) or len(on_protocol) < len(
            codes[_DISTRIBUTED]
        )
        forms = [{code.form for _, code in listed} for listed in codes]
        # Code that only one circuit has, and that reads a variable or several of the user's clbits.
        self._unmatched_code = [
            (which, place, code)
            for which, listed in enumerate(codes)
            for place, code in listed
            if code.form not in forms[1 - which]
            and (code.variables or sum(clbit < user_clbits for clbit in code.clbits) > 1)
        ]

    def record(self, check: InputCheck) -> None:
        for which, entered in enumerate(check.entered):
            for place, body in entered:
                self.unreached.pop((which, place, body), None)
        reached = {place for place, _ in check.entered[_DISTRIBUTED]}
        self._corrections_reached |= self._corrections & reached
        self._uncertain_choices |= check.uncertain_choices

    @property
    def saw_all_paths(self) -> bool:
        """Whether every path was taken, as far into `while` loops as the search goes."""
        return self._inputs_reach_all_paths and self._explorer.exhausted

    @property
    def gains_from_more_rounds(self) -> bool:
        """Whether further rounds could show a fault that needs several blocks or bits to meet."""
        if self._joins_protocol_bits or self._stores_protocol_bits:
            return True
        unreached = {place for which, place, _ in self.unreached if which == _DISTRIBUTED}
        if unreached & self._corrections_reached:
            return True
        return self._depends_on_path and not self._no_path_is_left()

    def unchecked(self, rounds: int) -> str | None:
        """What is still unchecked after `rounds` rounds, and so forbids "equivalent"."""
        for which, place, body in self.unreached:
            if self._may_run(which, place):
                return (
                    f"No run of {rounds} entered block {body} of {place_title(place)} in the "
                    f"{_TITLES[which]}, so it is unchecked."
                )
        if self._no_path_is_left():
            return None
        for which, place, code in self._unmatched_code:
            if code.variables or rounds < ROUNDS_PER_VALUE << len(code.clbits):
                kind = "condition" if isinstance(code, Selector) else "store"
                return (
                    f"The {kind} at {place_title(place)} in the {_TITLES[which]} is not in the "
                    f"{_TITLES[1 - which]}, and {rounds} runs could not try all values that it "
                    "reads."
                )
        return None

    def _no_path_is_left(self) -> bool:
        return self.saw_all_paths and not self._explorer.cut_a_loop_short

    def _may_run(self, which: int, place: Place) -> bool:
        """Whether a block that no run entered might run on a path or a branch that none took."""
        if not self.saw_all_paths or (self._explorer.cut_a_loop_short and self._loop_has_store):
            return True
        if which == _ORIGINAL:
            return False
        enclosing = {place[:depth] for depth in range(1, len(place) + 1)}
        return self._stores_protocol_bits or bool(enclosing & self._uncertain_choices)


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
        inputs = f"{counted(self._rounds, 'input')} {method.inputs_description}"
        if self._setup.prepared.zero_start:
            inputs = inputs_title(zero_start=True)
        lines = [
            f"{method.name}: final states within {self.farthest:.2g} of each other on {inputs}"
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
        if not self._setup.inputs_reach_everything:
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
        if self._setup.prepared.zero_start:
            input_state = method.zero_input()
        else:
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
        if check.unread and not self._setup.inputs_reach_everything:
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
