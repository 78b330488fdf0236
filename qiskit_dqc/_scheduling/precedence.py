"""Which steps of a plan must wait for which, whatever room there is."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from qiskit_dqc._plan.model import NOWHERE, Act, Step
from qiskit_dqc._program.model import Operation, Program

_RUN, _COPY, _DROP = Act.RUN, Act.COPY, Act.DROP
JOIN = Step(-1, -1, NOWHERE)
"""A node that is no step. It stands for all its predecessors, which saves edges."""


@dataclass(slots=True)
class _QubitNodes:
    """The nodes of one qubit since its current stage began."""

    after: int = -1
    """The node that they all wait for."""
    members: list[int] = field(default_factory=list)
    is_complete: bool = False
    latest: dict[int, int] = field(default_factory=dict)
    """By QPU, the step that last made or dropped the replica there."""
    users: defaultdict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    unused: dict[int, int] = field(default_factory=dict)
    """By QPU, the copy that nothing in the stage has used yet."""


class Precedence:
    """A graph on some consecutive steps. Any order of it is legal if the slots suffice.

    Attributes:
        nodes: The steps in their order, and `JOIN` nodes between them.
        tails, heads: The edges. Each goes to a later node.
    """

    def __init__(self, program: Program, steps: Sequence[Step], stage_left: list[int]) -> None:
        """`stage_left` counts each stage's operations that have not run. It is kept up to date."""
        self.nodes: list[Step] = []
        self.tails: list[int] = []
        self.heads: list[int] = []
        self._previous_stages, self._stage_left = program.previous_stages, stage_left
        self._qubits: defaultdict[int, _QubitNodes] = defaultdict(_QubitNodes)
        self._clbit_stages: dict[int, list[int]] = {}
        for step in steps:
            if step.act == _RUN:
                self._add_run(step, program.operations[step.subject])
            else:
                self._add_replica_step(step)

    def _add_run(self, step: Step, operation: Operation) -> None:
        qpu, stages, waits = step.qpu, operation.stages, []
        operands = [self._qubits[qubit] for qubit in operation.qubits]
        for qubit, is_diagonal, stage in zip(operands, operation.diagonal, stages, strict=False):
            # A barrier or an exclusive operation also waits for the drops just before it.
            if qubit.is_complete or not is_diagonal or qpu == NOWHERE:
                self._begin_stage(qubit)
            waits.append(qubit.latest.get(qpu, qubit.after))
            self._stage_left[stage] -= 1
            if qubit.unused:
                qubit.unused.pop(qpu, None)
                if not self._stage_left[stage]:
                    # No copy can be made between the end of a segment and its drops.
                    waits += qubit.unused.values()
        clbit_stages = stages[len(operands) :]
        for stage in clbit_stages:
            if (previous := self._previous_stages[stage]) in self._clbit_stages:
                self._clbit_stages[previous] = [self._joined(self._clbit_stages[previous])]
                waits += self._clbit_stages[previous]
        node = self._add(step, waits)
        for qubit, stage in zip(operands, stages, strict=False):
            qubit.members.append(node)
            qubit.users[qpu].append(node)
            qubit.is_complete = not self._stage_left[stage]
        for stage in clbit_stages:
            self._clbit_stages.setdefault(stage, []).append(node)

    def _add_replica_step(self, step: Step) -> None:
        act, subject, qpu, source = step
        qubit = self._qubits[subject]
        if act != _DROP and qubit.is_complete:
            self._begin_stage(qubit)
        waits = [qubit.latest.get(qpu, qubit.after)]
        if act == _DROP:
            waits += qubit.users.pop(qpu, ())
        elif act == _COPY:
            waits.append(qubit.latest.get(source, qubit.after))
        node = qubit.latest[qpu] = self._add(step, waits)
        qubit.members.append(node)
        if act == _COPY:
            qubit.users[source].append(node)
            qubit.unused.pop(source, None)
            qubit.unused[qpu] = node

    def _begin_stage(self, qubit: _QubitNodes) -> None:
        if qubit.members:
            qubit.after = self._joined(qubit.members)
        qubit.members, qubit.is_complete = [], False
        qubit.latest.clear()
        qubit.users.clear()
        qubit.unused.clear()

    def _joined(self, nodes: list[int]) -> int:
        return nodes[0] if len(nodes) == 1 else self._add(JOIN, nodes)

    def _add(self, step: Step, waits: list[int]) -> int:
        node = len(self.nodes)
        self.nodes.append(step)
        for earlier in waits:
            if earlier >= 0:
                self.tails.append(earlier)
                self.heads.append(node)
        return node
