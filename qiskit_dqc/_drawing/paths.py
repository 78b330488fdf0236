"""The path of each qubit through a plan, on a time axis that counts pairs."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import count

from qiskit_dqc._plan.model import NOWHERE, Act, Homes, Plan
from qiskit_dqc._program.model import Kind, Program

# Pair k is made at time k. What happens before the next pair is drawn this much later.
_LEAVES, _RESTARTS = 0.4, 0.6


@dataclass
class Stay:
    """One replica's life on one lane of a QPU."""

    qubit: int
    qpu: int
    lane: int
    start: float
    end: float
    source: Stay | None = None
    """The replica that a pair copied to make this one."""
    is_home: bool = True
    """Whether the qubit lives on through this replica. If so its pair is a move, else a copy."""


class Paths:
    """Every stay of every qubit. The bodies of control flow come one after another, each once."""

    def __init__(self, program: Program, plan: Plan, num_qpus: int) -> None:
        self.stays: list[Stay] = []
        self.restarts: list[tuple[Stay, Stay]] = []
        """A qubit's stays before and after it changes its QPU without a pair."""
        self.pairs = 0
        self._live: list[dict[int, Stay]] = [{} for _ in plan.start]
        self._last: dict[int, Stay] = {}
        self._busy_lanes: list[set[int]] = [set() for _ in range(num_qpus)]
        self.first = [self._arrive(qubit, qpu, 0) for qubit, qpu in enumerate(plan.start)]
        self._follow(program, plan)
        self.final = [self._live[qubit][plan.end[qubit]] for qubit in program.final_qubits]
        for stay in self.final:
            stay.end = self.pairs + 1

    def _follow(self, program: Program, plan: Plan) -> None:
        for act, subject, qpu, source in plan.steps:
            if act == Act.COPY:
                self.pairs += 1
                stay = self._arrive(subject, qpu, self.pairs)
                stay.source, stay.is_home = self._live[subject][source], False
            elif act == Act.DROP:
                self._leave(subject, qpu)
            elif act == Act.RESTART:
                self._restart(subject, qpu)
            elif program.operations[subject].kind == Kind.RELEASE:
                self._leave(program.operations[subject].qubits[0], qpu)
            elif subject in plan.bodies:
                bodies = program.nests[subject].bodies
                for body, inner in zip(bodies, plan.bodies[subject], strict=True):
                    self._follow(body, inner)
                    self._return_to(inner.start)

    def _arrive(self, qubit: int, qpu: int, time: float, wish: int = 0) -> Stay:
        busy = self._busy_lanes[qpu]
        lane = next(lane for lane in count() if lane not in busy) if wish in busy else wish
        busy.add(lane)
        stay = self._live[qubit][qpu] = Stay(qubit, qpu, lane, time, time)
        self.stays.append(stay)
        return stay

    def _leave(self, qubit: int, qpu: int) -> None:
        stay = self._last[qubit] = self._live[qubit].pop(qpu)
        stay.end = max(stay.start, self.pairs + _LEAVES)
        self._busy_lanes[qpu].remove(stay.lane)
        if len(self._live[qubit]) == 1:
            # Every pair on the way to the one replica that is left has moved the qubit.
            (heir,) = self._live[qubit].values()
            while not heir.is_home and heir.source is not None:
                heir.is_home, heir = True, heir.source

    def _restart(self, qubit: int, qpu: int) -> None:
        before = self._last[qubit]
        wish = before.lane if before.qpu == qpu else 0
        self.restarts.append((before, self._arrive(qubit, qpu, self.pairs + _RESTARTS, wish)))

    def _return_to(self, homes: Homes) -> None:
        """Undo a body that ends in `break` or `continue`: what follows is on the other branch."""
        astray = [q for q, home in enumerate(homes) if set(self._live[q]) != {home} - {NOWHERE}]
        for qubit in astray:
            for qpu in list(self._live[qubit]):
                self._leave(qubit, qpu)
        for qubit in astray:
            if homes[qubit] != NOWHERE:
                self._restart(qubit, homes[qubit])
