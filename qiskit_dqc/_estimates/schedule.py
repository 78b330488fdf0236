"""The length of a run in which every instruction starts as soon as it can."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable

from qiskit_dqc._estimates.instructions import Instructions, PlainInstruction


def makespan(
    items: Instructions,
    length_of: Callable[[PlainInstruction], float],
    held_by: Callable[[PlainInstruction], Iterable[Hashable]] = lambda item: item.qubits,
) -> float:
    """When the last instruction ends.

    Each waits for what it holds (its qubits, unless `held_by` adds more), for the last write of the
    bits it reads, and for the last use of the bits it writes. Control flow is one instruction, as
    long as its longest body times its repeats.
    """
    free: dict[Hashable, float] = defaultdict(float)
    written: dict[Hashable, float] = defaultdict(float)
    used: dict[Hashable, float] = defaultdict(float)
    last = 0.0
    for item in items:
        held = tuple(held_by(item))
        waits = [free[resource] for resource in held]
        if item.reads or item.writes:
            waits += [written[cell] for cell in item.reads] + [used[cell] for cell in item.writes]
        start = max(waits, default=0.0)
        if item.bodies:
            end = start + item.repeats * max(makespan(b, length_of, held_by) for b in item.bodies)
        else:
            end = start + length_of(item)
        for resource in held:
            free[resource] = end
        for cell in item.reads:
            used[cell] = max(used[cell], start)
        for cell in item.writes:
            written[cell] = used[cell] = end
        last = max(last, end)
    return last
