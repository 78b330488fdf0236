"""The length of a run in which every step starts as soon as it can."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

from qiskit_dqc._estimates.steps import Step


def run_length(
    steps: Sequence[Step],
    length_of: Callable[[Step], float],
    held_by: Callable[[Step], Iterable[Hashable]] = lambda step: step.qubits,
) -> float:
    """When the last step ends.

    A step waits for what it holds (its qubits, unless `held_by` adds more), for the last write of
    the bits it reads, and for the last use of the bits it writes. Control flow is one step, as
    long as its longest body times its repeats.
    """
    free: dict[Hashable, float] = defaultdict(float)
    written: dict[Hashable, float] = defaultdict(float)
    used: dict[Hashable, float] = defaultdict(float)
    last = 0.0
    for step in steps:
        held = tuple(held_by(step))
        waits = [free[resource] for resource in held]
        if step.reads or step.writes:
            waits += [written[cell] for cell in step.reads] + [used[cell] for cell in step.writes]
        start = max(waits, default=0.0)
        if step.bodies:
            end = start + step.repeats * max(run_length(b, length_of, held_by) for b in step.bodies)
        else:
            end = start + length_of(step)
        for resource in held:
            free[resource] = end
        for cell in step.reads:
            used[cell] = max(used[cell], start)
        for cell in step.writes:
            written[cell] = used[cell] = end
        last = max(last, end)
    return last
