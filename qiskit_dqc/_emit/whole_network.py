"""Take ops from a subnetwork to the whole network, and warn of the dead parts that they use."""

from __future__ import annotations

from itertools import combinations

from qiskit_dqc._emit.ops import Emission, Op, all_ops, needs_no_edge
from qiskit_dqc._emit.routing.relabelling import on_best_pieces, relabelled
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._network.dead_parts import Subnetwork, dead_parts, has_dead_parts
from qiskit_dqc._support.errors import warn
from qiskit_dqc._support.wording import first_few


def on_whole_network(emission: Emission, subnetwork: Subnetwork) -> Emission:
    """The same ops, by the qubit numbers of the whole network, on its best working pieces."""
    if not has_dead_parts(subnetwork.whole):
        return emission
    # Protocol bits keep their numbers, as only their order reaches the circuit.
    return on_best_pieces(relabelled(emission, subnetwork.qubits, {}), subnetwork)


def warn_of_dead_parts(ops: list[Op], network: Network) -> None:
    if not has_dead_parts(network):
        return
    acted_on = {
        tuple(sorted(op.qubits))
        for op in all_ops(ops)
        if not (op.bodies or needs_no_edge(op) or op.instruction.name == "delay")
    }
    qubits = {qubit for on in acted_on for qubit in on}
    couplers = {pair for on in acted_on for pair in combinations(on, 2)}
    topology, used = topology_of(network), []
    for index, qpu in enumerate(network.qpus):
        dead, first, title = dead_parts(qpu), topology.offsets[index], topology.qpu_title(index)
        used += [f"qubit {q} of {title}" for q in sorted(dead.qubits) if first + q in qubits]
        used += [
            f"coupler {a}-{b} of {title}"
            for a, b in sorted(dead.couplers)
            if (first + a, first + b) in couplers
        ]
    if used:
        warn(
            f"The working qubits and couplers do not suffice, so the circuit uses dead ones, whose "
            f"error is 1: {first_few(used)}. Add QPUs, or choose other "
            "communication qubits or another initial_layout."
        )
