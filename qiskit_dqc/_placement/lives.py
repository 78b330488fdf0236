"""The life of each replica in a plan: what the plan needs it for, whatever the links are."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from qiskit_dqc._network.topology import Ends
from qiskit_dqc._plan.model import NOWHERE, Act, Plan
from qiskit_dqc._program.model import Kind, Program


@dataclass(eq=False, slots=True)
class Life:
    qpu: int
    parent: Life | None = None
    """The replica that it was copied from."""
    is_relay: bool = False
    """Whether it only passes the qubit on: it runs nothing, and the qubit never rests in it."""
    dropped_at: float = math.inf
    survivors: list[Life] = field(default_factory=list)
    """The qubit's other replicas when it is dropped."""

    def heir(self) -> Life:
        """The replica, other than a relay, in which the qubit lives on longest after this one."""
        heir = max(self.survivors, key=lambda life: life.dropped_at)
        while heir.is_relay:
            heir = max(heir.survivors, key=lambda life: life.dropped_at)
        return heir


class Lives:
    """All replicas of a plan, less those in its bodies."""

    def __init__(self, program: Program, plan: Plan) -> None:
        self.first = {q: Life(home) for q, home in enumerate(plan.start) if home != NOWHERE}
        self.by_step: dict[int, Life] = {}
        """The replica that each step other than a run makes or drops."""
        self.copies: list[Life] = []
        held = [
            {home: self.first[q]} if q in self.first else {} for q, home in enumerate(plan.start)
        ]
        left_alone: set[int] = set()
        for index, (act, subject, qpu, source) in enumerate(plan.steps):
            if act == Act.RUN:
                operation = program.operations[subject]
                _mark_resting(held, left_alone)
                for qubit in operation.qubits if qpu != NOWHERE else ():
                    held[qubit][qpu].is_relay = False
                if operation.kind == Kind.RELEASE:
                    held[operation.qubits[0]].clear()
            elif act == Act.DROP:
                life = self.by_step[index] = held[subject].pop(qpu)
                life.dropped_at, life.survivors = index, list(held[subject].values())
                left_alone.add(subject)
            else:
                life = Life(qpu, held[subject].get(source), is_relay=act == Act.COPY)
                self.by_step[index] = held[subject][qpu] = life
                if act == Act.COPY:
                    self.copies.append(life)
        _mark_resting(held, left_alone)

    def transfers(self) -> list[Ends]:
        """The two QPUs of each copy, with a chain of relays taken as one copy."""
        found = []
        for life in self.copies:
            origin = life.parent
            while origin and origin.is_relay and not life.is_relay:
                origin = origin.parent
            if origin and not life.is_relay and origin.qpu != life.qpu:
                found.append((min(origin.qpu, life.qpu), max(origin.qpu, life.qpu)))
        return found


def _mark_resting(held: list[dict[int, Life]], qubits: set[int]) -> None:
    while qubits:
        lives = list(held[qubits.pop()].values())
        if len(lives) == 1:
            lives[0].is_relay = False
