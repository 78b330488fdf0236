"""A plan as parts: the room that each needs, and the pairs between them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from qiskit_dqc._network.topology import Ends
from qiskit_dqc._placement.budgets import pairs_per_run
from qiskit_dqc._placement.lifetimes import LifetimeTracker
from qiskit_dqc._plan.model import Plan, Task


class Parts:
    """A part is all that the plan does on one QPU. A QPU that only relays is not a part."""

    def __init__(self, task: Task, plan: Plan) -> None:
        qpus, peaks = set(plan.start), Counter[int]()
        transfers: dict[int, list[Ends]] = {}
        written = Counter[Ends]()
        for program, each in plan.walk(task.program):
            lifetimes = LifetimeTracker(program, each)
            transfers[id(each)] = lifetimes.transfers()
            written.update(transfers[id(each)])
            qpus.update(one.qpu for one in lifetimes.by_step.values() if not one.is_relay)
            peaks |= lifetimes.peak_slots
        self.qpus = sorted(qpus)
        """The QPU that the planner gave each part."""
        self.demand = self._matrix(written)
        """The pairs between each two parts, each body counted once."""
        self.run_demand = self._matrix(
            pairs_per_run(task.program, plan, lambda p: transfers[id(p)])
        )
        """The most that one run spends between them."""
        self.fits = self._fits(task, plan, peaks)
        """Whether each part may go on each QPU."""

    def _matrix(self, pairs: Mapping[Ends, float]) -> NDArray[np.float64]:
        part = {qpu: index for index, qpu in enumerate(self.qpus)}
        matrix = np.zeros((len(part), len(part)))
        for (a, b), count in pairs.items():
            matrix[part[a], part[b]] = matrix[part[b], part[a]] = count
        return matrix

    def _fits(self, task: Task, plan: Plan, peaks: Counter[int]) -> NDArray[np.bool_]:
        data, slots = np.array(task.routes.data), np.array(task.routes.slots)
        homes, pinned = Counter(plan.start) | Counter(plan.end), set(task.start or ())
        rows = [
            np.arange(len(data)) == qpu
            if qpu in pinned
            else (data >= homes[qpu]) & (slots >= peaks[qpu])
            for qpu in self.qpus
        ]
        return np.array(rows, bool).reshape(len(rows), len(data))
