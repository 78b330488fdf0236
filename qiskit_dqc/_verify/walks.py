"""Walk a busy wire along a matrix product state, past the wires that it meets one after another.

Left alone, Aer drags each of those wires to the busy one. In a Fourier transform that costs as many
swaps for every gate as a walk costs for a whole row of them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qiskit.circuit import Instruction
from qiskit.circuit.library import SwapGate

Placed = tuple[Instruction, Sequence[int]]

_SWAP = SwapGate()
# A walk pays off if it takes at most this many swaps for each gate.
_SWAPS_PER_GATE = 6


def with_walks(gates: Sequence[Placed]) -> list[Placed]:
    """The same operation, with every wire back in its place after each walk."""
    routed: list[Placed] = []
    for walker, row in _rows(gates):
        walk = _walk(walker, row) if len(row) > 2 else row
        routed += walk if len(walk) <= (1 + _SWAPS_PER_GATE) * len(row) else row
    return routed


def _rows(gates: Sequence[Placed]) -> Iterator[tuple[int, Sequence[Placed]]]:
    """Split into longest runs of two-wire gates that share a wire. Other gates stand alone."""
    start = 0
    while start < len(gates):
        shared, end = set(gates[start][1]), start + 1
        while end < len(gates) and len(gates[start][1]) == len(gates[end][1]) == 2:
            if shared.isdisjoint(gates[end][1]):
                break
            shared.intersection_update(gates[end][1])
            end += 1
        yield min(shared), gates[start:end]
        start = end


def _walk(walker: int, row: Sequence[Placed]) -> list[Placed]:
    placed: list[Placed] = []
    here = walker

    def go_to(target: int) -> None:
        nonlocal here
        step = 1 if target > here else -1
        placed.extend((_SWAP, (p, p + step)) for p in range(here, target, step))
        here = target

    for instruction, wires in row:
        (other,) = set(wires) - {walker}
        rank = other - (other > walker)  # Its place among all wires but the walker.
        go_to(rank if here <= rank else rank + 1)
        there = rank + (here == rank)
        placed.append((instruction, (here, there) if wires[0] == walker else (there, here)))
    go_to(walker)
    return placed
