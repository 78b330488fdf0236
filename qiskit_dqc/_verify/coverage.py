"""Which parts of the two circuits the runs have checked, and whether that is enough."""

from __future__ import annotations

from collections.abc import Mapping

from qiskit_dqc._verify.classical import Selector, Store
from qiskit_dqc._verify.outcomes import Explorer
from qiskit_dqc._verify.steps import (
    Branch,
    Measure,
    Place,
    While,
    classical_code,
    every_step,
    place_title,
)
from qiskit_dqc._verify.trial import Setting, Trial

MOST_ROUNDS = 512
# A random sample of this size per value misses one with a chance of about 1e-7.
_ROUNDS_PER_VALUE = 16
_SIDES = ("original", "distributed circuit")

# The side (0 is the original), the place of a control-flow instruction, and one of its bodies.
Choice = tuple[int, Place, int]


class Coverage:
    """Keeps track of the blocks that no run has entered, and of conditions that differ in form.

    Attributes:
        unreached: For each such block, the clbit values that are known to lead into it.
    """

    def __init__(self, setting: Setting, explorer: Explorer) -> None:
        self._explorer = explorer
        sides = setting.problem.original.steps, setting.problem.distributed.steps
        user_clbits = setting.problem.original.num_clbits
        self.unreached: dict[Choice, Mapping[int, int]] = {
            (side, step.place, body): step.selector.leads_to.get(body, {})
            for side, steps in enumerate(sides)
            for step in every_step(steps)
            if isinstance(step, Branch | While)
            for body, inner in enumerate(step.bodies)
            if inner
        }
        self._inputs_reach_all_paths = setting.method.inputs_reach_everything or not any(
            isinstance(step, Measure) for step in every_step(sides[0])
        )
        self._loop_has_store = any(
            isinstance(code, Store)
            for step in every_step([*sides[0], *sides[1]])
            if isinstance(step, While)
            for _, code in classical_code(step.bodies[0])
        )
        codes = [list(classical_code(steps)) for steps in sides]
        on_protocol = [
            (place, code) for place, code in codes[1] if max(code.clbits, default=-1) >= user_clbits
        ]
        self._corrections = {place for place, _ in on_protocol}
        self._corrections_met: set[Place] = set()
        # On inputs of few basis states, an outcome that looks certain may not be.
        self._read_protocol = set(
            () if setting.method.inputs_reach_everything else self._corrections
        )
        self._stores_protocol = any(isinstance(code, Store) for _, code in on_protocol)
        self._joins_protocol_bits = any(len(code.clbits) > 1 for _, code in on_protocol)
        self._depends_on_path = bool(codes[0]) or len(on_protocol) < len(codes[1])
        forms = [{code.form for _, code in listed} for listed in codes]
        self._unshared = [
            (side, place, code)
            for side, listed in enumerate(codes)
            for place, code in listed
            if code.form not in forms[1 - side]
            and (code.variables or sum(clbit < user_clbits for clbit in code.clbits) > 1)
        ]

    def record(self, trial: Trial) -> None:
        for side, entered in enumerate(trial.entered):
            for place, body in entered:
                self.unreached.pop((side, place, body), None)
        self._corrections_met |= self._corrections & {place for place, _ in trial.entered[1]}
        self._read_protocol |= trial.read_protocol

    @property
    def saw_all_paths(self) -> bool:
        """Whether every path was taken, as far into `while` loops as the search goes."""
        return self._inputs_reach_all_paths and self._explorer.exhausted

    @property
    def gains_from_more(self) -> bool:
        """Whether further rounds could show a fault that needs several blocks or bits to meet."""
        if self._joins_protocol_bits or self._stores_protocol:
            return True
        if any(side == 1 and place in self._corrections_met for side, place, _ in self.unreached):
            return True
        return self._depends_on_path and not self._no_path_is_left()

    def gap(self, rounds: int) -> str | None:
        """What is still unchecked after `rounds` rounds, and so forbids "equivalent"."""
        for side, place, body in self.unreached:
            if self._may_run(side, place):
                return (
                    f"No run of {rounds} entered block {body} of {place_title(place)} in the "
                    f"{_SIDES[side]}, so it is unchecked."
                )
        for side, place, code in () if self._no_path_is_left() else self._unshared:
            if code.variables or rounds < _ROUNDS_PER_VALUE << len(code.clbits):
                kind = "condition" if isinstance(code, Selector) else "store"
                return (
                    f"The {kind} at {place_title(place)} in the {_SIDES[side]} is not in the "
                    f"{_SIDES[1 - side]}, and {rounds} runs could not try all values that it reads."
                )
        return None

    def _no_path_is_left(self) -> bool:
        return self.saw_all_paths and not self._explorer.cut_a_loop_short

    def _may_run(self, side: int, place: Place) -> bool:
        """Whether a block that no run entered might run on a path or a branch that none took."""
        if not self.saw_all_paths or (self._explorer.cut_a_loop_short and self._loop_has_store):
            return True
        around = (place[:depth] for depth in range(1, len(place) + 1))
        return side == 1 and (self._stores_protocol or not self._read_protocol.isdisjoint(around))
