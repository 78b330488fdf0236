"""Compare circuits that begin with other gates, but make the same state on their wires in |0>.

Nothing has touched such a wire, so a preparation on it can be thought of as the first op of all.
The rest of the original is cancelled from the end, by identities of operators. What is left is the
distributed circuit's own start: rotations, and then a Clifford gate. That gate falls into blocks
of wires. The block of a prepared state is simulated. The others must keep |0> and the inputs.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np
from qiskit.quantum_info import Clifford

from qiskit_dqc._verify.budgets import ErrorBudget
from qiskit_dqc._verify.flatten import BlockScope, Site
from qiskit_dqc._verify.proof.comparison import ComparisonSettings, WireMap, _Comparison
from qiskit_dqc._verify.proof.ends import end_maps
from qiskit_dqc._verify.proof.preparations import OtherState, is_preparation
from qiskit_dqc._verify.proof.stack import Entry
from qiskit_dqc._verify.proof.vectors import WireVector
from qiskit_dqc._verify.reduction.blocks import Reduced
from qiskit_dqc._verify.reduction.formulas import bits_in
from qiskit_dqc._verify.reduction.gates import Part, gate_of, inverse_of
from qiskit_dqc._verify.reduction.ops import Discard, Run, Unexplained, WholeGate
from qiskit_dqc._verify.reduction.reading import dense_ops
from qiskit_dqc._verify.thresholds import BYTES_PER_AMPLITUDE, CHEAP_ROTATION_WORK, WIDEST_FACTOR


class _Block(NamedTuple):
    """Wires of the original, and those of the distributed circuit that turn into them."""

    own: list[int]
    others: list[int]
    states: list[WholeGate]


def compare_from_zero(
    wanted: Reduced, found: Reduced, width: int, zero_start: bool, given: ComparisonSettings
) -> None:
    """Raise `Unexplained` unless they are equal. With `zero_start`, the inputs are |0> too."""
    budget, spent, num_inputs = given.budget, given.budget.spent, 0 if zero_start else width
    num_wires = max(wanted.num_wires, found.num_wires)
    wanted, found = (each._replace(num_wires=num_wires) for each in (wanted, found))
    failures: list[tuple[WireMap, Unexplained]] = []

    def ways() -> Iterator[tuple[WireMap, bool]]:
        for ends in end_maps(wanted, found, width, zero_start, given):
            if all(ends != tried for tried, _ in failures):
                yield ends, False
        yield from [(ends, True) for ends, stop in failures if not isinstance(stop, OtherState)]

    for ends, fuses in ways():
        budget.spent, settings = spent, replace(given, from_start=False, fuses=fuses)
        try:
            _compare(wanted, found.ops, num_inputs, ends, settings)
        except Unexplained as failure:
            failures.append((ends, failure))
        else:
            return
    raise failures[0][1]


def _compare(
    original: Reduced,
    distributed: Sequence[Any],
    num_inputs: int,
    ends: WireMap,
    settings: ComparisonSettings,
) -> None:
    budget, spent = settings.budget, settings.budget.spent
    rest = [op for op in original.ops if not is_preparation(op)]
    whole = _Unwound(rest, distributed, num_inputs, ends, settings)
    blocks = whole.blocks_of(list(filter(is_preparation, original.ops)))
    if any(map(whole.is_slow, blocks)):
        # The wires are known now, so their first gates can be simulated as they are, far quicker.
        own, rest = _first_gates(rest, [block.own for block in blocks])
        others, later = _first_gates(distributed, [block.others for block in blocks])
        budget.spent, spent = spent, budget.spent
        try:
            _Unwound(rest, later, num_inputs, ends, settings).finish(
                blocks, own, others, original.outputs
            )
        except OtherState:
            raise
        except Unexplained:  # The gates were reordered, and the cut went through the wrong ones.
            budget.spent = spent
        else:
            return
    whole.finish(blocks, [[]] * len(blocks), [[]] * len(blocks), original.outputs)


def _seen_wires(ops: Sequence[Any], outputs: Sequence[int]) -> set[int]:
    """Those that bear on an output or a clbit. What another wire holds is only thrown away."""
    seen = set(outputs)
    for op in reversed(ops):
        if not isinstance(op, Run | Discard) or not seen.isdisjoint(op.qubits):
            seen.update(op.qubits)
    return seen


def _first_gates(
    ops: Sequence[Any], groups: Sequence[Sequence[int]]
) -> tuple[list[list[Part]], list[Any]]:
    """For each group of wires, the gates that nothing else comes before. And the other ops."""
    group_of = {wire: index for index, wires in enumerate(groups) for wire in wires}
    first: list[list[Part]] = [[] for _ in groups]
    later = []
    for op in ops:
        group, *more = {group_of.get(wire) for wire in op.qubits} or {None}
        if group is not None and not more and (gates := _gates_of(op)):
            first[group] += gates
            continue
        later.append(op)
        for wire in op.qubits:
            group_of.pop(wire, None)
    return first, later


def _gates_of(op: Any) -> list[Part]:
    """The list is empty if the op's matrix is unknown."""
    if isinstance(op, Run) and len(op.qubits) <= WIDEST_FACTOR:
        return [(op.gate, op.qubits)]
    if not (isinstance(op, WholeGate) and isinstance(op.key, tuple) and op.key[0] == "dense"):
        return []
    # The op stands between one-qubit gates, with which it makes up the matrix in its key.
    gate = gate_of(np.frombuffer(op.key[1], complex).reshape(1 << len(op.qubits), -1))
    framed = dense_ops(gate, Site(op.qubits, (), BlockScope({}, {}, {}), ()), ErrorBudget(0))
    return [
        (gate if isinstance(each, WholeGate) else inverse_of(each.gate), each.qubits)
        for each in framed
    ]


