"""One run of a circuit, along measurement outcomes that the caller picks."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from qiskit_dqc._verify.budget import Budget
from qiskit_dqc._verify.classical import Memory
from qiskit_dqc._verify.problem import Side
from qiskit_dqc._verify.qubits import Qubits
from qiskit_dqc._verify.report import Undecided
from qiskit_dqc._verify.state import State
from qiskit_dqc._verify.steps import (
    Apply,
    Assign,
    Branch,
    For,
    Jump,
    Measure,
    Pair,
    Place,
    Reset,
    Step,
    While,
    place_title,
)

_MAX_ITERATIONS = 10_000
_ROUNDING = 1e-8
# Takes |00> to the pair.
_PAIR = np.array([[1, 1, 0, 0], [0, 0, 1, -1], [0, 0, 1, 1], [1, -1, 0, 0]], complex) / np.sqrt(2)


class Outcomes(Protocol):
    def pick(self, step: Measure, chance_of_one: float, iteration: int) -> int:
        """The outcome to follow. `iteration` is the highest of the `while` loops now running."""


class Run:
    """Runs one side on `state`.

    Attributes:
        taken: For each of the user's clbits, the outcome and its chance of every measurement.
        entered: The (place, body) of every choice that control flow made.
        read_open: The (place, clbit) of every choice that read an outcome which was not certain.
        steps_run: The number of steps in all blocks that ran.
        unread: By their place, the measurements with an open outcome that nothing went on to read.
    """

    def __init__(
        self, side: Side, state: State, memory: Memory, outcomes: Outcomes, budget: Budget
    ) -> None:
        self._outcomes = outcomes
        self._budget = budget
        self._iteration = 0
        self.memory = memory
        self.qubits = Qubits(state, side.initial)
        self.taken: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)
        self.entered: set[tuple[Place, int]] = set()
        self.read_open: set[tuple[Place, int]] = set()
        self.steps_run = 0
        self.unread: dict[Place, Measure] = {}
        self._awaiting: dict[int, Measure] = {}
        self._block(side.steps)
        self.unread.update({step.place: step for step in self._awaiting.values()})

    def log_chance(self, num_clbits: int) -> float:
        """The log of the chance of all outcomes written to the first `num_clbits` clbits."""
        return sum(math.log(p) for c in self.taken if c < num_clbits for _, p in self.taken[c])

    def _block(self, steps: Sequence[Step]) -> Jump | None:
        """Run steps up to their end, or up to a jump that is left to the enclosing loop."""
        self._budget.check_time()
        self.steps_run += len(steps)
        for step in steps:
            if isinstance(step, Apply):
                self.qubits.apply(step.matrix, step.qubits)
            elif isinstance(step, Measure):
                self._measure(step)
            elif isinstance(step, Reset):
                self.qubits.reset(step.qubits[0])
            elif isinstance(step, Pair):
                self._pair(step)
            elif isinstance(step, Assign):
                step.store.write(self.memory, step.store.read(self.memory))
                self._note_read(step.store.clbits)
            elif isinstance(step, Branch):
                if (jump := self._block(step.bodies[self._select(step)])) is not None:
                    return jump
            elif isinstance(step, While):
                self._while(step)
            elif isinstance(step, For):
                for body in step.bodies:
                    if self._breaks(body):
                        break
            else:
                return step
        return None

    def _breaks(self, body: Sequence[Step]) -> bool:
        jump = self._block(body)
        return jump is not None and jump.leaves_loop

    def _select(self, step: Branch | While) -> int:
        body = step.selector.pick(self.memory)
        self.entered.add((step.place, body))
        for clbit in step.selector.clbits:
            if clbit in self.taken and self.taken[clbit][-1][1] < 1 - _ROUNDING:
                self.read_open.add((step.place, clbit))
        self._note_read(step.selector.clbits)
        return body

    def _note_read(self, clbits: Iterable[int]) -> None:
        for clbit in clbits:
            self._awaiting.pop(clbit, None)

    def _while(self, step: While) -> None:
        outer = self._iteration
        for iteration in range(1, _MAX_ITERATIONS):
            self._iteration = max(outer, iteration)
            if self._select(step) != 0 or self._breaks(step.bodies[0]):
                self._iteration = outer
                return
        raise Undecided(
            f"The while loop at {place_title(step.place)} had not ended "
            f"after {_MAX_ITERATIONS} iterations."
        )

    def _measure(self, step: Measure) -> None:
        one = self.qubits.chance_of_one(step.qubits[0])
        outcome = self._outcomes.pick(step, one, self._iteration)
        chance = one if outcome else 1 - one
        self.qubits.collapse(step.qubits[0], outcome, chance)
        self.memory.bits[step.clbit] = outcome
        self.taken[step.clbit].append((outcome, chance))
        if (overwritten := self._awaiting.pop(step.clbit, None)) is not None:
            self.unread[overwritten.place] = overwritten
        if chance < 1 - _ROUNDING:
            self._awaiting[step.clbit] = step

    def _pair(self, step: Pair) -> None:
        for qubit in step.qubits:
            if self.qubits.chance_of_one(qubit) > _ROUNDING:
                raise step.not_in_zero(qubit)
        self.qubits.apply(_PAIR, step.qubits)
