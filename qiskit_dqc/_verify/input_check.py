"""Compare the two circuits on one input, along one path of the original's outcomes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from qiskit_dqc._verify.budgets import ResourceLimits
from qiskit_dqc._verify.classical import Address
from qiskit_dqc._verify.flat_ops import Measure, Place
from qiskit_dqc._verify.outcomes import OutcomeReplay, PathExplorer, ProtocolBit
from qiskit_dqc._verify.prepare import FlatCircuit, PreparedCircuits
from qiskit_dqc._verify.report import Different, Undecided, listing
from qiskit_dqc._verify.run import CircuitRun, FinalState, OutcomePicker, SampledMethod
from qiskit_dqc._verify.thresholds import DISTANCE_ROUNDING, MAX_MAGNIFICATION, REPORTED_RANGE


class SamplingSetup(NamedTuple):
    prepared: PreparedCircuits
    method: SampledMethod
    tolerance: float
    limits: ResourceLimits

    @property
    def inputs_reach_everything(self) -> bool:
        """As for a method. It is true where there is only one input."""
        return self.prepared.zero_start or self.method.inputs_reach_everything


class InputCheck:
    """Runs the original at once. `run` then runs the distributed circuit.

    Attributes:
        entered: The choices of control flow in the original, and in the distributed circuit.
        uncertain_choices: The places of the choices that read an uncertain protocol bit.
        unread: The protocol measurements that no correction read.
        branches: How many runs of the distributed circuit have passed.
        farthest: The largest distance among them.
        deviation: The larger of that and the largest relative error of the path's amplitude.
        log_chance: The log of the path's chance in the original.
        ops_run: The number of ops in all runs.
        phases_differ: Whether some branch passed only thanks to the final measurements.
    """

    def __init__(
        self,
        setup: SamplingSetup,
        input_state: Any,
        variables: Mapping[Address, int],
        explorer: PathExplorer,
    ) -> None:
        self._prepared, self._method, tolerance, self._limits = setup
        self._input_state, self._variables = input_state, variables
        circuit = self._prepared.original
        self._want = self._simulate(circuit, explorer)
        self._wanted_state = self._want.qubits.finish(circuit.final)
        # An error of size e can grow to e / sqrt(p) in a branch of chance p.
        self.log_chance = self._want.log_chance(circuit.num_clbits)
        growth = min(-self.log_chance / 2, math.log(MAX_MAGNIFICATION))
        self._allowed = (tolerance + DISTANCE_ROUNDING) * math.exp(growth)
        self._first_state: FinalState | None = None
        self._protocol: list[tuple[Measure, int]] = []
        self.entered: tuple[set[tuple[Place, int]], ...] = (self._want.entered, set())
        self.uncertain_choices: set[Place] = set()
        self.unread: list[Measure] = []
        self.branches = 0
        self.farthest = 0.0
        self.deviation = 0.0
        self.ops_run = self._want.ops_run
        self.phases_differ = False

    @property
    def protocol_places(self) -> set[Place]:
        """The places of the protocol measurements in the last run of the distributed circuit."""
        return {op.place for op, _ in self._protocol}

    def run(self, protocol_bit: ProtocolBit) -> None:
        """Check the branch with these protocol bits, and the one with the opposite bits."""
        try:
            self._check_branch(protocol_bit)
            if self._protocol:
                self._check_branch(lambda k, clbit: 1 - protocol_bit(k, clbit))
        except Different as fault:
            miswired = self._prepared.miswired
            reason = " ".join([str(fault), *list(miswired.values())[:1], *self._bisect_failure()])
            raise Different(reason, fault.qubits, {*fault.clbits, *miswired}) from None

    def _simulate(self, circuit: FlatCircuit, outcomes: OutcomePicker) -> CircuitRun:
        state = self._method.start(self._input_state)
        return CircuitRun(circuit, state, self._variables, outcomes, self._limits)

    def _check_branch(self, protocol_bit: ProtocolBit) -> None:
        circuit = self._prepared.distributed
        user_clbits = self._prepared.original.num_clbits
        replay = OutcomeReplay(self._want.taken, user_clbits, protocol_bit)
        self._protocol = replay.protocol
        got = self._simulate(circuit, replay)
        replay.check_finished()
        self._compare_clbits(got)
        entangled = [
            q for q in got.qubits.spare(circuit.final) if got.qubits.entanglement(q) > self._allowed
        ]
        self._compare_states(got.qubits.finish(circuit.final), entangled)
        self.entered[1].update(got.entered)
        self.uncertain_choices.update(
            place for place, clbit in got.read_uncertain if clbit >= user_clbits
        )
        self.ops_run += got.ops_run
        self.branches += 1
        self.unread += [op for op in got.unread.values() if op.clbit >= user_clbits]

    def _compare_clbits(self, got: CircuitRun) -> None:
        want, size = self._want, self._prepared.original.num_clbits
        if wrong := [c for c in range(size) if want.memory.bits[c] != got.memory.bits[c]]:
            raise Different(f"The final value differs on {listing('clbit', wrong)}.", clbits=wrong)
        for name in self._prepared.captured:
            if want.memory.variables[name] != got.memory.variables[name]:
                raise Different(f"The final value of the captured variable {name!r} differs.")
        # Only the joint chance must agree: each single one depends on the order of measuring.
        error = abs(got.log_chance(size) - self.log_chance) / 2
        self.deviation = max(self.deviation, error)
        if error > self._allowed:
            gaps = {
                clbit: max(
                    abs(math.log(p / q))
                    for (_, p), (_, q) in zip(outcomes, got.taken[clbit], strict=True)
                )
                for clbit, outcomes in want.taken.items()
            }
            least = max(gaps.values(), default=0) / REPORTED_RANGE
            wrong = sorted(clbit for clbit, gap in gaps.items() if gap > least)
            raise Different(
                f"The chances of the outcomes differ on {listing('clbit', wrong)}.", clbits=wrong
            )

    def _compare_states(self, state: FinalState, entangled: list[int]) -> None:
        distance = self._wanted_state.distance(state)
        if distance > self._allowed and self._may_differ_in_phases(state):
            after_measuring = self._wanted_state.distance(state, self._prepared.measured)
            if after_measuring <= self._allowed:
                distance, self.phases_differ = after_measuring, True
        faults, qubits = [], []
        if not distance <= self._allowed:  # A NaN is a fault too.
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
        return bool(self._prepared.measured) and (
            first is None or first.distance(state) <= self._allowed
        )

    def _differing_qubits(self, state: FinalState) -> list[int]:
        gaps = np.abs(self._wanted_state.marginals() - state.marginals()).max(axis=(1, 2))
        least = max(gaps.max() / REPORTED_RANGE, DISTANCE_ROUNDING / 10)
        return [q for q, gap in zip(self._prepared.logical, gaps, strict=False) if gap > least]

    def _bisect_failure(self) -> list[str]:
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
        op, bit = failed[bad]
        return [f"It goes wrong when {op.title()} gives {bit}."]
