"""A local search for the last homes of a stretch, by the ranks of the Clifford's cuts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._planners.rebuild.kernel.arrays import ZERO
from qiskit_dqc._support.compiling import entry, inner


class Cuts(NamedTuple):
    """QPUs are numbered from 0 here. The search changes `groups` and `sizes` in place."""

    parts: Ints
    """For each QPU, the X and then the Z of each qubit on that QPU's wires, as rows of words."""
    full_ranks: Ints
    price: Ints
    room: Ints
    groups: Ints
    """The qubits that end on each QPU."""
    sizes: Ints
    costs: Ints
    basis: Ints
    pivots: Ints
    """The word and the bit by which each row of `basis` is cancelled."""


@inner
def _rank(cuts: Cuts, home: int, qpu: int) -> int:
    """Of what the qubits that end at `home` have on the wires of `qpu`."""
    parts, basis, pivots = cuts.parts, cuts.basis, cuts.pivots
    num_qubits, words, rank = parts.shape[1] // 2, parts.shape[2], ZERO
    for number in range(2 * cuts.sizes[home]):
        if rank == cuts.full_ranks[qpu]:
            break
        row = cuts.groups[home, number >> 1] + (number & 1) * num_qubits
        for word in range(words):
            basis[rank, word] = parts[qpu, row, word]
        for other in range(rank):
            # A mask is quicker than a branch that is taken at random.
            mask = -np.int64(basis[rank, pivots[other, 0]] & pivots[other, 1] != 0)
            for word in range(words):
                basis[rank, word] ^= basis[other, word] & mask
        for word in range(words):
            bits = basis[rank, word]
            if bits:
                pivots[rank, 0], pivots[rank, 1] = word, bits & -bits
                rank += 1
                break
    return rank


@inner
def _cost(cuts: Cuts, home: int) -> int:
    total = 0
    for qpu in range(len(cuts.sizes)):
        if qpu != home:
            total += cuts.price[home, qpu] * _rank(cuts, home, qpu)
    return total


@inner
def _dear_qpu(costs: Ints, draw: float) -> int:
    """A random one of those whose qubits still take pairs, or -1."""
    count = 0
    for qpu in range(len(costs)):
        count += costs[qpu] > 0
    left = int(draw * count)
    for qpu in range(len(costs)):
        left -= costs[qpu] > 0
        if left < 0:
            return qpu
    return -1


@entry
def improve(cuts: Cuts, draws: NDArray[np.float64]) -> None:
    """Exchange or move a qubit for each row of four random numbers, unless the ranks rise."""
    groups, sizes, costs = cuts.groups, cuts.sizes, cuts.costs
    for qpu in range(len(sizes)):
        costs[qpu] = _cost(cuts, qpu)
    for row in range(len(draws)):
        one = _dear_qpu(costs, draws[row, 0])
        if one < 0:
            return
        other = (one + 1 + int(draws[row, 1] * (len(sizes) - 1))) % len(sizes)
        if not cuts.room[other]:
            continue
        at, place = int(draws[row, 2] * sizes[one]), int(draws[row, 3] * cuts.room[other])
        to = min(place, sizes[other])
        moves = 1 if to == sizes[other] else 0
        # The last qubit fills the gap that a move leaves.
        qubit = groups[one, at]
        partner = groups[one, sizes[one] - 1] if moves else groups[other, to]
        groups[one, at], groups[other, to] = partner, qubit
        sizes[one], sizes[other] = sizes[one] - moves, sizes[other] + moves
        of_one, of_other = _cost(cuts, one), _cost(cuts, other)
        if of_one + of_other <= costs[one] + costs[other]:
            costs[one], costs[other] = of_one, of_other
        else:
            groups[one, at], groups[other, to] = qubit, partner
            sizes[one], sizes[other] = sizes[one] + moves, sizes[other] - moves
