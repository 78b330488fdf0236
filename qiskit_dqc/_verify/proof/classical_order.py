"""Name each op that is no gate. Two ops have one name only if each may stand for the other.

The name says what the op does to bits and variables, and how often each of those has been written
before. So if both circuits have the same names, their ops depend on each other in the same way.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from qiskit_dqc._verify.classical import ClassicalMemory, Selector, Store, all_memories
from qiskit_dqc._verify.flat_ops import Assign, For, Measure, Reset
from qiskit_dqc._verify.reduction.bodies import distinct_bodies
from qiskit_dqc._verify.reduction.ops import Flow, WholeGate
from qiskit_dqc._verify.report import Undecided
from qiskit_dqc._verify.thresholds import WIDEST_TABLE

_JUMPS = ("jumps",)
"""A jump decides whether later ops run, so it counts as writing what all of them read."""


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
