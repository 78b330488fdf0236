"""The coupling map of one QPU, and swaps that bring qubits to given places on it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import accumulate

import numpy as np
import rustworkx as rx
from scipy.optimize import linear_sum_assignment

from qiskit_dqc._emit.routing.kernel import arrays, tuning
from qiskit_dqc._emit.routing.ports import PortSet
from qiskit_dqc._network import QPU
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.forking import NEVER_PARALLEL
from qiskit_dqc._support.graphs import graph_of
from qiskit_dqc._support.limits import MAX_COUPLED_QUBITS


class CouplingGraph:
    """A place is one of the QPU's physical qubits, numbered from 0 as in its coupling map."""

    def __init__(self, qpu: QPU, title: str) -> None:
        assert qpu.coupling_map is not None
        if qpu.num_qubits > MAX_COUPLED_QUBITS:
            raise DistributionError(
                f"{title} has a coupling map of {qpu.num_qubits:,} qubits, "
                f"and routing is limited to {MAX_COUPLED_QUBITS:,}. Describe a part of the chip."
            )
        self.size, self.data, self.edges = qpu.num_qubits, qpu.data_qubits, qpu.coupling_map
        self.graph = graph_of(self.size, self.edges)
        self.comm: PortSet = tuple(range(self.data, self.size))
        self.distance = rx.distance_matrix(self.graph, parallel_threshold=NEVER_PARALLEL).astype(
            np.int32
        )
        self._arrays: dict[tuple[PortSet, ...], arrays.CouplingArrays] = {}

    def arrays_for(self, port_sets: tuple[PortSet, ...]) -> arrays.CouplingArrays:
        if port_sets not in self._arrays:
            neighbours = [sorted(self.graph.neighbors(place)) for place in range(self.size)]
            self._arrays[port_sets] = arrays.CouplingArrays(
                _with_port_rows(self.distance, port_sets),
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
        lengths = self.distance[list(places), : self.data].astype(np.int64)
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


def _with_port_rows(distance: np.ndarray, port_sets: Sequence[PortSet]) -> np.ndarray:
    size = len(distance)
    table = np.pad(distance, (0, 1 + arrays.ROWS_PER_PORT_SET * len(port_sets)))
    for number, ports in enumerate(port_sets):
        first = size + arrays.ROWS_PER_PORT_SET * number
        to_port = distance[:, list(ports)].min(axis=1, initial=size)
        for row, values in (arrays.ANY_PORT, to_port + 1), (arrays.NEXT_PAIR, to_port.clip(1)):
            table[first + row, :size] = table[:size, first + row] = values
    return table
