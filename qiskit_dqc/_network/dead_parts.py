"""The qubits and couplers whose calibrated error is 1, and the network without them."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import rustworkx as rx

from qiskit_dqc._network.network import Network, topology_of
from qiskit_dqc._network.qpu import QPU, connected_pieces

Coupler = tuple[int, int]
"""Two qubits of a QPU, in rising order."""


class DeadParts(NamedTuple):
    """In the QPU's own numbers."""

    qubits: frozenset[int]
    couplers: frozenset[Coupler]


def has_dead_parts(network: Network) -> bool:
    return any(entry.is_dead for qpu in network.qpus for entry in qpu.calibration)


def dead_parts(qpu: QPU) -> DeadParts:
    """A qubit is dead if any instruction on it alone is, and a coupler if all of its gates are."""
    dead = [tuple(sorted(entry.qubits)) for entry in qpu.calibration if entry.is_dead]
    working = {tuple(sorted(entry.qubits)) for entry in qpu.calibration if not entry.is_dead}
    return DeadParts(
        frozenset(on[0] for on in dead if len(on) == 1),
        frozenset((on[0], on[1]) for on in dead if len(on) == 2 and on not in working),
    )


@dataclass(frozen=True)
class Subnetwork:
    """Some qubits and couplers of a network. Planners and the router see nothing else."""

    whole: Network
    network: Network
    """The same QPUs, each with its share of the qubits numbered anew."""
    qubits: Sequence[int]
    """The qubit of `whole` that each qubit of `network` stands for, in rising order."""

    def numbers_of(self, qubits: Sequence[int] | None) -> tuple[int, ...] | None:
        """The numbers in `network` of some qubits of `whole`."""
        return None if qubits is None else tuple(bisect_left(self.qubits, q) for q in qubits)


def subnetworks(network: Network, width: int, layout: Sequence[int] | None) -> list[Subnetwork]:
    """Where to try a circuit of `width` qubits, the best first. The last is the whole network."""
    whole = Subnetwork(network, network, range(network.num_qubits))
    if not has_dead_parts(network):
        return [whole]
    pinned: list[set[int]] = [set() for _ in network.qpus]
    topology = topology_of(network)
    for qubit in layout or ():
        owner = topology.owners[qubit]
        pinned[owner].add(qubit - topology.offsets[owner])
    choices = [_choices(qpu, qubits) for qpu, qubits in zip(network.qpus, pinned, strict=True)]
    linked, largest, everything = (_joined(network, each) for each in zip(*choices, strict=True))
    # A circuit that fits one QPU needs no communication qubit.
    fits_one = any(qpu.data_qubits >= width for qpu in largest.network.qpus)
    working = [largest, linked] if fits_one and layout is None else [linked, largest]
    return [*dict.fromkeys([*working, everything]), whole]


class _Share(NamedTuple):
    """What a subnetwork takes of one QPU."""

    qpu: QPU
    qubits: Sequence[int]
    can_link: bool


def _choices(qpu: QPU, pinned: set[int]) -> tuple[_Share, _Share, _Share]:
    """The largest working piece with a communication qubit, the largest of all, and all qubits."""
    dead, qubits = dead_parts(qpu), range(qpu.num_qubits)
    if not (dead.qubits or dead.couplers):
        return (_Share(qpu, qubits, True),) * 3
    couplers = list(combinations(qubits, 2) if qpu.coupling_map is None else qpu.coupling_map)
    working = [on for on in couplers if on not in dead.couplers and dead.qubits.isdisjoint(on)]
    # Dead couplers come last, so that they join only what a dead qubit's couplers do not.
    spare = sorted(set(couplers).difference(working), key=lambda on: (on in dead.couplers, on))
    everything = _share(qpu, qubits, [*working, *_bridges(qpu.num_qubits, working, spare)])
    pieces = [
        _share(qpu, piece, working)
        for piece in connected_pieces(qpu.num_qubits, working)
        if dead.qubits.isdisjoint(piece) and pinned.issubset(piece)
    ]
    if not pieces:
        # A QPU cannot have no qubit, but nothing runs on an unlinked communication qubit.
        only = everything if pinned else _Share(QPU(0, 1, name=qpu.name), qubits[-1:], False)
        return only, only, everything
    return (
        max(pieces, key=lambda piece: (piece.can_link, piece.qpu.data_qubits)),
        max(pieces, key=lambda piece: (piece.qpu.data_qubits, piece.can_link)),
        everything,
    )


def _bridges(size: int, working: Iterable[Coupler], spare: Iterable[Coupler]) -> list[Coupler]:
    """The fewest of the `spare` couplers that connect all qubits."""
    graph: rx.PyGraph = rx.PyGraph()
    graph.add_nodes_from(range(size))
    graph.add_edges_from_no_data(list(working))
    bridges = []
    for a, b in spare:
        if not rx.has_path(graph, a, b):
            graph.add_edge(a, b, None)
            bridges.append((a, b))
    return bridges


def _share(qpu: QPU, qubits: Sequence[int], couplers: Iterable[Coupler]) -> _Share:
    number = {qubit: new for new, qubit in enumerate(qubits)}
    edges = [(number[a], number[b]) for a, b in couplers if a in number and b in number]
    size, data = len(qubits), sum(qubit < qpu.data_qubits for qubit in qubits)
    is_all_to_all = qpu.coupling_map is None and len(edges) == size * (size - 1) // 2
    part = QPU(data, size - data, name=qpu.name, coupling_map=None if is_all_to_all else edges)
    return _Share(part, qubits, data < size)


def _joined(network: Network, shares: Sequence[_Share]) -> Subnetwork:
    links = [
        link
        for (a, b), link in topology_of(network).links.items()
        if shares[a].can_link and shares[b].can_link
    ]
    qubits = tuple(
        offset + qubit
        for share, offset in zip(shares, topology_of(network).offsets, strict=False)
        for qubit in share.qubits
    )
    return Subnetwork(network, Network([share.qpu for share in shares], links), qubits)
