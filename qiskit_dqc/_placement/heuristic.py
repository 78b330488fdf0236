"""A quick answer to the assignment of parts to QPUs: greedy starts, improved by exchanges."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linear_sum_assignment

from qiskit_dqc._placement import tuning

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Places = NDArray[np.int64]


def assign(
    demand: ArrayLike,
    price: ArrayLike,
    fits: ArrayLike,
    start: Sequence[int] | None = None,
    perturbations: int = 0,
) -> list[int]:
    """A different QPU for each part, with a low sum of demand times price.

    Args:
        demand: The pairs between each two parts, symmetric.
        price: The price of a pair between each two QPUs, symmetric.
        fits: Whether part `i` may go on QPU `p`. Some assignment must fit.
        start: By default part `i` on QPU `i`. If it fits, the answer is never dearer.
        perturbations: How often to search again from a random change of the best answer.
    """
    # Whole numbers in floats add up exactly, so every machine finds the same answer.
    flows, prices = np.array(demand, float), np.array(price, float)
    np.fill_diagonal(flows, 0)
    allowed = np.asarray(fits, bool)
    if not len(flows):
        return []
    if start is None:
        start = range(len(flows))
    starts = [start, *_greedy_starts(flows, prices, allowed)]
    found = [_local_search(flows, prices, allowed, each) for each in starts]
    best = min(found, key=lambda places: total_price(flows, prices, places))
    num_perturbed = tuning.LEAST_PERTURBED + len(best) // tuning.PARTS_PER_PERTURBED
    random = np.random.default_rng(0)
    for _ in range(min(perturbations, tuning.LOCAL_SEARCH_WORK // (allowed.size * len(flows)))):
        perturbed, chosen = best.copy(), random.permutation(len(best))[:num_perturbed]
        perturbed[chosen] = np.roll(best[chosen], 1)
        perturbed = _local_search(flows, prices, allowed, perturbed.tolist())
        if total_price(flows, prices, perturbed) < total_price(flows, prices, best):
            best = perturbed
    return best.tolist()


def total_price(demand: NDArray, price: NDArray, places: Sequence[int] | Places) -> float:
    """The objective: demand times price, over each two parts once."""
    on = np.asarray(places, np.int64)
    return float((demand * price[np.ix_(on, on)].astype(float)).sum() / 2)


def _nearest_fitting(fits: Mask, wanted: Sequence[int]) -> Places:
    """The assignment that fits and leaves the most parts where they are wanted."""
    change = np.where(fits, 1.0, np.inf)
    change[np.arange(len(fits)), wanted] -= 1
    return linear_sum_assignment(change)[1]


def _greedy_starts(demand: Floats, price: Floats, fits: Mask) -> Iterator[list[int]]:
    """Put the busiest part on a central QPU, and then each other part where it costs least."""
    busy = demand.sum(axis=1)
    first = int(busy.argmax())
    distance = np.sort(price, axis=1)[:, : len(demand)].sum(axis=1)
    central = [qpu for qpu in np.argsort(distance, kind="stable") if fits[first, qpu]]
    count = min(tuning.GREEDY_STARTS, tuning.GREEDY_WORK // (fits.size * len(fits)))
    for first_qpu in central[: max(1, count)]:
        parts, places = [first], [first_qpu]
        while len(parts) < len(demand):
            shared_pairs = demand[:, parts].sum(axis=1)
            shared_pairs[parts] = -1
            part = int(shared_pairs.argmax())
            cost_on = np.where(fits[part], price[:, places] @ demand[part, parts], np.inf)
            cost_on[places] = np.inf
            parts.append(part)
            places.append(cost_on.argmin())
        yield np.array(places)[np.argsort(parts)].tolist()


def _local_search(demand: Floats, price: Floats, fits: Mask, start: Sequence[int]) -> Places:
    """Make the best move to a free QPU or exchange of two parts, until none gains."""
    places, parts = _nearest_fitting(fits, start), np.arange(len(start))
    cost_on = demand @ price[places]
    most_steps = min(tuning.EXCHANGES_PER_PART * len(places), tuning.LOCAL_SEARCH_WORK // fits.size)
    for _ in range(most_steps):
        change = np.where(fits, cost_on - cost_on[parts, places][:, None], np.inf)
        onto_others = change[:, places]
        change[:, places] = onto_others + onto_others.T + 2 * demand * price[np.ix_(places, places)]
        part, qpu = divmod(int(change.argmin()), len(price))
        if change[part, qpu] >= 0:
            break
        old, displaced = places[part], places == qpu
        moved = demand[part] - demand[displaced].sum(axis=0)
        cost_on += np.outer(moved, price[qpu] - price[old])
        places[displaced], places[part] = old, qpu
    return places
