"""SWAP gates: relabel the qubits instead, or write them as CX gates."""

from __future__ import annotations

from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import CXGate

from qiskit_dqc._program.items import Item

_CX = CircuitInstruction(CXGate())


def elide_swaps(items: list[Item], num_qubits: int) -> tuple[list[Item], tuple[int, ...]]:
    """Return the other items, relabelled, and the qubit that ends as each of the circuit's.

    Three alternating CX gates are a SWAP too.
    """
    holder = list(range(num_qubits))
    kept: list[Item | None] = []
    history: list[list[int]] = [[] for _ in holder]
    relabelled = False
    for item in items:
        if relabelled:
            on = tuple([holder[q] for q in item.qubits])
            moved = Item(item.instruction, on, *item[2:])
        else:
            on, moved = item.qubits, item
        if len(on) == 2 and (_is(item, "swap") or _take_two_cx(moved, kept, history)):
            a, b = item.qubits
            holder[a], holder[b] = holder[b], holder[a]
            relabelled = True
            continue
        for q in on:
            history[q].append(len(kept))
        kept.append(moved)
    return [item for item in kept if item is not None], tuple(holder)


def swaps_as_cx(items: list[Item]) -> list[Item]:
    written = []
    for item in items:
        if len(item.qubits) == 2 and _is(item, "swap"):
            orders = item.qubits, item.qubits[::-1], item.qubits
            written += [Item(_CX, on, qft=item.qft) for on in orders]
        else:
            written.append(item)
    return written


def _is(item: Item | None, name: str) -> bool:
    return (
        item is not None and item.instruction.name == name and item.instruction.is_standard_gate()
    )


def _take_two_cx(last: Item, kept: list[Item | None], history: list[list[int]]) -> bool:
    """If `last` completes a SWAP of three CX gates, remove the other two from `kept`."""
    a, b = last.qubits
    places = history[a][-2:]
    if len(places) < 2 or places != history[b][-2:]:
        return False
    first, second = kept[places[0]], kept[places[1]]
    if first is None or second is None or (first.qubits, second.qubits) != ((a, b), (b, a)):
        return False
    if not all(_is(item, "cx") for item in (first, second, last)):
        return False
    kept[places[0]] = kept[places[1]] = None
    del history[a][-2:], history[b][-2:]
    return True
