"""What a pair keeps busy while it is made."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._network.topology import Ends


class Resource(NamedTuple):
    key: Hashable
    capacity: int
    """The pairs that it serves at once."""


def resources_of_pair(network: Network, ends: Ends) -> list[Resource]:
    """The link's channels, and then at each end the communication qubits and the ports."""
    topology = topology_of(network)
    link, qubits = topology.links[ends], []
    for end, qpu in enumerate(ends):
        qubits.append(Resource(("comm", qpu), network.qpus[qpu].comm_qubits))
        if ports := frozenset(port[end] for port in link.ports or ()):
            qubits.append(Resource(("ports", qpu, ports), len(ports)))
    return [Resource(("link", ends), topology.channels(ends)), *qubits]
