"""Follow a legal order of the operations as it is chosen."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Sequence

from qiskit_dqc._program.model import Program


class Readiness:
    """Which operations of a stretch may run, as others do."""

    def __init__(self, program: Program, stretch: Sequence[int]) -> None:
        self.operations = program.operations
        self.left = [0] * (len(program.stage_sizes) + 1)
        self.waiting_on: dict[int, list[int]] = defaultdict(list)
        self.waits = [0] * len(self.operations)
        self.ready: list[int] = []
        """A heap of the operations that became ready and were not looked at yet."""
        for index in stretch:
            for stage in self.operations[index].stages:
                self.left[stage] += 1
                if self.left[previous := program.previous_stages[stage]]:
                    self.waiting_on[previous].append(index)
                    self.waits[index] += 1
            if not self.waits[index]:
                self.ready.append(index)
        self.order: list[int] = []

    def take(self) -> int:
        return heapq.heappop(self.ready)

    def run(self, index: int) -> None:
        self.order.append(index)
        for stage in self.operations[index].stages:
            self.left[stage] -= 1
            if not self.left[stage]:
                for waiter in self.waiting_on.pop(stage, ()):
                    self.waits[waiter] -= 1
                    if not self.waits[waiter]:
                        heapq.heappush(self.ready, waiter)
