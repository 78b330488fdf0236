"""Other legal orders of the operations, in which one replica serves more of them."""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from qiskit_dqc._plan.model import Act, Homes, Step
from qiskit_dqc._plan.readiness import Readiness
from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._program.model import Kind, Operation, Program

_Copy = tuple[int, int]
"""(segment, QPU)"""


def order_for_homes(program: Program, span: Sequence[int], homes: Homes, one_way: bool) -> Ints:
    """Run all that is local; then make the copy that serves the most, and so on.

    A copy whose operations are all ready goes first, since it will not be needed again. With
    `one_way`, copies between two QPUs all leave the one with fewer qubits, which is best where
    most qubits interact.
    """
    readiness = Readiness(program, span)
    loads = Counter(homes) if one_way else None
    useful = {index: _useful_copies(program.operations[index], homes, loads) for index in span}
    unready = Counter(copy for copies in useful.values() for copy in copies or ())
    serves: dict[_Copy, set[int]] = defaultdict(set)
    queue: list[tuple[bool, int, int, _Copy]] = []  # A heap of (*rank, first operation, copy).
    latest: _Copy | None = None

    def rank(copy: _Copy) -> tuple[bool, int]:
        return unready[copy] > 0, -len(serves[copy])

    def run(index: int) -> None:
        readiness.run(index)
        for copy in useful[index] or ():
            serves[copy].discard(index)

    while readiness.ready or queue:
        if readiness.ready:
            index = readiness.take()
            copies = useful[index]
            for copy in copies or ():
                unready[copy] -= 1
            if copies is None or latest in copies:
                run(index)
                continue
            for copy in copies:
                serves[copy].add(index)
                heapq.heappush(queue, (*rank(copy), index, copy))
            continue
        *queued_rank, first, copy = heapq.heappop(queue)
        if serves[copy] and tuple(queued_rank) == rank(copy):
            latest = copy
            for index in sorted(serves[copy]):
                run(index)
        elif serves[copy] and tuple(queued_rank) < rank(copy):
            heapq.heappush(queue, (*rank(copy), first, copy))
    return np.array(readiness.order, np.int64)


def _useful_copies(
    operation: Operation, homes: Homes, loads: Counter[int] | None
) -> list[_Copy] | None:
    """The copies that would each bring an operand to the others, or `None` if all share a home."""
    sites = [homes[qubit] for qubit in operation.qubits]
    if operation.kind != Kind.GATE or len(set(sites)) < 2:
        return None
    if loads is not None and operation.diagonal == (True, True):
        copied = (loads[sites[1]], sites[1]) < (loads[sites[0]], sites[0])
        return [(operation.segments[copied], sites[not copied])]
    copies = []
    for position, segment in enumerate(operation.segments):
        others = set(sites[:position] + sites[position + 1 :])
        if len(others) == 1:
            copies.append((segment, others.pop()))
    return copies or [(operation.segments[0], sites[-1])]


def order_from_plan(
    program: Program, span: Sequence[int], start: Homes, steps: Iterable[Step]
) -> Ints:
    """Follow a plan's copies and drops, but run each operation as soon as it is local."""
    readiness = Readiness(program, span)
    # Operations run ahead of the plan here, so unlike in `ReplicaTracker` a released qubit keeps
    # its QPU until it restarts.
    holders = [{home} for home in start]
    blocked: list[set[int]] = [set() for _ in start]
    operations = program.operations

    def run_local() -> None:
        while readiness.ready:
            index = readiness.take()
            qubits = operations[index].qubits
            if len(qubits) < 2 or set.intersection(*[holders[qubit] for qubit in qubits]):
                readiness.run(index)
            else:
                for qubit in qubits:
                    blocked[qubit].add(index)

    def unblock(index: int) -> None:
        for qubit in operations[index].qubits:
            blocked[qubit].remove(index)
        readiness.run(index)

    run_local()
    for act, subject, qpu, _ in steps:
        if act == Act.RUN:
            qubits = operations[subject].qubits
            if qubits and subject in blocked[qubits[0]]:
                unblock(subject)
        elif act == Act.DROP:
            holders[subject].discard(qpu)
        else:
            holders[subject] = {qpu} if act == Act.RESTART else holders[subject] | {qpu}
            for index in sorted(blocked[subject]):
                if all(qpu in holders[qubit] for qubit in operations[index].qubits):
                    unblock(index)
        run_local()
    return np.array(readiness.order, np.int64)
