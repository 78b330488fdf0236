"""The weight and the links of the cheapest path between each two QPUs."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from qiskit_dqc._network.routes import UNREACHABLE, Routes, link_prices
from qiskit_dqc._network.topology import Ends

_OBJECTIVE_DIGITS = 13
"""Whole numbers of this many digits are exact in a float, with room left for sums of them."""


class PathTable:
    """With `can_relay` false, the only path between two QPUs is their own link."""

    def __init__(self, routes: Routes, *, can_relay: bool) -> None:
        self._next_hop = routes.next_hop
        self.is_missing = routes.price >= UNREACHABLE
        if not can_relay:
            self._next_hop = np.indices(routes.price.shape)[1]
            self.is_missing = ~np.eye(len(routes.price), dtype=bool)
            for a, b in link_prices(routes.network):
                self.is_missing[a, b] = self.is_missing[b, a] = False
        weights = np.zeros(routes.price.shape)
        for (a, b), link in routes.topology.links.items():
            weights[a, b] = weights[b, a] = link.weight
        self.weight = self._summed(weights)
        self.hops = self._summed(np.ones(weights.shape)).astype(np.int64)
        self._one_weight = len({link.weight for link in routes.network.links}) <= 1

    def uses(self, link: Ends) -> NDArray[np.bool_]:
        """Whether each path goes over `link`."""
        marked = np.zeros(self.weight.shape)
        marked[link] = marked[link[::-1]] = 1
        return self._summed(marked) > 0

    def prices(self, pairs: float) -> tuple[NDArray[np.int64], float]:
        """Whole numbers that rank paths by weight and then by hops, and the weight of one unit.

        The unit is the smallest for which a sum over `pairs` paths stays exact.
        """
        dearest = self.weight.max()
        if self._one_weight or not dearest:
            return self.hops, dearest / max(1, self.hops.max())
        unit = 10.0 ** (math.ceil(math.log10(dearest) + math.log10(pairs + 1)) - _OBJECTIVE_DIGITS)
        return np.rint(self.weight / unit).astype(np.int64) + self.hops, unit

    def _summed(self, per_link: NDArray[np.float64]) -> NDArray[np.float64]:
        """Sum over the links of the path from the lower QPU of each two to the higher."""
        total = np.zeros(per_link.shape)
        source, target = np.nonzero(np.triu(~self.is_missing, 1))
        here = source
        while len(here):
            there = self._next_hop[here, target]
            total[source, target] += per_link[here, there]
            going = there != target
            source, target, here = source[going], target[going], there[going]
        return total + total.T
