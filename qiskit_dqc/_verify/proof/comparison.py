"""Compare two logical circuits: put one on a stack of rotations, and unwind it with the other.

Every step is an identity of operators. If the stack ends empty and the tableau only renames the
wires as the layouts say, the circuits are equal.

Each op that is no gate gets a name, which says what the op does to bits and variables, and how
often each of those has been written before. So if both circuits have the same names, their ops
depend on each other in the same way.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from qiskit_dqc._verify.budgets import ErrorBudget, ResourceLimits
from qiskit_dqc._verify.classical import ClassicalMemory, Selector, Store, all_memories
from qiskit_dqc._verify.flat_ops import Assign, Branch, For, Measure, Place, Reset, Unitary
from qiskit_dqc._verify.fuse import fused
from qiskit_dqc._verify.proof.cube_stack import CubeStack
from qiskit_dqc._verify.proof.gate_stack import product_of
from qiskit_dqc._verify.proof.merging import with_merged_cubes
from qiskit_dqc._verify.proof.rotations import X_AXIS, Z_AXIS
from qiskit_dqc._verify.proof.stack import Entry, Product
from qiskit_dqc._verify.reduction.bodies import diagonal_flags, distinct_bodies, error_in_keeping
from qiskit_dqc._verify.reduction.gates import X, Y, Z, gate_of
from qiskit_dqc._verify.reduction.ops import (
    Discard,
    Flow,
    PhaseOnCube,
    Run,
    UnboundRotation,
    Unexplained,
    WholeGate,
)
from qiskit_dqc._verify.report import Undecided
from qiskit_dqc._verify.thresholds import NEGLIGIBLE_ANGLE, WIDEST_TABLE, WORK_PER_AXIS

_JUMPS = ("jumps",)
"""A jump decides whether later ops run, so it counts as writing what all of them read."""

WireMap = Mapping[int, int]
"""The distributed circuit's wire for each of the original's."""


def first_without_counterpart(distributed: Sequence[Any], original: Sequence[Any]) -> Place:
    """The first gate on several wires that the original does not have as often, if there is one."""
    left = Counter(key for key, _ in _joining_gates(original))
    for key, place in _joining_gates(distributed):
        left[key] -= 1
        if left[key] < 0:
            return place
    return ()


def _joining_gates(ops: Sequence[Any]) -> Iterator[tuple[Hashable, Place]]:
    for op in ops:
        if isinstance(op, Run):
            for (gate, on), place in zip(op.gate.parts, op.places, strict=True):
                if len(on) > 1:
                    yield (gate, *(op.qubits[i] for i in on)), place


def names_of(ops: Sequence[Any]) -> dict[int, Hashable]:
    """By the index of the op."""
    written: Counter[Hashable] = Counter()
    names: dict[int, Hashable] = {}
    for index, op in enumerate(ops):
        if isinstance(op, Measure | Reset | Assign | Flow | WholeGate):
            reads, writes = _accesses(op)
            seen = frozenset((each, written[each], each in writes) for each in reads | writes)
            names[index] = _form_of(op), seen
            written.update(writes)
    return names


def _form_of(op: Any) -> Hashable:
    if isinstance(op, WholeGate):
        return op.key
    if isinstance(op, Assign):
        return _store_table(op.store) or op.store.form
    if isinstance(op, Flow):
        test = None
        if not isinstance(op.source, For):
            selector = op.source.selector
            test = _table(selector, selector.pick) or selector.form
        return type(op.source).__name__, test, len(op.bodies), op.jumps_out
    return type(op).__name__


def _table(
    code: Selector | Store, evaluate: Callable[[ClassicalMemory], Any]
) -> tuple[Any, ...] | None:
    """The result for each value of a few clbits, which is the same however the code is written."""
    if code.variables or len(code.clbits) > WIDEST_TABLE:
        return None
    try:
        return tuple(map(evaluate, all_memories(sorted(code.clbits))))
    except Undecided:
        return None


def _store_table(store: Store) -> tuple[frozenset[int], ...] | None:
    def flipped(memory: ClassicalMemory) -> frozenset[int]:
        before = memory.bits.copy()
        store.write(memory, store.read(memory))
        return frozenset(clbit for clbit in store.clbits if memory.bits[clbit] != before[clbit])

    return _table(store, flipped)


def _accesses(op: Any) -> tuple[set[Hashable], set[Hashable]]:
    """What an op reads, and what it may write."""
    reads: set[Hashable] = set()
    writes: set[Hashable] = set()
    if isinstance(op, Measure):
        writes.add(op.clbit)
    elif isinstance(op, Assign):
        reads.update(op.store.clbits, op.store.variables)
        changes = _store_table(op.store)
        writes.update(set().union(*changes) if changes else op.store.targets)
    elif isinstance(op, Flow):
        if not isinstance(op.source, For):
            reads.update(op.source.selector.clbits, op.source.selector.variables)
        for body, _ in distinct_bodies(op):
            for inner_reads, inner_writes in map(_accesses, body.ops):
                reads |= inner_reads - {_JUMPS}
                writes |= inner_writes - {_JUMPS}
        if op.jumps_out:
            writes.add(_JUMPS)
    return reads | {_JUMPS}, writes


@dataclass(frozen=True)
class ComparisonSettings:
    """How to compare.

    Attributes:
        from_start: Whether unwinding begins with the circuits' first gates, and not their last.
        fuses: Whether runs of gates on two qubits are multiplied and decomposed anew. That shows
            what a run commutes with as a whole, but hides what its gates do.
        compare_bodies: Stands in for `compare` on the bodies of control flow.
    """

    budget: ErrorBudget
    limits: ResourceLimits
    from_start: bool = True
    fuses: bool = False
    compare_bodies: Callable[..., None] | None = None


class _Event(NamedTuple):
    """An op of the distributed circuit that is no rotation, with its entries for each qubit."""

    op: Any
    qubits: Sequence[int]
    entries: Sequence[Sequence[Entry]]


def compare(
    original: Sequence[Any],
    distributed: Sequence[Any],
    starts: WireMap,
    ends: WireMap,
    settings: ComparisonSettings,
    loop_wires: WireMap | None = None,
) -> None:
    """Raise `Unexplained` unless they are equal.

    The map for the side where unwinding begins must have all wires. Those that the other map lacks
    are in |0> at the start, or are thrown away at the end.
    """
    first, last = (starts, ends) if settings.from_start else (ends, starts)
    zeros = set() if settings.from_start else set(ends.values()) - set(starts.values())
    comparison = _Comparison(first, zeros, settings, loop_wires or {})
    comparison.wind(distributed)
    comparison.unwind(original)
    comparison.check_nothing_left(last, original, distributed)


class _Comparison:
    def __init__(
        self, wires: WireMap, zeros: set[int], settings: ComparisonSettings, loop_wires: WireMap
    ) -> None:
        self._settings, self._loop_wires = settings, loop_wires
        self._of_original = {wire: index for index, wire in enumerate(wires)}
        self._of_distributed = {wire: index for index, wire in enumerate(wires.values())}
        self._zeros = sum(1 << self._of_distributed[wire] for wire in zeros)
        self._stack = CubeStack(len(wires), settings.budget, self._zeros)
        self._events: dict[Hashable, list[_Event]] = {}

    def wind(self, ops: Sequence[Any]) -> None:
        for op, name in self._gates_applied(ops, self._of_distributed, "distributed"):
            qubits, products = self._products_of(op, self._of_distributed)
            term, flips = object(), self._flips_of(products)
            entries = [
                [
                    self._stack.push(about, 1, ("distributed", op.place), term, flips)
                    for about in each
                ]
                for each in products
            ]
            key = name, frozenset(entry.plain for each in entries for entry in each)
            self._events.setdefault(key, []).append(_Event(op, qubits, entries))

    def unwind(self, ops: Sequence[Any]) -> None:
        stack = self._stack
        stack.is_unwinding = True
        for op, name in self._gates_applied(ops, self._of_original, "original"):
            qubits, products = self._products_of(op, self._of_original)
            flips = self._flips_of(products)
            signed = [
                tuple((stack.plain(pauli, flips), sign) for pauli, sign in map(stack.signed, each))
                for each in products
            ]
            events = self._events.get((name, frozenset(p for each in signed for p, _ in each)))
            while not events or not self._cancel(op, qubits, products, signed, events):
                if not events or not stack.merge_again():
                    raise self._first_left() or Unexplained(_NO_MATCH, op.place, "original")

    def _flips_of(self, products: list[list[Product]]) -> int:
        """An op may flip a wire in |0> by one of its products, and then see it by another."""
        paulis = (self._stack.product(*about)[0] for each in products for about in each)
        return reduce(or_, paulis, 0) if self._zeros else 0

    def _gates_applied(
        self, ops: Sequence[Any], index_of: Mapping[int, int], circuit: str
    ) -> Iterator[tuple[Any, Hashable]]:
        """Apply the gates, and yield the other ops with their names."""
        stack, settings = self._stack, self._settings
        ops = _fused(with_merged_cubes(ops, settings.budget)) if settings.fuses else ops
        names, indices = names_of(ops), range(len(ops))
        inverse = settings.from_start != stack.is_unwinding
        for index in reversed(indices) if inverse else indices:
            op = ops[index]
            if index % 256 == 0:
                settings.limits.check_time()
                if stack.is_unwinding:
                    stack.keep_enough_at_hand()
            if isinstance(op, Run):
                wires = [index_of[wire] for wire in op.qubits]
                parts = list(zip(op.gate.parts, op.places, strict=True))
                for (gate, on), place in parts[::-1] if inverse else parts:
                    stack.apply(gate, [wires[i] for i in on], (circuit, place), inverse=inverse)
            elif isinstance(op, UnboundRotation):
                about = product_of((Z_AXIS,), [index_of[op.qubits[0]]], stack.width)
                stack.rotate(
                    about, -op.factor if inverse else op.factor, (circuit, op.place), op.term
                )
            elif isinstance(op, PhaseOnCube):
                abouts = [product_of((Z_AXIS,), [index_of[w]], stack.width) for w in op.qubits]
                literals = list(zip(abouts, op.values, strict=True))
                stack.phase(
                    literals, -op.angle if inverse else op.angle, op.term, (circuit, op.place)
                )
            elif not isinstance(op, Discard):
                yield op, names[index]

    def _products_of(
        self, op: Any, index_of: Mapping[int, int]
    ) -> tuple[Sequence[int], list[list[Product]]]:
        """The op's wires, and for each the products that the op depends on."""
        qubits = list(index_of) if isinstance(op, Flow) and op.jumps_out else op.qubits
        if isinstance(op, Flow):
            axes = [self._axis_kept_by(op, wire) for wire in qubits]
        else:
            axes = [Z_AXIS if is_diagonal else None for is_diagonal in diagonal_flags(op)]
        return qubits, [
            [
                product_of((each,), (index_of[wire],), self._stack.width)
                for each in ((X_AXIS, Z_AXIS) if axis is None else (axis,))
            ]
            for wire, axis in zip(qubits, axes, strict=True)
        ]

    def _axis_kept_by(self, flow: Flow, wire: int) -> int | None:
        """A body of tiny rotations nearly keeps all axes, so the best one is taken."""
        most_work, errors = WORK_PER_AXIS[self._settings.fuses], {}
        for axis, pauli in (2, Z), (0, X), (1, Y):
            self._settings.limits.check_time()
            if (error := error_in_keeping(flow, wire, pauli, most_work)) is not None:
                errors[axis] = error
                if error <= NEGLIGIBLE_ANGLE:
                    break
        self._settings.budget.charge(min(errors.values(), default=0))
        return min(errors, key=errors.__getitem__, default=None)

    def _cancel(
        self,
        op: Any,
        qubits: Sequence[int],
        products: list[list[Product]],
        signed: list[tuple[tuple[int, int], ...]],
        events: list[_Event],
    ) -> bool:
        """Take the op's counterpart off the stack. Events of one name may stand in any order."""
        failure = None
        for index in reversed(range(len(events))):
            event = events[index]
            found = [tuple((e.plain, int(e.angle)) for e in each) for each in event.entries]
            if sorted(found) != sorted(signed) or (found != signed and not isinstance(op, Flow)):
                continue
            order = [found.index(each) for each in signed]
            if len(set(order)) < len(order):
                continue
            own = [entry for each in event.entries for entry in each]
            if not all(
                self._stack.can_reach(entry, about, float("inf"), own)
                for position, abouts in zip(order, products, strict=True)
                for entry, about in zip(event.entries[position], abouts, strict=True)
            ):
                break
            if isinstance(op, Flow):
                wires = {wire: event.qubits[i] for wire, i in zip(qubits, order, strict=True)}
                spent = self._settings.budget.spent
                try:
                    self._compare_bodies(op, event.op, wires)
                except Unexplained as stop:
                    failure, self._settings.budget.spent = failure or stop, spent
                    continue
            for entry in own:
                self._stack.remove(entry)
            del events[index]
            return True
        if failure:
            raise failure
        return False

    def _compare_bodies(self, original: Flow, distributed: Flow, wires: WireMap) -> None:
        is_branch = isinstance(original.source, Branch)
        loop_wires = self._loop_wires if is_branch else wires
        pairs = {
            (id(a), id(b)): (a, b) for a, b in zip(original.bodies, distributed.bodies, strict=True)
        }
        times = {id(body): count for body, count in distinct_bodies(original)}
        for wanted, found in pairs.values():
            if wanted.jump != found.jump:
                raise Unexplained("does not jump as the original does", distributed.place)
            with self._settings.budget.repeated(times[id(wanted)]):
                ends = loop_wires if wanted.jump else wires
                settings = replace(self._settings, from_start=True)
                try:
                    compare_bodies = settings.compare_bodies or compare
                    compare_bodies(wanted.ops, found.ops, wires, ends, settings, loop_wires)
                except Unexplained as stop:
                    raise (
                        stop if stop.place else Unexplained(stop.reason, distributed.place)
                    ) from None

    def check_nothing_left(
        self, wires: WireMap, original: Sequence[Any], distributed: Sequence[Any]
    ) -> None:
        stack, budget = self._stack, self._settings.budget
        stack.merge_again()
        phases = stack.zeros << stack.width
        error = sum(entry.size for entry in stack.entries() if entry.pauli & ~phases)
        if not budget.can_afford(error):
            raise self._first_left() or Unexplained("is off by more than the tolerance")
        budget.charge(error)
        for events in self._events.values():
            if events:
                raise Unexplained(_NO_MATCH, events[-1].op.place)
        if not all(self._is_renamed(wire, wires) for wire in self._of_original):
            if place := first_without_counterpart(distributed, original):
                raise Unexplained(_NO_MATCH, place)
            raise Unexplained("differs from the original by Clifford gates, or in its layout")

    def _is_renamed(self, wire: int, wires: WireMap) -> bool:
        """Whether the tableau takes one of the original's wires to where it should."""
        stack, index = self._stack, self._of_original[wire]
        x, z = (
            (stack.paulis[row] & ~(self._zeros << stack.width), stack.powers[row])
            for row in (index, stack.width + index)
        )
        if wire not in wires:
            # Nothing is asked of a wire that is thrown away.
            return self._settings.from_start or z == (0, 0)
        wanted = 1 << self._of_distributed[wires[wire]]
        return (x, z) == ((wanted, 0), (wanted << stack.width, 0))

    def _first_left(self) -> Unexplained | None:
        """The first entry that no rounding explains, of the distributed circuit if it has one."""
        budget = self._settings.budget
        left = [entry for entry in self._stack.entries() if not budget.can_afford(entry.size)]
        for circuit, entries in ("distributed", left[::-1]), ("original", left):
            for entry in entries:
                if entry.source[0] == circuit:
                    return Unexplained(_NO_MATCH, entry.source[1], circuit)
        return None


_NO_MATCH = "has no counterpart in the other circuit"


def _fused(ops: Sequence[Any]) -> list[Any]:
    plain = [
        Unitary(op.qubits, op.gate.matrix) if isinstance(op, Run) and len(op.qubits) <= 2 else op
        for op in ops
    ]
    return [
        Run.of(op.qubits, gate_of(op.matrix), ()) if isinstance(op, Unitary) else op
        for op in fused(plain)
    ]
