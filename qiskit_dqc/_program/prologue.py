"""The resets at the start of a circuit, which can run before any plan begins."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qiskit_dqc._program.items import Item


def has_prologue(items: Sequence[Item]) -> bool:
    return any(items[index].instruction.name == "reset" for index in _before_any_meeting(items))


def split_prologue(items: Sequence[Item]) -> tuple[list[Item], list[Item]]:
    """Set apart each reset of a qubit that has met no other, with all that must precede it."""
    taken: set[int] = set()
    waited_for: set[int] = set()
    for index in reversed(list(_before_any_meeting(items))):
        item = items[index]
        if item.instruction.name == "reset" or not waited_for.isdisjoint(item.qubits):
            taken.add(index)
            waited_for.update(item.qubits)
    rest = [item for index, item in enumerate(items) if index not in taken]
    return [items[index] for index in sorted(taken)], rest


def _before_any_meeting(items: Sequence[Item]) -> Iterator[int]:
    """The items that need no pair and no clbit, and that follow only such items."""
    busy: set[int] = set()
    for index, item in enumerate(items):
        if busy.isdisjoint(item.qubits) and (
            item.instruction.name in ("reset", "barrier", "delay")
            or (len(item.qubits) == 1 and item.instruction.is_standard_gate())
        ):
            yield index
        else:
            busy.update(item.qubits)
