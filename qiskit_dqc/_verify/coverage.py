"""Which parts of the two circuits the runs have checked, and whether that is enough."""

from __future__ import annotations

from collections.abc import Mapping

from qiskit_dqc._verify.classical import Selector, Store
from qiskit_dqc._verify.flat_ops import (
    Branch,
    Measure,
    Place,
    While,
    classical_code,
    place_title,
    walk_ops,
)
from qiskit_dqc._verify.input_check import InputCheck, SamplingSetup
from qiskit_dqc._verify.outcomes import PathExplorer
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
        self._inputs_reach_all_paths = setup.method.inputs_reach_everything or not any(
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
        reaches_all = setup.method.inputs_reach_everything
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
