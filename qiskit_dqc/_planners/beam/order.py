"""Other legal orders of the operations, in which one replica serves more of them."""

from __future__ import annotations

from itertools import chain

import numpy as np

from qiskit_dqc._plan.model import Homes
from qiskit_dqc._planners.beam.kernel.arrays import NONE
from qiskit_dqc._planners.beam.kernel.orders import (
    Copies,
    Lists,
    Walk,
    follow_homes,
    follow_plan,
)
from qiskit_dqc._planners.beam.timeline import FlatProgram
from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._program.model import Kind, Program


class Orders:
    """Of the operations in `span`. Arrays by QPU have a last entry for `NOWHERE`, which is -1."""

    def __init__(self, program: Program, flat: FlatProgram, span: range, num_qpus: int) -> None:
        self._flat, self._span, self._num_sites = flat, span, num_qpus + 1
        count = len(program.operations)
        self._in_span = np.zeros(count, bool)
        self._in_span[span.start : span.stop] = True
        self._operation = np.repeat(np.arange(count), flat.sizes)
        """That of each operand."""

        sizes = np.fromiter((len(each.stages) for each in program.operations), np.int64)
        stages = np.fromiter(chain.from_iterable(o.stages for o in program.operations), np.int64)
        self._stages = Lists(np.cumsum(sizes) - sizes, np.cumsum(sizes), stages)
        members = np.repeat(np.arange(count), sizes)
        members, stages = members[self._in_span[members]], stages[self._in_span[members]]
        # The last entry stays 0, and stands for the stage before a wire's first.
        self._stage_sizes = np.bincount(stages, minlength=len(program.stage_sizes) + 1)
        previous = np.array(program.previous_stages, np.int64)[stages]
        waits = self._stage_sizes[previous] > 0
        members, previous = members[waits], previous[waits]
        self._waits = np.bincount(members, minlength=count)
        counts = np.bincount(previous, minlength=len(self._stage_sizes))
        ends = np.cumsum(counts)
        self._waiters = Lists(ends - counts, ends, members[np.argsort(previous, kind="stable")])

    def for_homes(self, homes: Homes, one_way: bool) -> Ints:
        """Run all that is local; then make the copy that serves the most, and so on.

        A copy whose operations are all ready goes first, since it will not be needed again. With
        `one_way`, copies between two QPUs all leave the one with fewer qubits, which is best where
        most qubits interact.
        """
        operands, sites = self._useful_copies(np.array(homes, np.int64), one_way)
        keys = self._flat.segments[operands] * self._num_sites + sites + 1
        _, numbers, counts = np.unique(keys, return_inverse=True, return_counts=True)
        of_operand = np.full(len(self._operation), NONE)
        of_operand[operands] = numbers
        queue, walk = _heap(len(keys)), self._walk()
        follow_homes(walk, Copies(of_operand, counts, _empty_lists(counts), 0 * counts, queue))
        return walk.order[1:]

    def from_plan(self, start: Homes, steps: Ints) -> Ints:
        """Follow a plan's copies and drops, but run each operation as soon as it is local.

        Operations run ahead of the plan here, so unlike in `ReplicaTracker` a released qubit keeps
        its QPU until it restarts.
        """
        holders, walk = np.zeros((len(start), self._num_sites), bool), self._walk()
        holders[np.arange(len(start)), start] = True
        held = _empty_lists(np.bincount(self._flat.qubits, minlength=len(start)))
        follow_plan(walk, steps, holders, held)
        return walk.order[1:]

    def _useful_copies(self, homes: Ints, one_way: bool) -> tuple[Ints, Ints]:
        """The operands whose copy would bring them to all the others, and the QPUs of those."""
        flat, operation = self._flat, self._operation
        sites, firsts, sizes = homes[flat.qubits], flat.firsts[operation], flat.sizes[operation]

        def count(flags: np.ndarray) -> Ints:
            return np.bincount(operation[flags], minlength=len(flat.sizes))[operation]

        is_first = np.arange(len(sites)) == firsts
        last = sites[firsts + sizes - 1]
        is_gate = (flat.kinds == Kind.GATE) & self._in_span
        with_first, with_last = count(sites == sites[firsts]), count(sites == last)
        is_remote = is_gate[operation] & (with_first < sizes)
        # If all the others share a QPU, it is that of the first or the last operand.
        to = np.where(is_first, last, sites[firsts])
        is_useful = (
            is_remote & (sites != to) & (np.where(is_first, with_last, with_first) == sizes - 1)
        )
        if one_way:
            loads = np.bincount(homes % self._num_sites, minlength=self._num_sites)
            is_larger = (loads[sites] > loads[to]) | ((loads[sites] == loads[to]) & (sites > to))
            is_useful &= ~(is_larger & (sizes == 2) & (count(flat.diagonal > 0) == 2))
        # Where no one copy will do, that of the first operand stands for all that are needed.
        operands = np.flatnonzero(is_useful | (is_remote & is_first & (count(is_useful) == 0)))
        return operands, to[operands]

    def _walk(self) -> Walk:
        flat, count = self._flat, len(self._span)
        first, ready = np.flatnonzero(self._in_span & (self._waits == 0)), _heap(count)
        # A sorted list is a heap.
        ready[0, 0], ready[1 : len(first) + 1, 0] = len(first), first
        return Walk(
            qubits=Lists(flat.firsts, flat.firsts + flat.sizes, flat.qubits),
            stages=self._stages,
            waiters=self._waiters,
            stage_left=self._stage_sizes.copy(),
            waits=self._waits.copy(),
            ready=ready,
            batch=_heap(count),
            is_held=np.zeros(len(self._waits), bool),
            order=np.zeros(count + 1, np.int64),
        )


def _heap(room: int) -> Ints:
    return np.zeros((room + 1, 2), np.int64)


def _empty_lists(room: Ints) -> Lists:
    firsts = np.cumsum(room) - room
    return Lists(firsts, firsts.copy(), np.zeros(room.sum(), np.int64))
