"""SWAP gates: relabel the qubits instead, or write them as CX gates."""

from __future__ import annotations

from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import CXGate

from qiskit_dqc._circuits.operations import is_standard
from qiskit_dqc._program.items import Item

_CX = CircuitInstruction(CXGate())


def elide_swaps(items: list[Item], num_qubits: int) -> tuple[list[Item], tuple[int, ...]]:
    """Return the other items, relabelled, and the qubit that ends as each of the circuit's.

    Three alternating CX gates are a SWAP too.
    """
    label_of = list(range(num_qubits))
    kept: list[Item | None] = []
    uses: list[list[int]] = [[] for _ in label_of]
    relabelled = False
    for item in items:
        if relabelled:
            on = tuple([label_of[q] for q in item.qubits])
            moved = Item(item.instruction, on, *item[2:])
        else:
            on, moved = item.qubits, item
        is_swap = len(on) == 2 and _is_unlabelled(item, "swap")
        if is_swap or (len(on) == 2 and _take_two_cx(moved, kept, uses)):
            a, b = item.qubits
            label_of[a], label_of[b] = label_of[b], label_of[a]
            relabelled = True
            continue
        for q in on:
            uses[q].append(len(kept))
        kept.append(moved)
    return [item for item in kept if item is not None], tuple(label_of)


def swaps_as_cx(items: list[Item]) -> list[Item]:
    written = []
    for item in items:
        if is_standard(item.instruction, "swap"):
            orders = item.qubits, item.qubits[::-1], item.qubits
            written += [Item(_CX, on, qft=item.qft) for on in orders]
        else:
            written.append(item)
    return written


def _is_unlabelled(item: Item, name: str) -> bool:
    """A label may select a gate's noise, so such a gate is run."""
    return is_standard(item.instruction, name) and item.instruction.label is None


def _take_two_cx(last: Item, kept: list[Item | None], uses: list[list[int]]) -> bool:
    """If `last` completes a SWAP of three CX gates, remove the other two from `kept`."""
    a, b = last.qubits
    positions = uses[a][-2:]
    if len(positions) < 2 or positions != uses[b][-2:]:
        return False
    first, second = kept[positions[0]], kept[positions[1]]
    if first is None or second is None or (first.qubits, second.qubits) != ((a, b), (b, a)):
        return False
    if not all(_is_unlabelled(item, "cx") for item in (first, second, last)):
        return False
    kept[positions[0]] = kept[positions[1]] = None
    del uses[a][-2:], uses[b][-2:]
    return True