class _Unwound(_Comparison):
    """What is left of the distributed circuit once the original's ops are undone."""

    def __init__(
        self,
        original: Sequence[Any],
        distributed: Sequence[Any],
        num_inputs: int,
        ends: WireMap,
        settings: ComparisonSettings,
    ) -> None:
        super().__init__(ends, set(), settings, {})
        self._circuits, self._num_inputs = (original, distributed), num_inputs
        self._own, self._others = list(ends), list(ends.values())
        self._simulated: set[int] = set()
        self.wind(distributed)
        self.unwind(original)
        self._stack.merge_again()
        self._supports = [
            self._support_of(x | z)
            for x, z in zip(
                self._stack.paulis[: len(ends)], self._stack.paulis[len(ends) :], strict=True
            )
        ]

    def _support_of(self, pauli: int) -> int:
        width = self._stack.width
        return (pauli | pauli >> width) & (1 << width) - 1

    def _joined_with(self, own: set[int]) -> tuple[set[int], set[int]]:
        """What the Clifford gate joins these wires to, in the original and in the other circuit."""
        bits = reduce(or_, (self._supports[self._of_original[wire]] for wire in own))
        joined = {wire for wire, each in zip(self._own, self._supports, strict=True) if each & bits}
        return joined, {self._others[index] for index in bits_in(bits)}

    def blocks_of(self, states: Sequence[WholeGate]) -> list[_Block]:
        state_on = {wire: index for index, state in enumerate(states) for wire in state.qubits}
        blocks, done = [], set[int]()
        for state in states:
            if state.qubits[0] in done:
                continue
            own, grown = set[int](), set(state.qubits)
            while grown != own:
                own, (grown, others) = grown, self._joined_with(grown)
                held = [states[i] for i in sorted({state_on[w] for w in grown if w in state_on})]
                grown.update(*(each.qubits for each in held))
            is_small = self._settings.limits.fits(BYTES_PER_AMPLITUDE << len(own))
            if min(own | others) < self._num_inputs or not is_small:
                raise Unexplained(_NOT_APART, state.place, "original")
            blocks.append(_Block(sorted(own), sorted(others), held))
            done |= own
        return blocks

    def _entries_in(self, block: _Block) -> list[Entry]:
        outside = ~sum(1 << self._of_distributed[wire] for wire in block.others)
        return [e for e in self._stack.entries() if not self._support_of(e.pauli) & outside]

    def is_slow(self, block: _Block) -> bool:
        """An op that is no rotation cannot be simulated from the stack at all."""
        entries = self._entries_in(block)
        work = len(entries) << len(block.own)
        return work > CHEAP_ROTATION_WORK or any(entry.term is not None for entry in entries)

    def finish(
        self,
        blocks: Sequence[_Block],
        own: Sequence[list[Part]],
        others: Sequence[list[Part]],
        outputs: Sequence[int],
    ) -> None:
        """`own` and `others` have the gates of each block that come before the compared ops."""
        budget, limits, rotations = self._settings.budget, self._settings.limits, []
        for block in blocks:
            if self._joined_with(set(block.own)) != (set(block.own), set(block.others)):
                raise Unexplained(_NOT_APART, block.states[0].place, "original")
            entries = [entry for entry in self._entries_in(block) if entry.term is None]
            rotations.append([(*self._factors_of(entry.pauli), entry.angle) for entry in entries])
            for entry in entries:
                entry.angle = 0.0
            self._simulated.update(block.own)
        # The other rotations are errors. They may not merge, as simulated ones stood between them.
        if not budget.can_afford(error := sum(entry.size for entry in self._stack.entries())):
            raise self._first_left() or Unexplained("is off by more than the tolerance")
        budget.charge(error)
        for entry in self._stack.entries():
            entry.angle = 0.0
        inputs = {wire: wire for wire in range(self._num_inputs)}
        self._zeros = sum(1 << i for i, wire in enumerate(self._others) if wire not in inputs)
        self.check_nothing_left(inputs, *self._circuits)

        seen = _seen_wires(self._circuits[0], outputs) if blocks else set()
        for block, own_gates, gates, left in zip(blocks, own, others, rotations, strict=True):
            wanted, found = WireVector(block.own, limits), WireVector(block.others, limits)
            for state in block.states:
                wanted.prepare(state.key.vector, state.qubits)  # type: ignore[attr-defined]
            wanted.apply(own_gates)
            found.apply(gates)
            found.rotate(left)
            found.apply(self._clifford(block))
            unseen = [wire for wire in block.own if wire not in seen]
            if not budget.can_afford(error := wanted.distance(found, unseen)):
                raise OtherState(error, block.states[0].place, not set(block.own) <= set(outputs))
            budget.charge(error)

    def _is_renamed(self, wire: int, wires: WireMap) -> bool:
        return wire in self._simulated or super()._is_renamed(wire, wires)

    def _factors_of(self, pauli: int) -> tuple[list[int], list[int]]:
        """The distributed circuit's wires with an X in the product, and those with a Z."""
        z, x = divmod(pauli, 1 << self._stack.width)
        return [self._others[i] for i in bits_in(x)], [self._others[i] for i in bits_in(z)]

    def _clifford(self, block: _Block) -> Iterator[Part]:
        """The rows say what each X and Z stands for, so they are the tableau of its inverse."""
        table = []
        for offset in 0, self._stack.width:
            for wire in block.own:
                pauli, sign = self._stack.signed(((offset + self._of_original[wire],), 0))
                bits = [other in each for each in self._factors_of(pauli) for other in block.others]
                table.append([*bits, sign < 0])
        circuit = Clifford(np.array(table)).adjoint().to_circuit()
        wire_of = dict(zip(circuit.qubits, block.others, strict=True))
        for item in circuit.data:
            yield gate_of(item.operation.to_matrix()), tuple(map(wire_of.__getitem__, item.qubits))


_NOT_APART = "prepares a state that could not be told apart from the other qubits"
