"""A plan as parts: the room that each needs, and the pairs between them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from qiskit_dqc._network.topology import Ends
from qiskit_dqc._placement.budgets import per_run
from qiskit_dqc._placement.lives import Lives
from qiskit_dqc._plan.model import NOWHERE, Act, Plan, Task
from qiskit_dqc._program.model import Kind, Program


class Parts:
    """A part is all that the plan does on one QPU. A QPU that only relays is none."""

    def __init__(self, task: Task, plan: Plan) -> None:
        qpus, peaks = set(plan.start), Counter[int]()
        transfers: dict[int, list[Ends]] = {}
        written = Counter[Ends]()
        for program, each in _with_bodies(task.program, plan):
            lives = Lives(program, each)
            transfers[id(each)] = lives.transfers()
            written.update(transfers[id(each)])
            qpus.update(life.qpu for life in lives.by_step.values() if not life.is_relay)
            peaks |= _peak_slots(program, each)
        self.qpus = sorted(qpus)
        """The QPU that the planner gave each part."""
        self.demand = self._matrix(written)
        """The pairs between each two parts, each body counted once."""
        self.run_demand = self._matrix(per_run(task.program, plan, lambda _, p: transfers[id(p)]))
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


def _with_bodies(program: Program, plan: Plan) -> Iterator[tuple[Program, Plan]]:
    yield program, plan
    for index, plans in plan.bodies.items():
        for body, each in zip(program.nests[index].bodies, plans, strict=True):
            yield from _with_bodies(body, each)


def _peak_slots(program: Program, plan: Plan) -> Counter[int]:
    used = Counter(home for home in plan.start if home != NOWHERE)
    peaks = used.copy()
    for act, subject, qpu, source in plan.steps:
        if act == Act.RUN:
            if program.operations[subject].kind == Kind.RELEASE:
                used[qpu] -= 1
        elif act == Act.DROP:
            used[qpu] -= 1
        else:
            used[qpu] += 1
            peaks[qpu] = max(peaks[qpu], used[qpu])
            if act == Act.COPY:
                peaks[source] = max(peaks[source], used[source] + 1)
    return peaks
