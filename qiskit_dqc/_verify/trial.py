"""One input and one path through the original, and the distributed circuit held against them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from qiskit_dqc._verify.budget import Budget
from qiskit_dqc._verify.classical import Address, Memory
from qiskit_dqc._verify.outcomes import Explorer, ProtocolBit, Replay
from qiskit_dqc._verify.problem import Problem
from qiskit_dqc._verify.report import Different, Undecided, listing
from qiskit_dqc._verify.run import Run
from qiskit_dqc._verify.state import FinalState, State
from qiskit_dqc._verify.steps import Measure, Place

# What rounding can add to a distance: it is the square root of a difference of overlaps.
ROUNDING = 1e-6
_MOST_MAGNIFICATION = 32


class Method(Protocol):
    """An Aer method with the inputs that suit it."""

    name: str
    rounds: int
    # Whether every outcome that some input allows is possible on each of these inputs.
    inputs_reach_everything: bool

    def draw_input(self, rng: np.random.Generator, number: int) -> Any: ...

    def start(self, drawn: Any) -> State: ...

    def describe_inputs(self) -> str: ...


class Setting(NamedTuple):
    problem: Problem
    method: Method
    tolerance: float
    budget: Budget


class Trial:
    """Runs the original at once. `check` then runs the distributed circuit.

    Attributes:
        entered: The choices of control flow in the original, and in the distributed circuit.
        read_protocol: The places of the choices that read a protocol bit which was not certain.
        unread: The protocol measurements that no correction read.
        branches: How many runs of the distributed circuit have passed.
        farthest: The largest distance among them.
        deviation: The same, or the largest relative error of the path's amplitude if that is more.
        log_chance: The log of the path's chance in the original.
        steps_run: The number of steps in all runs.
        phases_differ: Whether some passed only thanks to the final measurements.
    """

    def __init__(
        self, setting: Setting, drawn: Any, variables: Mapping[Address, int], explorer: Explorer
    ) -> None:
        self._problem, self._method, tolerance, self._budget = setting
        self._drawn, self._variables = drawn, variables
        side = self._problem.original
        memory = Memory([0] * side.num_clbits, dict(variables))
        self._want = Run(side, self._method.start(drawn), memory, explorer, self._budget)
        self._wanted_state = self._want.qubits.finish(side.final)
        # An error of size e can grow to e / sqrt(p) in a branch of chance p.
        self.log_chance = self._want.log_chance(side.num_clbits)
        growth = min(-self.log_chance / 2, math.log(_MOST_MAGNIFICATION))
        self._allowed = (tolerance + ROUNDING) * math.exp(growth)
        self._first_state: FinalState | None = None
        self._protocol: list[tuple[Measure, int]] = []
        self.entered: tuple[set[tuple[Place, int]], ...] = (self._want.entered, set())
        self.read_protocol: set[Place] = set()
        self.unread: list[Measure] = []
        self.branches = 0
        self.farthest = 0.0
        self.deviation = 0.0
        self.steps_run = self._want.steps_run
        self.phases_differ = False

    @property
    def protocol_places(self) -> set[Place]:
        """The places of the protocol measurements in the last run of the distributed circuit."""
        return {step.place for step, _ in self._protocol}

    def check(self, protocol_bit: ProtocolBit) -> None:
        """Check the branch with these protocol bits, and the one with the opposite bits."""
        try:
            self._check_branch(protocol_bit)
            if self._protocol:
                self._check_branch(lambda k, clbit: 1 - protocol_bit(k, clbit))
        except Different as fault:
            miswired = self._problem.miswired
            reason = " ".join([str(fault), *list(miswired.values())[:1], *self._blame()])
            raise Different(reason, fault.qubits, {*fault.clbits, *miswired}) from None

    def _check_branch(self, protocol_bit: ProtocolBit) -> None:
        side = self._problem.distributed
        user_clbits = self._problem.original.num_clbits
        replay = Replay(self._want.taken, user_clbits, protocol_bit)
        self._protocol = replay.protocol
        memory = Memory([0] * side.num_clbits, dict(self._variables))
        got = Run(side, self._method.start(self._drawn), memory, replay, self._budget)
        replay.check_finished()
        self._compare_clbits(got)
        entangled = [
            q for q in got.qubits.spare(side.final) if got.qubits.entanglement(q) > self._allowed
        ]
        self._compare_states(got.qubits.finish(side.final), entangled)
        self.entered[1].update(got.entered)
        self.read_protocol.update(place for place, clbit in got.read_open if clbit >= user_clbits)
        self.steps_run += got.steps_run
        self.branches += 1
        self.unread += [step for step in got.unread.values() if step.clbit >= user_clbits]

    def _compare_clbits(self, got: Run) -> None:
        want, size = self._want, self._problem.original.num_clbits
        if wrong := [c for c in range(size) if want.memory.bits[c] != got.memory.bits[c]]:
            raise Different(f"The final value differs on {listing('clbit', wrong)}.", clbits=wrong)
        for name in self._problem.captured:
            if want.memory.variables[name] != got.memory.variables[name]:
                raise Different(f"The final value of the captured variable {name!r} differs.")
        # Only the joint chance must agree: each single one depends on the order of measuring.
        error = abs(got.log_chance(size) - self.log_chance) / 2
        self.deviation = max(self.deviation, error)
        if error > self._allowed:
            gaps = {
                clbit: max(
                    abs(math.log(p / q))
                    for (_, p), (_, q) in zip(mine, got.taken[clbit], strict=True)
                )
                for clbit, mine in want.taken.items()
            }
            wrong = sorted(c for c, gap in gaps.items() if gap > max(gaps.values()) / 1000)
            raise Different(
                f"The chances of the outcomes differ on {listing('clbit', wrong)}.", clbits=wrong
            )

    def _compare_states(self, state: FinalState, entangled: list[int]) -> None:
        distance = self._wanted_state.distance(state)
        if distance > self._allowed and self._may_differ_in_phases(state):
            after_measuring = self._wanted_state.distance(state, self._problem.measured)
            if after_measuring <= self._allowed:
                distance, self.phases_differ = after_measuring, True
        faults, qubits = [], []
        if not distance <= self._allowed:
            qubits = self._differing_qubits(state)
            where = f"on {listing('logical qubit', qubits)}" if qubits else "in joint phases"
            faults.append(f"The final state differs {where}, by a distance of {distance:.2g}.")
        if entangled:
            faults.append(f"Entanglement is left on {listing('spare qubit', entangled)}.")
        if faults:
            raise Different(" ".join(faults), qubits)
        self.farthest = max(self.farthest, distance)
        self.deviation = max(self.deviation, distance)
        self._first_state = self._first_state or state

    def _may_differ_in_phases(self, state: FinalState) -> bool:
        """Optimisers remove diagonal gates before final measurements, in all branches alike."""
        first = self._first_state
        return bool(self._problem.measured) and (
            first is None or first.distance(state) <= self._allowed
        )

    def _differing_qubits(self, state: FinalState) -> list[int]:
        gaps = np.abs(self._wanted_state.marginals() - state.marginals()).max(axis=(1, 2))
        least = max(gaps.max() / 1000, 1e-7)
        return [q for q, gap in zip(self._problem.logical, gaps, strict=False) if gap > least]

    def _blame(self) -> list[str]:
        """Bisect from a failed branch towards its complement, to the outcome that breaks it."""
        failed = self._protocol
        bits = [bit for _, bit in failed]

        def passes(flipped: int) -> bool:
            try:
                self._check_branch(lambda k, _: bits[k] ^ (k < flipped) if k < len(bits) else 0)
            except Different:
                return False
            return True

        bad, good = 0, len(bits)
        try:
            if not bits or not passes(good):
                return []
            while good - bad > 1:
                middle = (bad + good) // 2
                bad, good = (bad, middle) if passes(middle) else (middle, good)
        except Undecided:
            return []
        step, bit = failed[bad]
        return [f"It goes wrong when {step.title()} gives {bit}."]
