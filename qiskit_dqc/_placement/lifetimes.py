"""The lifetime of each replica in a plan, and whether it is needed whatever the links are."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from operator import attrgetter

from qiskit_dqc._network.topology import Ends
from qiskit_dqc._plan.model import NOWHERE, Act, Plan
from qiskit_dqc._plan.replicas import ReplicaTracker, needs_free_slot_on
from qiskit_dqc._program.model import Program


@dataclass(eq=False, slots=True)
class Lifetime:
    qpu: int
    source: Lifetime | None
    """The replica that it was copied from."""
    is_relay: bool
    """Whether it only passes the qubit on: it runs nothing, and never becomes the qubit's home."""
    last_step: float = math.inf
    survivors: list[Lifetime] = field(default_factory=list)
    """The qubit's other replicas when this one is dropped."""

    def surviving_replica(self) -> Lifetime:
        """The replica, other than a relay, that holds the qubit longest after this one."""
        survivor = max(self.survivors, key=attrgetter("last_step"))
        while survivor.is_relay:
            survivor = max(survivor.survivors, key=attrgetter("last_step"))
        return survivor


class LifetimeTracker(ReplicaTracker):
    """The lifetimes of all replicas of a plan, except those in its bodies."""

    def __init__(self, program: Program, plan: Plan) -> None:
        self.at_start: dict[int, Lifetime] = {}
        self.by_step: dict[int, Lifetime] = {}
        """The replica that each step makes or removes."""
        self.peak_slots = Counter(plan.start)
        """The most slots that the plan needs on each QPU."""
        self._copies: list[Lifetime] = []
        self._current: list[dict[int, Lifetime]] = [{} for _ in plan.start]
        self._just_dropped: set[int] = set()
        self._index = -1
        super().__init__(program, plan.start)
        for self._index, step in enumerate(plan.steps):
            act, subject, site, _ = step
            if act == Act.RUN:
                self._mark_new_homes()
                for qubit in program.operations[subject].qubits if site != NOWHERE else ():
                    self._current[qubit][site].is_relay = False
            else:
                for qpu in needs_free_slot_on(step):
                    if len(self.qubits_on[qpu]) >= self.peak_slots[qpu]:
                        self.peak_slots[qpu] = len(self.qubits_on[qpu]) + 1
            self.apply(step)
        self._mark_new_homes()

    def add(self, qubit: int, qpu: int, source: int) -> None:
        super().add(qubit, qpu, source)
        current = self._current[qubit]
        current[qpu] = lifetime = Lifetime(qpu, current.get(source), is_relay=source != NOWHERE)
        if self._index < 0:
            self.at_start[qubit] = lifetime
        else:
            self.by_step[self._index] = lifetime
        if lifetime.source:
            self._copies.append(lifetime)

    def remove(self, qubit: int, qpu: int) -> None:
        super().remove(qubit, qpu)
        lifetime = self.by_step[self._index] = self._current[qubit].pop(qpu)
        lifetime.last_step, lifetime.survivors = self._index, list(self._current[qubit].values())
        self._just_dropped.add(qubit)

    def transfers(self) -> list[Ends]:
        """The two QPUs of each copy, with a chain of relays taken as one copy."""
        found = []
        for copy in self._copies:
            origin = copy.source
            while origin and origin.is_relay and not copy.is_relay:
                origin = origin.source
            if origin and not copy.is_relay and origin.qpu != copy.qpu:
                found.append((min(origin.qpu, copy.qpu), max(origin.qpu, copy.qpu)))
        return found

    def _mark_new_homes(self) -> None:
        """A replica that is its qubit's only one when an operation runs is a home, not a relay."""
        while self._just_dropped:
            if (qubit := self._just_dropped.pop()) not in self.copied:
                for lifetime in self._current[qubit].values():
                    lifetime.is_relay = False
