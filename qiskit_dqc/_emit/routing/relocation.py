"""Move all that a circuit does on a QPU to the qubits where it costs least, adding no gate.

A beam search places one qubit after another. Qiskit's `VF2PostLayout` does the same job, but cannot
keep some qubits to data qubits and others to ports.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from qiskit_dqc._emit.routing.error_prices import NO_COUPLER, ErrorPrices
from qiskit_dqc._emit.routing.kernel import tuning
from qiskit_dqc._emit.routing.usage import Usage


class Relocation(NamedTuple):
    price: int
    place_of: list[int]
    """A permutation of all the QPU's qubits."""


class _Term(NamedTuple):
    """The gates between a qubit and `other`."""

    other: int
    gates: int
    prices: np.ndarray
    needs_edge: bool


def price_in_place(usage: Usage, prices: ErrorPrices, unrouted: np.ndarray | None) -> int:
    """`unrouted` has the price of a gate between any two qubits, if the usage has such gates."""
    total = sum(int(prices.qubits[qubit] @ counts) for qubit, counts in usage.qubits.items())
    total += sum(count * int(prices.couplers[edge]) for edge, count in usage.couplers.items())
    if unrouted is not None:
        total += sum(count * int(unrouted[ends]) for ends, count in usage.unrouted.items())
    return total


def best_relocation(
    usage: Usage,
    prices: ErrorPrices,
    allowed: Mapping[int, list[int]],
    unrouted: np.ndarray | None = None,
) -> Relocation:
    """Each qubit may go only to its `allowed` places, among which is its own."""
    size, terms = len(prices.qubits), _terms(usage, prices, unrouted)
    order = _order(terms, allowed)
    column = {qubit: index for index, qubit in enumerate(order)}
    choices = size if prices.neighbours is None else prices.neighbours.shape[1]
    work = size * (len(order) + len(usage.unrouted)) + choices * len(usage.couplers)
    width = min(1 + tuning.RELOCATION_WORK // max(work, 1), tuning.MAX_BEAM_WIDTH)

    # Row 0 leaves every qubit where it is, so the beam never runs empty.
    beam, totals = np.zeros((1, 0), np.int64), np.zeros(1, np.int64)
    is_free = np.ones((1, size), np.bool_)
    for index, qubit in enumerate(order):
        placed = [term for term in terms[qubit] if column[term.other] < index]
        anchor = next((term.other for term in placed if term.needs_edge), None)
        if anchor is None or prices.neighbours is None:
            places = np.broadcast_to(np.arange(size), is_free.shape)
        else:
            places = prices.neighbours[beam[:, column[anchor]]]
        fits = np.take_along_axis(is_free, places, axis=1)
        is_allowed = np.zeros(size, np.bool_)
        is_allowed[allowed[qubit]] = True
        fits &= is_allowed[places]
        rows, places = np.nonzero(fits)[0], places[fits]
        totals = totals[rows] + (prices.qubits @ usage.qubits[qubit])[places]
        fits = np.ones(len(rows), np.bool_)
        for term in placed:
            each = term.prices[beam[rows, column[term.other]], places]
            fits &= each < NO_COUPLER
            totals += term.gates * each
        stays = (rows == 0) & (places == qubit)
        cheapest = _smallest(totals, np.flatnonzero(fits & ~stays), width)
        kept = np.concatenate([np.flatnonzero(stays), cheapest])
        rows, places, totals = rows[kept], places[kept], totals[kept]
        beam, is_free = np.column_stack([beam[rows], places]), is_free[rows]
        is_free[np.arange(len(kept)), places] = False

    best = int(totals.argmin())
    moved = dict(zip(order, beam[best].tolist(), strict=True))
    spare = iter(np.flatnonzero(is_free[best]).tolist())
    place_of = [moved[qubit] if qubit in moved else next(spare) for qubit in range(size)]
    return Relocation(int(totals[best]), place_of)


def _smallest(values: np.ndarray, among: np.ndarray, count: int) -> np.ndarray:
    """The indices of the smallest values. Ties go to the first, whatever sort NumPy uses."""
    if len(among) > count:
        among = among[values[among] <= np.partition(values[among], count)[count]]
    return among[np.argsort(values[among], kind="stable")[:count]]


def _terms(
    usage: Usage, prices: ErrorPrices, unrouted: np.ndarray | None
) -> dict[int, list[_Term]]:
    terms: dict[int, list[_Term]] = {qubit: [] for qubit in usage.qubits}
    kinds = [(usage.couplers, prices.couplers, True)]
    if unrouted is not None:
        kinds.append((usage.unrouted, unrouted, False))
    for counts, table, needs_edge in kinds:
        for (a, b), count in counts.items():
            terms[a].append(_Term(b, count, table, needs_edge))
            terms[b].append(_Term(a, count, table, needs_edge))
    return terms


def _order(terms: Mapping[int, list[_Term]], allowed: Mapping[int, list[int]]) -> list[int]:
    """Next comes the qubit that those before it constrain most, and then the busiest one."""
    ranks = {
        qubit: [0, 0, -len(allowed[qubit]), sum(term.gates for term in each)]
        for qubit, each in terms.items()
    }
    order = []
    while ranks:
        order.append(qubit := max(ranks, key=ranks.__getitem__))
        del ranks[qubit]
        for term in terms[qubit]:
            if term.other in ranks:
                ranks[term.other][0] += term.needs_edge
                ranks[term.other][1] += term.gates
    return order
