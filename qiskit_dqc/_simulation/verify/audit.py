"""Check, without simulating, that a circuit keeps the rules of its network."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from qiskit_dqc._epr import EPRGate
from qiskit_dqc._network import Network
from qiskit_dqc._simulation.verify.report import Different, counted
from qiskit_dqc._simulation.verify.steps import Place, place_title

PairCount = Counter[tuple[int, int]]

_JUMPS = ("break_loop", "continue_loop")


def audit(
    circuit: QuantumCircuit, network: Network, initial: Sequence[int], final: Sequence[int]
) -> str:
    """Raise `Different` at the first broken rule. Otherwise say what holds."""
    for layout, verb in ((initial, "starts"), (final, "ends")):
        for logical, qubit in enumerate(layout):
            if qubit not in network._data_range(network._owners[qubit]):
                raise Different(
                    f"Logical qubit {logical} {verb} on communication qubit {qubit}.", [logical]
                )
    auditor = _Auditor(network)
    for ends, pairs in auditor.most_pairs(circuit, range(circuit.num_qubits), ()).items():
        budget = network._link_between[ends].max_pairs
        if budget is not None and pairs > budget:
            raise Different(
                f"Link {network._link_title(*ends)} makes {counted(pairs, 'pair')} in one run, "
                f"over its max_pairs of {budget}."
            )
    return (
        f"locality: only epr crosses QPUs ({counted(auditor.pairs_seen, 'instruction')}), and "
        "links, communication qubits, coupling maps and budgets are kept"
    )


class _Auditor:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._edges = [
            None if qpu.coupling_map is None else set(qpu.coupling_map) for qpu in network.qpus
        ]
        self.pairs_seen = 0

    def most_pairs(self, block: QuantumCircuit, qubits: Sequence[int], place: Place) -> PairCount:
        """Audit a block, and count the pairs per link on its dearest path."""
        index = dict(zip(block.qubits, qubits, strict=True))
        pairs: PairCount = Counter()
        for position, item in enumerate(block.data):
            if len(item.qubits) < 2 or _is_no_quantum_operation(item):
                continue
            on, at = [index[qubit] for qubit in item.qubits], (*place, position)
            qpus = sorted({self._network._owners[qubit] for qubit in on})
            if item.is_control_flow():
                pairs += self._control_flow(item, on, at)
            elif len(qpus) == 1:
                self._check_coupling(item, on, qpus[0], at)
            else:
                self._check_pair(item, on, qpus, at)
                pairs[qpus[0], qpus[1]] += 1
                self.pairs_seen += 1
        return pairs

    def _control_flow(self, item: CircuitInstruction, on: list[int], at: Place) -> PairCount:
        most: PairCount = Counter()
        for number, body in enumerate(item.operation.blocks):
            most |= self.most_pairs(body, on, (*at, number))
        if item.name == "for_loop" and not _may_jump(item.operation.blocks[0]):
            times = len(item.operation.params[0])
            return Counter({ends: times * pairs for ends, pairs in most.items()})
        return most

    def _check_coupling(self, item: CircuitInstruction, on: list[int], qpu: int, at: Place) -> None:
        edges, first = self._edges[qpu], self._network._offsets[qpu]
        if edges is not None and tuple(sorted(qubit - first for qubit in on)) not in edges:
            raise Different(
                f"{_title(item, on, at)} is not on an edge of the coupling map of "
                f"{self._network._qpu_title(qpu)}."
            )

    def _check_pair(
        self, item: CircuitInstruction, on: list[int], qpus: list[int], at: Place
    ) -> None:
        network = self._network
        if item.name != "epr" or len(on) != 2:
            fault = "which only epr may do"
        elif not _makes_pair(item.operation):
            fault = "but its definition makes no EPR pair"
        elif (qpus[0], qpus[1]) not in network._link_between:
            fault = "which have no link"
        elif any(qubit not in network._comm_range(network._owners[qubit]) for qubit in on):
            fault = "but not on two communication qubits"
        else:
            return
        spanned = " and ".join(map(network._qpu_title, qpus))
        raise Different(f"{_title(item, on, at)} spans {spanned}, {fault}.")


def _is_no_quantum_operation(item: CircuitInstruction) -> bool:
    return item.name in ("barrier", *_JUMPS) and not isinstance(item.operation, Gate)


def _title(item: CircuitInstruction, on: list[int], at: Place) -> str:
    return f"The {item.name} on qubits {on} ({place_title(at)})"


def _makes_pair(operation: Gate) -> bool:
    """Whether an `epr` is ours. One that was read from a file is a plain gate, maybe opaque."""
    if isinstance(operation, EPRGate) or getattr(operation, "definition", None) is None:
        return True
    try:
        state = Statevector(operation.definition)
    except (QiskitError, TypeError):
        return False
    return bool(state.equiv(Statevector(np.array([1, 0, 0, 1]) / np.sqrt(2))))


def _may_jump(block: QuantumCircuit) -> bool:
    return any(
        item.name in _JUMPS
        or (item.name in ("if_else", "switch_case") and any(map(_may_jump, item.operation.blocks)))
        for item in block.data
    )
