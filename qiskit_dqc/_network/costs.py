"""The cost model: all that a planner knows of a network, as capacities and whole-number prices."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import rustworkx as rx
from numpy.typing import NDArray

from qiskit_dqc._network.network import Network, topology_of
from qiskit_dqc._network.titles import Titles
from qiskit_dqc._network.topology import Ends
from qiskit_dqc._support.graphs import graph_of
from qiskit_dqc._support.process import NEVER_PARALLEL

UNREACHABLE = 1 << 40
"""The price between QPUs that no path joins. It is above that of any path."""
_WEIGHT_DIGITS = 5
"""How many digits of the dearest link's weight a price keeps."""
_PAIRS_PER_DIGIT = 16
"""One in the last of those digits outweighs this many pairs, so the count only breaks ties."""


@dataclass(frozen=True, eq=False)
class CostModel:
    """The room on each QPU, and what a pair costs on each link.

    Prices are whole numbers, so that every machine ranks plans alike. They order paths by
    weight, to five digits of the dearest link, and then by pairs.

    To steer a planner, give it a changed model. No change adds a link or a qubit, so its plan is
    legal on the real network too.
    """

    data: list[int]
    """How many data qubits each QPU has."""
    comm: list[int]
    weights: Mapping[Ends, float]
    """Of a pair, on every link."""
    budgets: Mapping[Ends, int]
    """The `max_pairs` of the links that have one. With 0, a link is closed."""
    titles: Titles
    surcharges: Mapping[Ends, int] = field(default_factory=dict)
    """Factors on the prices of links, which steer paths off them and leave the weights alone."""

    @cached_property
    def slots(self) -> list[int]:
        return [data + comm for data, comm in zip(self.data, self.comm, strict=True)]

    @cached_property
    def most_homes(self) -> list[int]:
        """How many qubits can be at home on each QPU. One slot must stay free for a pair."""
        return [max(data, slots - 1) for data, slots in zip(self.data, self.slots, strict=True)]

    @cached_property
    def link_prices(self) -> dict[Ends, int]:
        """The price of each link that can carry anything, without its surcharge."""
        weights = {
            (a, b): weight
            for (a, b), weight in self.weights.items()
            # A lone communication qubit can neither compute nor relay.
            if self.budgets.get((a, b)) != 0 and min(self.slots[a], self.slots[b]) > 1
        }
        if len(set(weights.values())) <= 1:
            return dict.fromkeys(weights, 1)
        # A power of ten keeps sums of round weights exact.
        unit = 10.0 ** (math.ceil(math.log10(max(weights.values()))) - _WEIGHT_DIGITS)
        return {ends: round(each / unit) * _PAIRS_PER_DIGIT + 1 for ends, each in weights.items()}

    @cached_property
    def link_graph(self) -> rx.PyGraph:
        """The QPUs, joined by `link_prices`. It must not be changed."""
        return _price_graph(len(self.slots), self.link_prices)

    @cached_property
    def price(self) -> NDArray[np.int64]:
        """`price[a, b]` of the cheapest path, or `UNREACHABLE`."""
        return self._cheapest_paths[0]

    @cached_property
    def next_hop(self) -> NDArray[np.int64]:
        """`next_hop[a, b]` follows `a` on that path."""
        return self._cheapest_paths[1]

    @cached_property
    def components(self) -> list[list[int]]:
        """The groups of QPUs that can reach one another."""
        groups: dict[int, list[int]] = {}
        for qpu, first in enumerate((self.price < UNREACHABLE).argmax(axis=1).tolist()):
            groups.setdefault(first, []).append(qpu)
        return list(groups.values())

    @cached_property
    def is_uniform(self) -> bool:
        """Whether every two QPUs are linked, all at one price."""
        return bool(self.price.max() <= 1)

    @cached_property
    def typical_price(self) -> int:
        """The mean price of a path between two QPUs."""
        prices = self.price[(self.price > 0) & (self.price < UNREACHABLE)]
        return int(prices.sum()) // len(prices) if len(prices) else 1

    def path(self, source: int, target: int) -> list[int]:
        """The QPUs from `source` to `target`, both included."""
        path = [source]
        while path[-1] != target:
            path.append(int(self.next_hop[path[-1], target]))
        return path

    def plans_alike(self, other: CostModel) -> bool:
        """Whether a planner could not tell the two apart."""
        own, others = ((e.data, e.comm, e.link_prices, e.surcharges) for e in (self, other))
        return own == others

    def among(self, qpus: Sequence[int]) -> CostModel:
        """Of some QPUs alone, numbered anew, as if all links between them were equal."""
        data, comm = ([each[qpu] for qpu in qpus] for each in (self.data, self.comm))
        links = dict.fromkeys(combinations(range(len(qpus)), 2), 1.0)
        return CostModel(data, comm, links, {}, Titles(tuple(self.titles.names[p] for p in qpus)))

    def with_weights(self, weights: Mapping[Ends, float]) -> CostModel:
        return replace(self, weights=weights)

    def with_comm_qubits(self, comm: Sequence[int]) -> CostModel:
        return replace(self, comm=list(comm))

    def with_room_to_relay(self, num_qubits: int, start: Sequence[int]) -> CostModel:
        """A model whose homes leave two real slots free, on as many QPUs as have that room.

        Where copies are relayed, the search needs those slots too, and may move a qubit there.
        """
        data, comm = list(self.data), list(self.comm)
        spare, degree = sum(data) - num_qubits, self.link_graph.degree
        for qpu in sorted(range(len(data)), key=lambda qpu: (-degree(qpu), -self.slots[qpu])):
            homes = min(data[qpu], self.slots[qpu] - 2)
            if homes >= max(data[qpu] - spare, start.count(qpu), 1):
                spare -= data[qpu] - homes
                data[qpu], comm[qpu] = homes, self.slots[qpu] - homes - self.is_uniform
        return replace(self, data=data, comm=comm)

    def with_relays(self, qpus: Collection[int]) -> CostModel:
        """A model in which no qubit starts or ends on these QPUs."""
        data = [0 if qpu in qpus else count for qpu, count in enumerate(self.data)]
        comm = [max(1, count) if qpu in qpus else count for qpu, count in enumerate(self.comm)]
        return replace(self, data=data, comm=comm)

    def with_closed(self, links: Collection[Ends]) -> CostModel:
        return replace(self, budgets={**self.budgets, **dict.fromkeys(links, 0)})

    def with_surcharge(self, links: Collection[Ends], factor: int) -> CostModel:
        return replace(self, surcharges=dict.fromkeys(links, factor))

    @cached_property
    def _cheapest_paths(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        size = len(self.slots)
        prices = {ends: p * self.surcharges.get(ends, 1) for ends, p in self.link_prices.items()}
        if len(prices) == size * (size - 1) // 2 and set(prices.values()) <= {1}:
            hops = np.tile(np.arange(size, dtype=np.int64), (size, 1))
            return 1 - np.eye(size, dtype=np.int64), hops
        distance, successor = rx.graph_floyd_warshall_successor_and_distance(
            _price_graph(size, prices), weight_fn=float, parallel_threshold=NEVER_PARALLEL
        )
        price = np.minimum(distance, UNREACHABLE).astype(np.int64)
        hops = successor.astype(np.int64)
        for (a, b), direct in prices.items():
            if direct == price[a, b]:
                hops[a, b], hops[b, a] = b, a
        return price, hops


def cost_model_of(network: Network) -> CostModel:
    topology = topology_of(network)
    routes = topology.routes
    return CostModel(
        data=[qpu.data_qubits for qpu in network.qpus],
        comm=[qpu.comm_qubits for qpu in network.qpus],
        weights={ends: route.weight for ends, route in routes.items()},
        budgets={ends: r.max_pairs for ends, r in routes.items() if r.max_pairs is not None},
        titles=topology.titles,
    )


def _price_graph(size: int, prices: Mapping[Ends, int]) -> rx.PyGraph:
    graph = graph_of(size)
    graph.add_edges_from([(a, b, price) for (a, b), price in prices.items()])
    return graph
