"""The routing with the least error, on a QPU that has error figures.

The routings with the fewest gates are moved to their best qubits. Sweeps that weigh each swap and
gate by its error start from there, and their routings are moved likewise.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from qiskit_dqc._emit.routing.coupling import CouplingGraph
from qiskit_dqc._emit.routing.kernel import tuning
from qiskit_dqc._emit.routing.kernel.arrays import SHIFT_COST, SWAP_COST, SWAPPED
from qiskit_dqc._emit.routing.relocation import best_relocation, price_in_place
from qiskit_dqc._emit.routing.routed_usage import UsageCounter
from qiskit_dqc._emit.routing.search import Routing, RoutingSearch, RoutingTask


class _PricedRouting(NamedTuple):
    price: int
    routing: Routing
    ends: list[int]
    """The places of the last wires."""


class PricedSearch:
    """`plain` and `priced` are the QPU's coupling graph without and with its prices."""

    def __init__(self, task: RoutingTask, plain: CouplingGraph, priced: CouplingGraph) -> None:
        assert priced.prices is not None
        self.task, self.plain, self.priced, self.prices = task, plain, priced, priced.prices
        self.counter = UsageCounter(task.dag, task.epilogue)

    def best_routing(self) -> Routing:
        found = self._finalists(RoutingSearch(self.task, self.plain).routings())
        starts = dict.fromkeys(tuple(each.routing.start) for each in found)
        best_starts = [list(start) for start in islice(starts, tuning.PRICED_STARTS)]
        found += self._finalists(RoutingSearch(self.task, self.priced).routings(best_starts))
        best = min(found, key=lambda each: each.price)
        return best.routing._replace(cost=best.price // self.prices.typical_coupler)

    def _finalists(self, routings: Iterator[Routing]) -> list[_PricedRouting]:
        """The first few that differ, each on its best qubits, the cheapest first."""
        found, seen, steps = [], [], 0
        for routing in routings:
            if routing not in seen:
                seen.append(routing)
                found.append(self._with_best_readout(self._on_best_qubits(routing)))
            steps += len(routing.steps)
            if len(found) == tuning.MAX_RELOCATIONS or steps > tuning.RELOCATED_STEPS:
                break
        return sorted(found, key=lambda each: each.price)

    def _on_best_qubits(self, routing: Routing) -> _PricedRouting:
        usage, ends = self.counter.count(routing)
        unrouted = self.priced.round_trip_prices if usage.unrouted else None
        if not self.task.choose_start:
            return _PricedRouting(price_in_place(usage, self.prices, unrouted), routing, ends)
        anywhere, data = list(range(self.plain.size)), list(range(self.plain.data))
        on_data = {*routing.start, *ends}
        allowed = {place: data if place in on_data else anywhere for place in usage.qubits}
        for place, ports in set(zip(routing.arrivals(self.task.dag), self.task.ports, strict=True)):
            allowed[place] = sorted(set(ports).intersection(allowed[place]))
        price, place_of = best_relocation(usage, self.prices, allowed, unrouted)
        # The record also names rows after the places, for wires that are at none.
        moved = dict(enumerate(place_of))
        steps = [[node, moved.get(a, a), moved[b]] for node, a, b in routing.steps]
        routing = routing._replace(start=[moved[place] for place in routing.start], steps=steps)
        return _PricedRouting(price, routing, [moved[place] for place in ends])

    def _with_best_readout(self, found: _PricedRouting) -> _PricedRouting:
        """Add the last swaps that cost less than they save, mostly on the final measurements."""
        prices, neighbours = self.prices, self.prices.neighbours
        if self.task.end is not None or neighbours is None:
            return found
        price, routing, ends = found
        # By occupied place: what its wire's epilogue would cost on each place.
        on = {at: prices.qubits @ ops for at, ops in zip(ends, self.task.epilogue, strict=True)}

        def change(edge: tuple[int, int]) -> int:
            a, b = edge
            back = (
                SWAP_COST * prices.couplers[edge] + on[b][a] - on[b][b]
                if b in on
                else SHIFT_COST * prices.couplers[edge]
            )
            return int(on[a][b] - on[a][a] + back)

        steps = list(routing.steps)
        while True:
            edges = [(a, b) for a in on for b in neighbours[a].tolist() if b < self.plain.data]
            edge = min(edges, key=change, default=None)
            if edge is None or change(edge) >= 0:
                return _PricedRouting(price, routing._replace(steps=steps), list(on))
            price += change(edge)
            steps.append([SWAPPED, *edge])
            swapped = {edge[0]: edge[1], edge[1]: edge[0]}
            on = {swapped.get(at, at): costs for at, costs in on.items()}
