"""Permute the qubits of QPUs with error figures, where the router has no say. That adds no gate."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from qiskit_dqc._emit.ops import EPR, Body, Emission, Op, all_ops
from qiskit_dqc._emit.routing.error_prices import NO_COUPLER, ErrorPrices, has_error_figures
from qiskit_dqc._emit.routing.ports import port_set
from qiskit_dqc._emit.routing.relocation import best_relocation
from qiskit_dqc._emit.routing.usage import Usage, usage_of
from qiskit_dqc._network import QPU, Network, topology_of
from qiskit_dqc._network.dead_parts import Subnetwork, dead_parts
from qiskit_dqc._support.limits import MAX_COUPLED_QUBITS


def on_best_slots(
    emission: Emission, network: Network, first_bit: int, *, free_start: bool
) -> Emission:
    """Without a coupling map: permute data qubits, and communication qubits as the ports allow."""
    chosen = [
        index
        for index, qpu in enumerate(network.qpus)
        if qpu.coupling_map is None and _has_prices(qpu)
    ]
    if not chosen:
        return emission
    topology = topology_of(network)
    usages = _usage_by_qpu(emission, network)
    pairs = {op.qubits for op in all_ops(emission.ops) if op.instruction is EPR}
    pinned = set(() if free_start else emission.initial_layout)
    slot_of = list(range(network.num_qubits))
    for index in chosen:
        qpu, offset, usage = network.qpus[index], topology.offsets[index], usages[index]
        data, comm = list(range(qpu.data_qubits)), list(range(qpu.data_qubits, qpu.num_qubits))
        allowed = {
            place: [place] if offset + place in pinned else data if place < len(data) else comm
            for place in usage.qubits
        }
        for near, far in (ends for pair in pairs for ends in (pair, pair[::-1])):
            if topology.owners[near] == index:
                ports = port_set(topology, index, topology.owners[far], slot_of[far])
                allowed[near - offset] = sorted(set(allowed[near - offset]).intersection(ports))
        place_of = best_relocation(usage, ErrorPrices(qpu), allowed).place_of
        slot_of[offset : offset + qpu.num_qubits] = [offset + place for place in place_of]
    # A protocol bit follows its communication qubit.
    bit_of = {first_bit + slot: first_bit + new for slot, new in enumerate(slot_of)}
    return relabelled(emission, slot_of, bit_of)


def on_best_pieces(emission: Emission, subnetwork: Subnetwork) -> Emission:
    """Where dead parts cut up a QPU that makes no pair, move its ops to a better piece."""
    network, topology = subnetwork.whole, topology_of(subnetwork.whole)
    if subnetwork.has_layout or not any(map(_has_prices, network.qpus)):
        return emission
    pairs = (op for op in all_ops(emission.ops) if op.instruction is EPR)
    linked = {topology.owners[slot] for op in pairs for slot in op.qubits}
    taken, slot_of = set(subnetwork.qubits), list(range(network.num_qubits))
    for index, usage in _usage_by_qpu(emission, network).items():
        qpu, offset = network.qpus[index], topology.offsets[index]
        dead = dead_parts(qpu)
        spare = [
            q for q in range(qpu.data_qubits) if offset + q not in taken and q not in dead.qubits
        ]
        if index in linked or not spare or not _has_prices(qpu):
            continue
        prices = ErrorPrices(qpu)
        for a, b in dead.couplers:
            prices.couplers[a, b] = prices.couplers[b, a] = NO_COUPLER
        allowed = {place: [place, *spare] for place in usage.qubits}
        place_of = best_relocation(usage, prices, allowed).place_of
        slot_of[offset : offset + qpu.num_qubits] = [offset + place for place in place_of]
    return relabelled(emission, slot_of, {})


def _has_prices(qpu: QPU) -> bool:
    """The table of prices has an entry for every two qubits, like that of distances."""
    return qpu.num_qubits <= MAX_COUPLED_QUBITS and has_error_figures(qpu)


def relabelled(emission: Emission, slot_of: Sequence[int], bit_of: Mapping[int, int]) -> Emission:
    """The same ops on other slots. A clbit that `bit_of` lacks keeps its number."""
    if all(slot == new for slot, new in enumerate(slot_of)):
        return emission
    return Emission(
        _moved(emission.ops, slot_of, bit_of),
        tuple(slot_of[slot] for slot in emission.initial_layout),
        tuple(slot_of[slot] for slot in emission.final_layout),
        emission.phase,
    )


def _usage_by_qpu(emission: Emission, network: Network) -> dict[int, Usage]:
    """Each in the QPU's own numbers."""
    topology, whole = topology_of(network), usage_of(all_ops(emission.ops))
    usages: dict[int, Usage] = defaultdict(Usage)
    for slot in sorted({*whole.qubits, *emission.initial_layout, *emission.final_layout}):
        qpu = topology.owners[slot]
        usages[qpu].add_counts(slot - topology.offsets[qpu], whole.qubits[slot])
    for (a, b), count in whole.couplers.items():
        if (qpu := topology.owners[a]) == topology.owners[b]:
            usages[qpu].couplers[a - topology.offsets[qpu], b - topology.offsets[qpu]] = count
    return usages


def _moved(ops: Iterable[Op], slot_of: Sequence[int], bit_of: Mapping[int, int]) -> list[Op]:
    return [
        Op(
            op.instruction,
            tuple([slot_of[slot] for slot in op.qubits]),
            tuple([bit_of.get(clbit, clbit) for clbit in op.clbits]),
            tuple([Body(_moved(body.ops, slot_of, bit_of), body.listing) for body in op.bodies]),
        )
        for op in ops
    ]
