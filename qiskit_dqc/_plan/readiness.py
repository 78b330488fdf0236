"""The front layer of a program, for planners that choose the order of its operations."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Sequence

from qiskit_dqc._program.model import Program


class Readiness:
    """Which of the operations in `span` may run next, given those that have run."""

    def __init__(self, program: Program, span: Sequence[int]) -> None:
        self._operations = program.operations
        self._stage_left = [0] * (len(program.stage_sizes) + 1)
        self._waiting_on: dict[int, list[int]] = defaultdict(list)
        self.waits = [0] * len(self._operations)
        """How many incomplete stages each operation waits for."""
        self.ready: list[int] = []
        """A heap of the operations that became ready and were not taken yet."""
        for index in span:
            for stage in self._operations[index].stages:
                self._stage_left[stage] += 1
                if self._stage_left[previous := program.previous_stages[stage]]:
                    self._waiting_on[previous].append(index)
                    self.waits[index] += 1
            if not self.waits[index]:
                self.ready.append(index)
        self.order: list[int] = []

    def take(self) -> int:
        return heapq.heappop(self.ready)

    def run(self, index: int) -> None:
        self.order.append(index)
        for stage in self._operations[index].stages:
            self._stage_left[stage] -= 1
            if not self._stage_left[stage]:
                for waiter in self._waiting_on.pop(stage, ()):
                    self.waits[waiter] -= 1
                    if not self.waits[waiter]:
                        heapq.heappush(self.ready, waiter)
