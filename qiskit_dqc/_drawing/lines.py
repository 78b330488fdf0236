"""The line that the timeline shows for each replica, on a time axis that counts pairs."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import count

from qiskit_dqc._plan.model import NOWHERE, Act, Homes, Plan
from qiskit_dqc._plan.replicas import ReplicaTracker
from qiskit_dqc._program.model import Program

# Pair k is made at time k. What happens before the next pair is drawn this much later.
_END_OFFSET, _RESTART_OFFSET = 0.4, 0.6


@dataclass
class ReplicaLine:
    """One replica from its start to its end, on one row of a QPU."""

    qubit: int
    qpu: int
    row: int
    start: float
    end: float
    source: ReplicaLine | None
    """The replica that a pair copied to make this one."""
    is_home: bool
    """Whether the qubit goes on through this replica. If so its pair is a move, else a copy."""


class LineTracker(ReplicaTracker):
    """The lines of all replicas. The bodies of control flow come one after another, each once."""

    def __init__(self, program: Program, plan: Plan) -> None:
        self.lines: list[ReplicaLine] = []
        self.restarts: list[tuple[ReplicaLine, ReplicaLine]] = []
        """A qubit's lines before and after it changes its QPU without a pair."""
        self.pairs = 0
        self._current: list[dict[int, ReplicaLine]] = [{} for _ in plan.start]
        self._last_ended: dict[int, ReplicaLine] = {}
        self._taken_rows: defaultdict[int, set[int]] = defaultdict(set)
        super().__init__(program, plan.start)
        self.first = list(self.lines)
        self._follow(program, plan)
        self.final = [self._current[qubit][plan.end[qubit]] for qubit in program.final_qubits]
        for line in self.final:
            line.end = self.pairs + 1

    def add(self, qubit: int, qpu: int, source: int) -> None:
        super().add(qubit, qpu, source)
        if source != NOWHERE:
            self.pairs += 1
            self._start_line(qubit, qpu, self.pairs, self._current[qubit][source])
        elif before := self._last_ended.get(qubit):
            row = before.row if before.qpu == qpu else 0
            after = self._start_line(qubit, qpu, self.pairs + _RESTART_OFFSET, row=row)
            self.restarts.append((before, after))
        else:
            self._start_line(qubit, qpu, 0)

    def remove(self, qubit: int, qpu: int) -> None:
        super().remove(qubit, qpu)
        line = self._last_ended[qubit] = self._current[qubit].pop(qpu)
        line.end = max(line.start, self.pairs + _END_OFFSET)
        self._taken_rows[qpu].remove(line.row)
        if len(self._current[qubit]) == 1:
            # Every pair on the way to the one replica that is left has moved the qubit.
            (line,) = self._current[qubit].values()
            while not line.is_home and line.source is not None:
                line.is_home, line = True, line.source

    def _follow(self, program: Program, plan: Plan) -> None:
        self.program = program
        for step in plan.steps:
            self.apply(step)
            if step.subject in plan.bodies and step.act == Act.RUN:
                bodies = program.nests[step.subject].bodies
                for body, inner in zip(bodies, plan.bodies[step.subject], strict=True):
                    self._follow(body, inner)
                    self._relabel(body.final_qubits)
                    self._return_to(inner.start)
                self.program = program

    def _start_line(
        self, qubit: int, qpu: int, time: float, source: ReplicaLine | None = None, row: int = 0
    ) -> ReplicaLine:
        """Start a line on `row` if that is free, and else on the first free row."""
        taken = self._taken_rows[qpu]
        if row in taken:
            row = next(free for free in count() if free not in taken)
        taken.add(row)
        line = ReplicaLine(qubit, qpu, row, time, time, source, is_home=source is None)
        self._current[qubit][qpu] = line
        self.lines.append(line)
        return line

    def _relabel(self, wires: tuple[int, ...]) -> None:
        """A rebuilt body leaves each qubit `q` on `wires[q]`."""
        self._current = [self._current[wire] for wire in wires]
        self.holders = [self.holders[wire] for wire in wires]
        for qpu in self.qubits_on:
            self.qubits_on[qpu] = {q for q, held in enumerate(self.holders) if qpu in held}

    def _return_to(self, homes: Homes) -> None:
        """Undo a body that ends in `break` or `continue`: what follows is on the other branch."""
        misplaced = [q for q, home in enumerate(homes) if self.holders[q] != {home} - {NOWHERE}]
        for qubit in misplaced:
            for qpu in list(self._current[qubit]):
                self.remove(qubit, qpu)
        for qubit in misplaced:
            if homes[qubit] != NOWHERE:
                self.add(qubit, homes[qubit], NOWHERE)
