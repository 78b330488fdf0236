"""One run of a circuit, along measurement outcomes that the caller picks."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

import numpy as np

from qiskit_dqc._verify import flat_ops as flat
from qiskit_dqc._verify.classical import Address, ClassicalMemory
from qiskit_dqc._verify.flat_ops import FlatOp, place_title
from qiskit_dqc._verify.prepare import FlatCircuit
from qiskit_dqc._verify.report import Undecided
from qiskit_dqc._verify.resources import ResourceLimits
from qiskit_dqc._verify.state import SimulatedState
from qiskit_dqc._verify.thresholds import MAX_ITERATIONS, NEGLIGIBLE_CHANCE
from qiskit_dqc._verify.wires import QubitsOnWires

# Takes |00> to the pair.
_PAIR = np.array([[1, 1, 0, 0], [0, 0, 1, -1], [0, 0, 1, 1], [1, -1, 0, 0]], complex) / np.sqrt(2)


class OutcomePicker(Protocol):
    def pick(self, op: flat.Measure, chance_of_one: float, iteration: int) -> int:
        """The outcome to follow. `iteration` is the highest of the `while` loops now running."""


class CircuitRun:
    """Runs one circuit on `state`.

    Attributes:
        taken: For each of the user's clbits, the outcome and its chance of every measurement.
        entered: The (place, body) of every choice that control flow made.
        read_uncertain: The (place, clbit) of every choice that read an uncertain outcome.
        ops_run: The number of ops in all blocks that ran.
        unread: By their place, the measurements with an uncertain outcome that nothing read.
    """

    def __init__(
        self,
        circuit: FlatCircuit,
        state: SimulatedState,
        variables: Mapping[Address, int],
        outcomes: OutcomePicker,
        limits: ResourceLimits,
    ) -> None:
        self._outcomes = outcomes
        self._limits = limits
        self._iteration = 0
        self.memory = ClassicalMemory([0] * circuit.num_clbits, dict(variables))
        self.qubits = QubitsOnWires(state, circuit.initial)
        self.taken: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)
        self.entered: set[tuple[flat.Place, int]] = set()
        self.read_uncertain: set[tuple[flat.Place, int]] = set()
        self.ops_run = 0
        self.unread: dict[flat.Place, flat.Measure] = {}
        self._not_yet_read: dict[int, flat.Measure] = {}
        self._block(circuit.ops)
        self.unread.update({op.place: op for op in self._not_yet_read.values()})

    def log_chance(self, num_clbits: int) -> float:
        """The log of the chance of all outcomes written to the first `num_clbits` clbits."""
        return sum(math.log(p) for c in self.taken if c < num_clbits for _, p in self.taken[c])

    def _block(self, ops: Sequence[FlatOp]) -> flat.Jump | None:
        """Run ops up to their end, or up to a jump that is left to the enclosing loop."""
        self._limits.check_time()
        self.ops_run += len(ops)
        for op in ops:
            if isinstance(op, flat.Unitary):
                self.qubits.apply(op.matrix, op.qubits)
            elif isinstance(op, flat.Measure):
                self._measure(op)
            elif isinstance(op, flat.Reset):
                self.qubits.reset(op.qubits[0])
            elif isinstance(op, flat.MakePair):
                self._pair(op)
            elif isinstance(op, flat.Assign):
                op.store.write(self.memory, op.store.read(self.memory))
                self._note_read(op.store.clbits)
            elif isinstance(op, flat.Branch):
                if (jump := self._block(op.bodies[self._select(op)])) is not None:
                    return jump
            elif isinstance(op, flat.While):
                self._while(op)
            elif isinstance(op, flat.For):
                for body in op.bodies:
                    if self._breaks(body):
                        break
            else:
                return op
        return None

    def _breaks(self, body: Sequence[FlatOp]) -> bool:
        jump = self._block(body)
        return jump is not None and jump.leaves_loop

    def _select(self, op: flat.Branch | flat.While) -> int:
        body = op.selector.pick(self.memory)
        self.entered.add((op.place, body))
        for clbit in op.selector.clbits:
            if clbit in self.taken and self.taken[clbit][-1][1] < 1 - NEGLIGIBLE_CHANCE:
                self.read_uncertain.add((op.place, clbit))
        self._note_read(op.selector.clbits)
        return body

    def _note_read(self, clbits: Iterable[int]) -> None:
        for clbit in clbits:
            self._not_yet_read.pop(clbit, None)

    def _while(self, op: flat.While) -> None:
        outer = self._iteration
        for iteration in range(1, MAX_ITERATIONS):
            self._iteration = max(outer, iteration)
            if self._select(op) != 0 or self._breaks(op.bodies[0]):
                self._iteration = outer
                return
        raise Undecided(
            f"The while loop at {place_title(op.place)} had not ended "
            f"after {MAX_ITERATIONS} iterations."
        )

    def _measure(self, op: flat.Measure) -> None:
        one = self.qubits.chance_of_one(op.qubits[0])
        outcome = self._outcomes.pick(op, one, self._iteration)
        chance = one if outcome else 1 - one
        self.qubits.collapse(op.qubits[0], outcome, chance)
        self.memory.bits[op.clbit] = outcome
        self.taken[op.clbit].append((outcome, chance))
        if (overwritten := self._not_yet_read.pop(op.clbit, None)) is not None:
            self.unread[overwritten.place] = overwritten
        if chance < 1 - NEGLIGIBLE_CHANCE:
            self._not_yet_read[op.clbit] = op

    def _pair(self, op: flat.MakePair) -> None:
        for qubit in op.qubits:
            if self.qubits.chance_of_one(qubit) > NEGLIGIBLE_CHANCE:
                raise op.not_in_zero(qubit)
        self.qubits.apply(_PAIR, op.qubits)
