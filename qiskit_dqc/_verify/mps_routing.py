"""Route consecutive gates that share a wire along the line of a matrix product state.

Aer would swap each partner over to the shared wire. Swapping the shared wire past its partners
instead serves a whole row of a Fourier transform for what one gate would cost.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qiskit.circuit import Instruction
from qiskit.circuit.library import SwapGate

GateOnWires = tuple[Instruction, Sequence[int]]

_SWAP = SwapGate()
# With more swaps than this for each gate, the gates are left for Aer to route.
_SWAPS_PER_GATE = 6


def with_swaps(gates: Sequence[GateOnWires]) -> list[GateOnWires]:
    """The same operation, with every wire back in its place after each row of gates."""
    routed: list[GateOnWires] = []
    for shared, row in _rows(gates):
        swapped = _route_row(shared, row) if len(row) > 2 else row
        routed += swapped if len(swapped) <= (1 + _SWAPS_PER_GATE) * len(row) else row
    return routed


def _rows(gates: Sequence[GateOnWires]) -> Iterator[tuple[int, Sequence[GateOnWires]]]:
    """Split into longest runs of two-wire gates that share a wire. Other gates stand alone."""
    start = 0
    while start < len(gates):
        common, end = set(gates[start][1]), start + 1
        while end < len(gates) and len(gates[start][1]) == len(gates[end][1]) == 2:
            if common.isdisjoint(gates[end][1]):
                break
            common.intersection_update(gates[end][1])
            end += 1
        yield min(common), gates[start:end]
        start = end


def _route_row(shared: int, row: Sequence[GateOnWires]) -> list[GateOnWires]:
    placed: list[GateOnWires] = []
    here = shared

    def go_to(target: int) -> None:
        nonlocal here
        direction = 1 if target > here else -1
        placed.extend((_SWAP, (p, p + direction)) for p in range(here, target, direction))
        here = target

    for instruction, wires in row:
        (other,) = set(wires) - {shared}
        rank = other - (other > shared)  # Its place among all wires but the shared one.
        go_to(rank if here <= rank else rank + 1)
        there = rank + (here == rank)
        placed.append((instruction, (here, there) if wires[0] == shared else (there, here)))
    go_to(shared)
    return placed
