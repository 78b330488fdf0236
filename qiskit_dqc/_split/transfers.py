"""Add a transfer wherever a QPU reads a bit that another one wrote.

Every transfer has one place in the circuit's order, before the statement that needs it. Programs
that keep this order cannot deadlock: the earliest statement that has not run can always run.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from qiskit.circuit import Clbit

from qiskit_dqc._circuits.control_flow import LOOPS
from qiskit_dqc._split.statements import Block, Statement

Holders = dict[Clbit, tuple[int, ...]]
"""The QPUs that have each bit's value, its writer first. A bit that is not listed need not move."""


class Transfer(NamedTuple):
    clbit: Clbit
    source: int
    target: int


class WithTransfers(NamedTuple):
    """A statement, and the entries of each of its bodies."""

    statement: Statement
    bodies: tuple[list[Entry], ...] = ()


Entry = Transfer | WithTransfers


def with_transfers(block: Block) -> tuple[list[Entry], Holders]:
    """The entries of a whole circuit, and who has each bit at its end."""
    tracker = _Tracker({}, {})
    tracker.add_all(block)
    return tracker.entries, tracker.holders


class _Tracker:
    """Follows the holders of the bits through one block.

    The paths through control flow write different bits on different QPUs. So that all paths end
    alike, each bit that is written inside has agreed holders, who have it at every way out.
    """

    def __init__(self, holders: Holders, agreed_by_loop: Holders) -> None:
        self.holders, self._agreed_by_loop = holders, agreed_by_loop
        self.entries: list[Entry] = []

    def add_all(self, block: Block) -> None:
        for statement in block.statements:
            for cell in statement.reads:
                self._bring(cell, statement.qpus)
            if statement.bodies:
                self._add_control_flow(statement)
                continue
            if statement.is_jump:
                self._bring_all(self._agreed_by_loop)
            self.entries.append(WithTransfers(statement))
            for cell in statement.writes:
                if isinstance(cell, Clbit):
                    self.holders[cell] = tuple(sorted(statement.qpus))

    def _add_control_flow(self, statement: Statement) -> None:
        agreed = _agreed_holders(statement)
        # A bit that no body writes is sent once, before the control flow.
        for inner in statement.inner():
            for cell in inner.reads:
                if cell not in agreed:
                    self._bring(cell, inner.qpus)
        self._bring_all(agreed)
        bodies = []
        for body in statement.bodies:
            if statement.instruction.name in LOOPS:
                tracker = _Tracker(dict(agreed), agreed)
            else:
                tracker = _Tracker(self._holders_within(statement, agreed), self._agreed_by_loop)
            tracker.add_all(body)
            if not (body.statements and body.statements[-1].is_jump):
                tracker._bring_all(agreed)
            bodies.append(tracker.entries)
        self.entries.append(WithTransfers(statement, tuple(bodies)))
        self.holders.update(agreed)

    def _holders_within(self, branch: Statement, agreed: Holders) -> Holders:
        """At the start of a branch. Only the QPUs that run it can send a bit there."""
        holders = {clbit: self.holders[clbit] for clbit in self._agreed_by_loop}
        for clbit in agreed:
            held = self.holders.get(clbit, sorted(branch.qpus))
            holders[clbit] = tuple(qpu for qpu in held if qpu in branch.qpus)
        return holders

    def _bring_all(self, wanted: Holders) -> None:
        for clbit, qpus in wanted.items():
            self._bring(clbit, qpus)

    def _bring(self, cell: object, qpus: Collection[int]) -> None:
        if held := self.holders.get(cell):
            missing = sorted(set(qpus).difference(held))
            self.entries += [Transfer(cell, held[0], qpu) for qpu in missing]
            self.holders[cell] = (*held, *missing)


def _agreed_holders(control_flow: Statement) -> Holders:
    """For each bit written inside, its first writer. All QPUs of a `while` test its bits again."""
    agreed: Holders = {}
    for inner in control_flow.inner():
        for cell in inner.writes:
            if isinstance(cell, Clbit):
                agreed.setdefault(cell, (min(inner.qpus),))
    if control_flow.instruction.name in LOOPS:
        tested = [cell for cell in control_flow.reads if cell in agreed]
        agreed.update(dict.fromkeys(tested, tuple(sorted(control_flow.qpus))))
    return agreed
