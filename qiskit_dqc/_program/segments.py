"""Follow each qubit's axis through its operations, and cut it into segments."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qiskit_dqc._program.axes import KEEPS_ALL, MOST_LEAK, ROUNDING, Action, ActionTable, Axis, Z
from qiskit_dqc._program.blocks import Block
from qiskit_dqc._program.items import Item
from qiskit_dqc._support.progress import tracked

TOTAL_LEAK = 1e-7
"""The bound on all leaks above rounding that one circuit's segments admit together."""


class Opening(NamedTuple):
    """The one-qubit gates between two segments, and the axes on their two sides."""

    before: Axis
    gates: Sequence[Item]
    after: Axis


class Operand(NamedTuple):
    """One qubit's part in one operation.

    Run as `gates` and then the operation, it takes the axis `before` to the axis `after`.
    """

    segment: int
    is_diagonal: bool
    before: Axis
    gates: Sequence[Item]
    after: Axis


@dataclass
class Allowance:
    """What is left of `TOTAL_LEAK`."""

    left: float = TOTAL_LEAK

    def admits(self, leak: float) -> bool:
        if leak <= ROUNDING:
            return True
        if leak > min(MOST_LEAK, self.left):
            return False
        self.left -= leak
        return True


class Segments(NamedTuple):
    operands: list[list[Operand]]
    """By block, then by position."""
    openings: list[Opening]
    first_segments: list[int]
    last_axes: list[Axis]


class _Use(NamedTuple):
    block: int
    position: int
    gates: Sequence[Item]
    lead: Sequence[Action]
    action: Action


_Passage = tuple[Axis | None, bool, Axis]
"""The axis of the segment that an operation opens, if any; if it is diagonal; its last axis."""
_Known = dict[Hashable, _Passage]
_MOST_KNOWN = 10_000
_NO_LEAD = (KEEPS_ALL,)
_UNSET = Operand(-1, False, Z, (), Z)


def find_segments(
    blocks: list[Block], num_qubits: int, table: ActionTable, allowance: Allowance
) -> Segments:
    uses: list[list[_Use]] = [[] for _ in range(num_qubits)]
    for index, block in enumerate(tracked(blocks, "Finding axes")):
        for position, q in enumerate(block.qubits):
            gates, action = block.leads[position], block.actions[position]
            # Gates next to an exclusive operation carry no axis, so their matrix is not needed.
            matters = gates and action.axis and uses[q] and uses[q][-1].action.axis
            lead = table.request(gates, (q,)) if matters else _NO_LEAD
            uses[q].append(_Use(index, position, gates, lead, action))
    table.resolve()
    found = Segments([[_UNSET] * len(block.qubits) for block in blocks], [], [], [])
    known: _Known = {}
    for chain in uses:
        found.first_segments.append(len(found.openings))
        found.last_axes.append(_follow(chain, found, allowance, known))
    found.first_segments.append(len(found.openings))
    return found


def _follow(chain: list[_Use], found: Segments, allowance: Allowance, known: _Known) -> Axis:
    last, is_open = Z, False
    openings, operands = found.openings, found.operands
    for (block, position, gates, lead, action), wanted in zip(
        chain, _wanted_axes(chain), strict=True
    ):
        # Most circuits repeat a few gates about a few axes.
        key = id(lead), id(action), wanted, last, is_open
        passage = known.get(key)
        if passage is None:
            passage, leak = _passage(lead[0], action, wanted, last if is_open else None, allowance)
            if leak <= ROUNDING and len(known) < _MOST_KNOWN:
                known[key] = passage
        entry, is_open, after = passage
        if entry is not None:
            openings.append(Opening(last, gates, entry))
            last, gates = entry, ()
        operands[block][position] = Operand(len(openings) - 1, is_open, last, gates, after)
        last = after
    return last


def _passage(
    lead: Action, action: Action, wanted: Axis | None, last: Axis | None, allowance: Allowance
) -> tuple[_Passage, float]:
    """How a qubit with the axis `last`, if any, goes through an operation, and what that leaks."""
    if wanted is None:
        return (Z, False, Z), 0.0
    if last is not None:
        present = last if lead is KEEPS_ALL else lead.turned(last)
        leak = action.leak_of(present) + lead.leak_of(last)
        if not _belongs_to_next(action, present, wanted) and allowance.admits(leak):
            return (None, True, action.turned(present)), leak
    leak = action.leak_of(wanted)
    return (
        (wanted, True, action.turned(wanted)) if allowance.admits(leak) else (Z, False, Z)
    ), leak


def _wanted_axes(chain: list[_Use]) -> list[Axis | None]:
    """The axis to open a segment with at each use.

    The matrix of a tiny rotation gives its axis only roughly, or not at all, so it takes the
    axis of the operations after it where it keeps that.
    """
    wanted = [use.action.axis for use in chain]
    for i in range(len(chain) - 2, -1, -1):
        action, following = chain[i].action, wanted[i + 1]
        if action.is_firm or action.axis is None or following is None:
            continue
        axis = action.turned_back(chain[i + 1].lead[0].turned_back(following))
        if action.leak_of(axis) <= ROUNDING:
            wanted[i] = axis
    return wanted


def _belongs_to_next(action: Action, present: Axis, wanted: Axis) -> bool:
    """Whether a tiny rotation, which could join either segment, is about the later axis."""
    if action.is_firm or abs(sum(a * b for a, b in zip(present, wanted, strict=True))) > 0.999:
        return False
    if action.is_z_diagonal and abs(wanted[2]) == 1:
        return True
    return action.leak_of(present) > max(ROUNDING, action.leak_of(wanted))
