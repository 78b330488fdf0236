"""Anneal the homes on the ranks of the cuts of some graphs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._support.compiling import entry, inner, typed

_ZERO = typed(0)
_CLEAR_GAIN = 1e-6
"""The running sum of prices rounds."""


class Search(NamedTuple):
    """QPUs are numbered from 0 here. Sets of qubits are rows of words."""

    rows: Ints
    """For each graph, the neighbours of each qubit."""
    layers: int
    """So many of the graphs are layers of CZ gates. Those after them are states."""
    price: NDArray[np.float64]
    room: Ints
    groups: Ints
    """The qubits on each QPU."""
    sizes: Ints
    masks: Ints
    """The same as sets. The last row is scratch."""
    costs: NDArray[np.float64]
    """Between two QPUs for layers, and on the diagonal for states. Then the same after a change."""
    basis: Ints
    pivots: Ints
    """The word and the bit by which each row of `basis` is cancelled."""
    best: Ints
    """The QPU of each qubit of the graphs, once any homes have beaten the first."""


@inner
def _rank(search: Search, graph: int, qpu: int, mask: int) -> int:
    """Of the neighbours that the qubits of `qpu` have in that row of `masks`."""
    rows, basis, pivots, rank = search.rows, search.basis, search.pivots, _ZERO
    words = rows.shape[2]
    for place in range(search.sizes[qpu]):
        for word in range(words):
            basis[rank, word] = rows[graph, search.groups[qpu, place], word]
            basis[rank, word] &= search.masks[mask, word]
        for other in range(rank):
            # A mask is quicker than a branch that is taken at random.
            has_pivot = -np.int64(basis[rank, pivots[other, 0]] & pivots[other, 1] != 0)
            for word in range(words):
                basis[rank, word] ^= basis[other, word] & has_pivot
        for word in range(words):
            bits = basis[rank, word]
            if bits:
                pivots[rank, 0], pivots[rank, 1] = word, bits & -bits
                rank += 1
                break
    return rank


@inner
def _rate(search: Search, qpu: int, done: int) -> float:
    """Work out the costs of a QPU, but for those with the QPU `done`, and return their rise."""
    count, costs, rise = len(search.sizes), search.costs, 0.0
    for word in range(search.masks.shape[1]):
        search.masks[count, word] = ~search.masks[qpu, word]
    for other in range(count):
        if other != done:
            # Both ends of a cut count it for a state.
            is_state, ranks = other == qpu, 0
            first, last = (search.layers, len(search.rows)) if is_state else (_ZERO, search.layers)
            for graph in range(first, last):
                ranks += _rank(search, graph, qpu, count if is_state else other)
            cost = ranks * (0.5 if is_state else search.price[qpu, other])
            costs[1, qpu, other] = costs[1, other, qpu] = cost
            rise += cost - costs[0, qpu, other]
    return rise


@inner
def _keep(search: Search, qpu: int) -> None:
    for other in range(len(search.sizes)):
        search.costs[0, qpu, other] = search.costs[0, other, qpu] = search.costs[1, qpu, other]


@inner
def _toggle(search: Search, qubit: int, one: int, other: int) -> None:
    search.masks[one, qubit >> 6] ^= 1 << (qubit & 63)
    search.masks[other, qubit >> 6] ^= 1 << (qubit & 63)


@entry
def anneal(search: Search, draws: NDArray[np.float32], slack: NDArray[np.float64]) -> None:
    """Exchange or move a qubit for each four random numbers, unless that costs more than slack."""
    groups, sizes, count = search.groups, search.sizes, len(search.sizes)
    for qpu in range(count):
        _rate(search, qpu, count)
        _keep(search, qpu)
    total = least = 0.0
    for row in range(len(draws)):
        one = int(draws[row, 0] * count)
        other = (one + 1 + int(draws[row, 1] * (count - 1))) % count
        if not sizes[one]:
            continue
        at = int(draws[row, 2] * sizes[one])
        to = min(int(draws[row, 3] * search.room[other]), sizes[other])
        moves = 1 if to == sizes[other] else 0
        # The last qubit fills the gap that a move leaves.
        qubit = groups[one, at]
        partner = groups[one, sizes[one] - 1] if moves else groups[other, to]
        groups[one, at], groups[other, to] = partner, qubit
        sizes[one], sizes[other] = sizes[one] - moves, sizes[other] + moves
        _toggle(search, qubit, one, other)
        if not moves:
            _toggle(search, partner, one, other)
        rise = _rate(search, one, count) + _rate(search, other, one)
        if rise > slack[row]:
            groups[one, at], groups[other, to] = qubit, partner
            sizes[one], sizes[other] = sizes[one] + moves, sizes[other] - moves
            _toggle(search, qubit, one, other)
            if not moves:
                _toggle(search, partner, one, other)
            continue
        _keep(search, one)
        _keep(search, other)
        total += rise
        if total < least - _CLEAR_GAIN:
            least = total
            for qpu in range(count):
                for place in range(sizes[qpu]):
                    search.best[groups[qpu, place]] = qpu
