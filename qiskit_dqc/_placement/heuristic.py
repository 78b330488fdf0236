"""A quick answer to the assignment of parts to QPUs: greedy starts, improved by exchanges."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linear_sum_assignment

Floats = NDArray[np.float64]
Places = NDArray[np.int64]

_MOST_STARTS = 16
_MOST_WORK = 1 << 22


def assign(demand: ArrayLike, price: ArrayLike, fits: ArrayLike) -> list[int]:
    """A different QPU for each part, with a low sum of demand times price.

    Where leaving part `i` on QPU `i` fits, the answer is never dearer than that.

    Args:
        demand: The pairs between each two parts, symmetric.
        price: The price of a pair between each two QPUs, symmetric.
        fits: Whether part `i` may go on QPU `p`. Some assignment must fit.
    """
    return best_of(demand, price, fits, [range(np.shape(fits)[0])])


def best_of(
    demand: ArrayLike,
    price: ArrayLike,
    fits: ArrayLike,
    starts: Iterable[Sequence[int]],
    kicks: int = 0,
) -> list[int]:
    """As `assign`, from `starts` too, and `kicks` times more from the best one shaken up."""
    # Whole numbers in floats add up exactly, so every machine finds the same answer.
    flows, prices = np.array(demand, float), np.array(price, float)
    np.fill_diagonal(flows, 0)
    allowed = np.asarray(fits, bool)
    if not len(flows):
        return []
    found = [
        _descend(flows, prices, allowed, _fitted(allowed, start))
        for start in [*starts, *_greedy_starts(flows, prices, allowed)]
    ]
    best = min(found, key=lambda places: total_price(flows, prices, places))
    random = np.random.default_rng(0)
    for _ in range(min(kicks, _MOST_WORK * 16 // (allowed.size * len(flows)))):
        shaken, chosen = best.copy(), random.permutation(len(best))[: 3 + len(best) // 4]
        shaken[chosen] = np.roll(best[chosen], 1)
        shaken = _descend(flows, prices, allowed, _fitted(allowed, shaken.tolist()))
        if total_price(flows, prices, shaken) < total_price(flows, prices, best):
            best = shaken
    return best.tolist()


def total_price(demand: NDArray, price: NDArray, places: Sequence[int] | Places) -> float:
    """The objective: demand times price, over each two parts once."""
    on = np.asarray(places, np.int64)
    return float((demand * price[np.ix_(on, on)].astype(float)).sum() / 2)


def _fitted(fits: NDArray[np.bool_], wanted: Sequence[int]) -> Places:
    """The assignment that fits and leaves the most parts where they are wanted."""
    change = np.where(fits, 1.0, np.inf)
    change[np.arange(len(fits)), wanted] -= 1
    return linear_sum_assignment(change)[1]


def _greedy_starts(demand: Floats, price: Floats, fits: NDArray[np.bool_]) -> Iterator[list[int]]:
    """The busiest part on a central QPU, then the most attached part on the cheapest QPU."""
    busy = demand.sum(axis=1)
    first = int(busy.argmax())
    remoteness = np.sort(price, axis=1)[:, : len(demand)].sum(axis=1)
    central = [qpu for qpu in np.argsort(remoteness, kind="stable") if fits[first, qpu]]
    for seed in central[: max(1, min(_MOST_STARTS, _MOST_WORK // (fits.size * len(fits))))]:
        parts, places = [first], [seed]
        while len(parts) < len(demand):
            attachment = demand[:, parts].sum(axis=1)
            attachment[parts] = -1
            part = int(attachment.argmax())
            strain = np.where(fits[part], price[:, places] @ demand[part, parts], np.inf)
            strain[places] = np.inf
            parts.append(part)
            places.append(strain.argmin())
        yield np.array(places)[np.argsort(parts)].tolist()


def _descend(demand: Floats, price: Floats, fits: NDArray[np.bool_], places: Places) -> Places:
    """Make the best move to a free QPU or exchange of two parts, until none gains."""
    parts = np.arange(len(places))
    strain = demand @ price[places]
    for _ in range(min(8 * len(places), _MOST_WORK * 16 // fits.size)):
        change = np.where(fits, strain - strain[parts, places][:, None], np.inf)
        onto_others = change[:, places]
        change[:, places] = onto_others + onto_others.T + 2 * demand * price[np.ix_(places, places)]
        part, qpu = divmod(int(change.argmin()), len(price))
        if change[part, qpu] >= 0:
            break
        old, displaced = places[part], places == qpu
        moved = demand[part] - demand[displaced].sum(axis=0)
        strain += np.outer(moved, price[qpu] - price[old])
        places[displaced], places[part] = old, qpu
    return places
