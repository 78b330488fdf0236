"""The coupling map of one QPU, and swaps that bring qubits to given places on it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np
import rustworkx as rx
from scipy.optimize import linear_sum_assignment
from scipy.sparse import bmat, csr_array
from scipy.sparse.csgraph import dijkstra

from qiskit_dqc._emit.routing.error_prices import ErrorPrices
from qiskit_dqc._emit.routing.kernel import arrays, tuning
from qiskit_dqc._emit.routing.ports import PortSet
from qiskit_dqc._network import QPU
from qiskit_dqc._support.forking import NEVER_PARALLEL
from qiskit_dqc._support.graphs import graph_of

_Edges = tuple[tuple[int, int], ...]


class CouplingGraph:
    """A place is one of the QPU's physical qubits, numbered from 0 as in its coupling map.

    With `prices`, lengths follow the errors, and an edge is left out if a detour is cheaper.
    `arrays.CouplingArrays` describes the tables.
    """

    def __init__(self, qpu: QPU, prices: ErrorPrices | None = None) -> None:
        assert qpu.coupling_map is not None
        self.size, self.data, self.edges = qpu.num_qubits, qpu.data_qubits, qpu.coupling_map
        self.comm: PortSet = tuple(range(self.data, self.size))
        self.prices, self.unit, self.readout = prices, 1, np.zeros(self.size, np.int32)
        if prices is not None:
            self.unit = tuning.TYPICAL_PRICE
            self.readout = _in_units(prices.readout - prices.readout.min(), prices, 0)
            self.price = _in_units(prices.couplers, prices, tuning.MIN_PRICE)
            self.length, self.edges = _priced_lengths(self.price, self.edges)
        self.graph = graph_of(self.size, self.edges)
        hops = rx.distance_matrix(self.graph, parallel_threshold=NEVER_PARALLEL)
        self.distance = hops.astype(np.int32)
        if prices is None:
            self.price = self.length = self.distance
        self._arrays: dict[tuple[PortSet, ...], arrays.CouplingArrays] = {}

    @cached_property
    def round_trip_prices(self) -> np.ndarray:
        """By two places: the price of a CX between them in a body, which undoes its swaps."""
        assert self.prices is not None
        lengths = self.length.astype(np.int64) * self.prices.typical_coupler // self.unit
        return np.minimum(self.prices.couplers, 2 * arrays.SWAP_COST * lengths)

    def arrays_for(self, port_sets: tuple[PortSet, ...]) -> arrays.CouplingArrays:
        if port_sets not in self._arrays:
            neighbours = [sorted(self.graph.neighbors(place)) for place in range(self.size)]
            distance = _with_port_rows(self.distance, port_sets, 1)
            is_priced = self.prices is not None
            self._arrays[port_sets] = arrays.CouplingArrays(
                distance,
                _with_port_rows(self.length, port_sets, self.unit) if is_priced else distance,
                self.price,
                self.readout,
                self.unit,
                np.array([*accumulate(map(len, neighbours), initial=0)], np.int32),
                np.array([place for each in neighbours for place in each], np.int32),
                self.data,
            )
        return self._arrays[port_sets]

    def nearest_data(self, places: Sequence[int]) -> list[int]:
        """Distinct data qubits for what is at `places`, with little movement."""
        if all(place < self.data for place in places):
            return list(places)
        # Squares favour a row of single steps, each into the place just left, over one long walk.
        lengths = self.length[list(places), : self.data].astype(np.int64)
        return [int(place) for place in linear_sum_assignment(lengths**2)[1]]

    def swaps_for(self, moves: Mapping[int, int]) -> list[tuple[int, int]]:
        """Swaps that take each key's content to its value. All other places are empty."""
        if all(origin == target for origin, target in moves.items()):
            return []
        trials = tuning.TOKEN_SWAPPER_TRIALS
        swaps = rx.graph_token_swapper(
            self.graph, dict(moves), trials, seed=0, parallel_threshold=NEVER_PARALLEL
        )
        return list(swaps)


def _in_units(values: np.ndarray, prices: ErrorPrices, least: int) -> np.ndarray:
    scaled = values * tuning.TYPICAL_PRICE // prices.typical_coupler
    return scaled.clip(least, tuning.MAX_PRICE).astype(np.int32)


def _priced_lengths(price: np.ndarray, edges: _Edges) -> tuple[np.ndarray, _Edges]:
    """The price of a gate between any two places, and the edges where no detour beats it."""
    size = len(price)
    a, b = np.array([*edges, *(edge[::-1] for edge in edges)], np.int32).reshape(-1, 2).T
    steps = csr_array((price[a, b], (a, b)), shape=(size, size))
    # A path swaps its way through one copy of the graph, and crosses to the other by the gate.
    swaps, gate = arrays.SWAP_COST * steps, tuning.CX_PER_GATE * steps
    both = bmat([[swaps, gate], [None, swaps]], format="csr")
    cx = dijkstra(both, indices=range(size))[:, size:]
    np.fill_diagonal(cx, 0)
    direct = tuple(edge for edge in edges if cx[edge] == tuning.CX_PER_GATE * price[edge])
    return (cx // arrays.SWAP_COST).astype(np.int32, order="C"), direct


def _with_port_rows(lengths: np.ndarray, port_sets: Sequence[PortSet], step: int) -> np.ndarray:
    size, longest = len(lengths), lengths.max()
    table = np.pad(lengths, (0, 1 + arrays.ROWS_PER_PORT_SET * len(port_sets)))
    for number, ports in enumerate(port_sets):
        first = size + arrays.ROWS_PER_PORT_SET * number
        to_port = lengths[:, list(ports)].min(axis=1, initial=longest)
        to_half = np.where(to_port, to_port, step)
        for row, values in (arrays.ANY_PORT, to_port + step), (arrays.NEXT_PAIR, to_half):
            table[first + row, :size] = table[:size, first + row] = values
    return table
