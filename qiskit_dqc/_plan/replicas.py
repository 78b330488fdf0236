"""What each kind of step does to the replicas, and which slots it needs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from qiskit_dqc._plan.model import NOWHERE, Act, Homes, Step
from qiskit_dqc._program.model import Kind, Program

# Python before 3.12 is slow to look up a member of an enum, and plans have millions of steps.
_RUN, _COPY, _DROP, _RESTART, _PAIR = Act


class ReplicaTracker:
    """Which QPUs hold each qubit, as the steps of a plan are applied. It checks no step.

    Every change goes through `add` and `remove`, those for the start included. A subclass extends
    the two to keep a record of each replica, and so need not tell the kinds of step apart.
    """

    def __init__(self, program: Program, start: Sequence[int]) -> None:
        self.program = program
        """The program that the next step belongs to."""
        self.holders: list[set[int]] = [set() for _ in start]
        """The QPUs that hold a replica of each qubit."""
        self.qubits_on: defaultdict[int, set[int]] = defaultdict(set)
        """The qubits with a replica on each QPU. Each takes one slot."""
        self.copied: set[int] = set()
        """The qubits with more than one replica."""
        for qubit, home in enumerate(start):
            if home != NOWHERE:
                self.add(qubit, home, NOWHERE)

    def apply(self, step: Step) -> None:
        act, subject, qpu, source = step
        if act == _RUN:
            operation = self.program.operations[subject]
            if operation.kind == Kind.RELEASE:
                self.remove(operation.qubits[0], qpu)
        elif act == _DROP:
            self.remove(subject, qpu)
        elif act != _PAIR:
            self.add(subject, qpu, source)

    def add(self, qubit: int, qpu: int, source: int) -> None:
        """Make a replica. Its `source` is `NOWHERE` at the start and for a restart."""
        self.holders[qubit].add(qpu)
        self.qubits_on[qpu].add(qubit)
        if source != NOWHERE:
            self.copied.add(qubit)

    def remove(self, qubit: int, qpu: int) -> None:
        self.holders[qubit].remove(qpu)
        self.qubits_on[qpu].remove(qubit)
        if len(self.holders[qubit]) == 1:
            self.copied.remove(qubit)

    def homes(self) -> Homes:
        """The QPU of each qubit, at a moment when none is copied."""
        return tuple([min(held, default=NOWHERE) for held in self.holders])


def needs_free_slot_on(step: Step) -> tuple[int, ...]:
    """The QPUs on which a step needs a free slot. A pair needs one at each of its ends."""
    if step.act in (_COPY, _PAIR):
        return step.source, step.qpu
    return (step.qpu,) if step.act == _RESTART else ()
