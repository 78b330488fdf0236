"""Choose the slots of each QPU that has error figures but no coupling map. That adds no gate."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from qiskit_dqc._emit.ops import EPR, Body, Emission, Op, all_ops
from qiskit_dqc._emit.routing.error_prices import ErrorPrices, has_error_figures
from qiskit_dqc._emit.routing.ports import port_set
from qiskit_dqc._emit.routing.relocation import best_relocation
from qiskit_dqc._emit.routing.usage import Usage, usage_of
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._support.limits import MAX_COUPLED_QUBITS


def on_best_slots(
    emission: Emission, network: Network, first_bit: int, *, free_start: bool
) -> Emission:
    """Permute the data qubits of those QPUs, and their communication qubits as the ports allow."""
    chosen = [
        index
        for index, qpu in enumerate(network.qpus)
        if qpu.coupling_map is None
        and qpu.num_qubits <= MAX_COUPLED_QUBITS
        and has_error_figures(qpu)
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
    return Emission(
        _moved(emission.ops, slot_of, first_bit),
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


def _moved(ops: Iterable[Op], slot_of: Sequence[int], first_bit: int) -> list[Op]:
    """A protocol bit follows its communication qubit."""
    return [
        Op(
            op.instruction,
            tuple([slot_of[slot] for slot in op.qubits]),
            tuple([c if c < first_bit else first_bit + slot_of[c - first_bit] for c in op.clbits]),
            tuple([Body(_moved(body.ops, slot_of, first_bit), body.listing) for body in op.bodies]),
        )
        for op in ops
    ]
