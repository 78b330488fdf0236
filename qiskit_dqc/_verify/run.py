"""One run of a circuit, along measurement outcomes that the caller picks."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from qiskit_dqc._verify import flat_ops as flat
from qiskit_dqc._verify.budgets import ResourceLimits
from qiskit_dqc._verify.classical import Address, ClassicalMemory
from qiskit_dqc._verify.flat_ops import FlatOp, place_title
from qiskit_dqc._verify.prepare import FlatCircuit
from qiskit_dqc._verify.report import Undecided
from qiskit_dqc._verify.thresholds import MAX_ITERATIONS, NEGLIGIBLE_CHANCE, NEGLIGIBLE_WEIGHT

_BASIS = np.eye(2, dtype=complex)
# How many qubits are tested for a wire to free. Each test costs a pass over the state.
_LOOK_BACK = 32

# Takes |00> to the pair.
_PAIR = np.array([[1, 1, 0, 0], [0, 0, 1, -1], [0, 0, 1, 1], [1, -1, 0, 0]], complex) / np.sqrt(2)


class FinalState(Protocol):
    """The state of the logical qubits at the end of a run. It is mixed after some resets."""

    def distance(self, other: Any, measured: Sequence[int] = ()) -> float:
        """How far apart two states are once the qubits `measured` have been measured."""

    def marginals(self) -> np.ndarray:
        """The density matrix of each qubit."""


class SimulatedState(Protocol):
    """A pure state that starts with the logical qubits on wires 0, 1, ..."""

    def apply(self, matrix: np.ndarray, wires: Sequence[int]) -> None: ...

    def chance_of_one(self, wire: int) -> float: ...

    def marginal(self, wire: int) -> np.ndarray:
        """The density matrix of one wire."""

    def project(self, wire: int, bra: np.ndarray) -> None:
        """Apply |0><bra|. The length of `bra` is such that the state stays normalised."""

    def make_room(self, lost: list[int]) -> list[int]:
        """Return wires in |0>: new ones, or ones taken out of the list of `lost` wires.

        A wire is lost when a reset finds it entangled. It stays in the state, out of all reach.
        """

    def finish(self, wires: Sequence[int], cleared: Sequence[int]) -> FinalState:
        """The state of `wires`, in that order. The wires `cleared` are known to be in |0>."""


class SampledMethod(Protocol):
    """An Aer method with the inputs that suit it."""

    name: str
    rounds: int
    # Whether every outcome that some input allows is possible on each of these inputs.
    inputs_reach_everything: bool
    inputs_description: str

    def draw_input(self, rng: np.random.Generator, number: int) -> Any: ...

    def zero_input(self) -> Any: ...

    def start(self, input_state: Any) -> SimulatedState: ...


class QubitsOnWires:
    """The qubits `initial` start on wires 0, 1, ... of `state`, and all others in |0>."""

    def __init__(self, state: SimulatedState, initial: Sequence[int]) -> None:
        self._state = state
        self._wire = {qubit: wire for wire, qubit in enumerate(initial)}
        self._unentangled: dict[int, np.ndarray] = {}
        self._cleared: list[int] = []
        self._lost: list[int] = []
        # The qubits that a wider gate may have disentangled since their last test, latest last.
        self._untested: dict[int, None] = {}

    def apply(self, matrix: np.ndarray, qubits: Sequence[int]) -> None:
        if len(qubits) == 1 and qubits[0] not in self._wire:
            self._unentangled[qubits[0]] = matrix @ self._unentangled.get(qubits[0], _BASIS[0])
            return
        self._state.apply(matrix, self._wires(qubits))
        if len(qubits) > 1:
            for qubit in qubits:
                self._untested.pop(qubit, None)
                self._untested[qubit] = None

    def chance_of_one(self, qubit: int) -> float:
        if qubit in self._wire:
            return self._state.chance_of_one(self._wire[qubit])
        return abs(self._unentangled[qubit][1]) ** 2 if qubit in self._unentangled else 0.0

    def collapse(self, qubit: int, outcome: int, chance: float) -> None:
        if qubit in self._wire:
            self._clear(qubit, _BASIS[outcome] / np.sqrt(chance))
        self._unentangled[qubit] = _BASIS[outcome]

    def reset(self, qubit: int) -> None:
        if qubit in self._wire and self.entanglement(qubit) > 0:
            self._lost.append(self._wire.pop(qubit))
        self._unentangled.pop(qubit, None)

    def entanglement(self, qubit: int) -> float:
        """The smaller Schmidt coefficient of a qubit. If that is 0, it gives up its wire."""
        self._untested.pop(qubit, None)
        if qubit not in self._wire:
            return 0.0
        weights, vectors = np.linalg.eigh(self._state.marginal(self._wire[qubit]))
        if weights[0] > NEGLIGIBLE_WEIGHT:
            return float(np.sqrt(weights[0]))
        self._clear(qubit, vectors[:, 1].conj() / np.sqrt(weights[1]))
        self._unentangled[qubit] = vectors[:, 1]
        return 0.0

    def spare(self, final: Sequence[int]) -> list[int]:
        """The qubits that have a wire and are not among `final`."""
        return sorted(self._wire.keys() - set(final))

    def finish(self, final: Sequence[int]) -> FinalState:
        return self._state.finish(self._wires(final), self._cleared)

    def _clear(self, qubit: int, bra: np.ndarray) -> None:
        wire = self._wire.pop(qubit)
        self._state.project(wire, bra)
        self._cleared.append(wire)

    def _wires(self, qubits: Sequence[int]) -> list[int]:
        for qubit in qubits:
            if qubit not in self._wire:
                wire = self._cleared_wire(keep=qubits)
                self._wire[qubit] = wire
                if (vector := self._unentangled.pop(qubit, None)) is not None:
                    a, b = vector
                    self._state.apply(np.array([[a, -b.conjugate()], [b, a.conjugate()]]), [wire])
        return [self._wire[qubit] for qubit in qubits]

    def _cleared_wire(self, keep: Sequence[int]) -> int:
        """A wire in |0>: one at hand, one that a qubit outside `keep` gives up, or a new one."""
        if self._cleared:
            return self._cleared.pop()
        # A move within a QPU leaves a qubit in |0> with no instruction that says so.
        for qubit in reversed(list(self._untested)[-_LOOK_BACK:]):
            if qubit not in keep and self.entanglement(qubit) == 0 and self._cleared:
                return self._cleared.pop()
        self._cleared = self._state.make_room(self._lost)
        return self._cleared.pop()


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
