"""The inner loop of Kernighan-Lin, compiled. Importing it loads Numba."""

from __future__ import annotations

from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._planners.partition.tuning import PATIENCE
from qiskit_dqc._support.compiling import entry, inner

OUTSIDE = -1
"""The side of a node that takes no part."""
_LOCKED = -(1 << 62)
"""The gain of a node that may not move, and of a partition with an overfull side."""


@entry
def refine_bisection(
    starts: Ints,
    neighbours: Ints,
    weights: Ints,
    sides: Ints,
    origins: Ints,
    limit0: int,
    limit1: int,
    scratch: Ints,
) -> None:
    """Change `sides` (0, 1 or `OUTSIDE`) to cut less weight, with each side within its limit.

    Each pass moves every node once, the best first, and keeps the best prefix of its moves.
    A move into a full side is answered by one out of it, which makes Kernighan and Lin's exchange.
    Of two equal cuts, the one with more nodes on their side in `origins` is the better.

    `scratch` has two rows as long as `sides`: the gain of each unmoved node, and the moves made.
    """
    gains, moved = scratch[0], scratch[1]
    scale = len(sides) + 1  # One unit of cut weight outweighs all nodes that leave their origin.
    kept = 1
    while kept:
        excess0, excess1 = -limit0, -limit1
        for node in range(len(sides)):
            excess0 += sides[node] == 0
            excess1 += sides[node] == 1
            gains[node] = _gain(starts, neighbours, weights, sides, origins, node)
        best = _LOCKED if excess0 > 0 or excess1 > 0 else 0
        total = moves = kept = 0
        while best == _LOCKED or moves - kept < PATIENCE:
            node = _best_node(gains, sides, 1 if excess0 > 0 else 0 if excess1 > 0 else OUTSIDE)
            if node < 0:
                break
            total += gains[node]
            gains[node] = _LOCKED
            for edge in range(starts[node], starts[node + 1]):
                other = neighbours[edge]
                if gains[other] != _LOCKED:
                    sign = 2 if sides[other] == sides[node] else -2
                    gains[other] += sign * scale * weights[edge]
            sides[node] ^= 1
            excess0 += 1 - 2 * sides[node]
            excess1 -= 1 - 2 * sides[node]
            moved[moves] = node
            moves += 1
            if excess0 <= 0 and excess1 <= 0 and total > best:
                best, kept = total, moves
        for move in range(kept, moves):
            sides[moved[move]] ^= 1


@inner
def _gain(
    starts: Ints, neighbours: Ints, weights: Ints, sides: Ints, origins: Ints, node: int
) -> int:
    side = sides[node]
    if side == OUTSIDE:
        return _LOCKED
    saved = 0
    for edge in range(starts[node], starts[node + 1]):
        other = sides[neighbours[edge]]
        if other != OUTSIDE:
            saved += -weights[edge] if other == side else weights[edge]
    return saved * (len(sides) + 1) + int(origins[node] == 1 - side) - int(origins[node] == side)


@inner
def _best_node(gains: Ints, sides: Ints, barred_side: int) -> int:
    found, best = -1, _LOCKED
    for node in range(len(gains)):
        if gains[node] > best and sides[node] != barred_side:
            found, best = node, gains[node]
    return found
