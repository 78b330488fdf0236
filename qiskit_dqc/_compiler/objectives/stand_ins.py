"""Networks to plan on in place of the real one, so that any method serves another objective.

A plan for a stand-in is legal on the real network, which has the same links and no fewer qubits.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from qiskit_dqc._network import QPU, Link, Network, topology_of
from qiskit_dqc._network.topology import Ends
from qiskit_dqc._scheduling.durations import pair_seconds


def priced(network: Network, cost_of: Callable[[Ends], float]) -> Network:
    """The network as planners see it, with other costs. A closed link stays closed."""
    links = [
        Link(*ends, cost=0 if link.max_pairs == 0 else cost_of(ends), max_pairs=link.max_pairs)
        for ends, link in topology_of(network).links.items()
    ]
    return Network([QPU(qpu.data_qubits, qpu.comm_qubits) for qpu in network.qpus], links)


def seconds_per_pair(network: Network, ends: Ends) -> float:
    """With all of the link's channels at work. Without a rate, it is in rounds."""
    topology = topology_of(network)
    link, channels = topology.links[ends], topology.channels(ends)
    return pair_seconds(link) / channels + (link.latency if link.rate and link.latency else 0)


def with_spare_slots(network: Network) -> Iterator[Network]:
    """Smaller networks. The slots that their plans leave free let more pairs be made at once."""
    qpus = network.qpus
    if any(qpu.comm_qubits > 1 for qpu in qpus):
        fewer = [replace(qpu, comm_qubits=qpu.comm_qubits - _can_spare(qpu)) for qpu in qpus]
        yield Network(fewer, network.links)
    if any(qpu.comm_qubits > 3 for qpu in qpus):
        halved = [replace(qpu, comm_qubits=(qpu.comm_qubits + 1) // 2) for qpu in qpus]
        yield Network(halved, network.links)


def without_data_qubits_on(network: Network, relays: Sequence[int]) -> Network:
    """A network in which no qubit starts or ends on some QPUs."""
    qpus = [
        QPU(0, max(1, qpu.comm_qubits)) if index in relays else qpu
        for index, qpu in enumerate(network.qpus)
    ]
    return Network(qpus, network.links)


def _can_spare(qpu: QPU) -> bool:
    """A QPU needs a communication qubit for its links, and two qubits to relay."""
    return qpu.comm_qubits > 1 and qpu.num_qubits > 2
