"""The instruction that makes a pair, and its count in a circuit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from qiskit.circuit import Gate, QuantumCircuit

from qiskit_dqc._network import Network


class EPRGate(Gate):
    """Make the pair (|00> + |11>)/sqrt(2) on two communication qubits that are in |0>.

    It has a definition but no matrix, so that optimisation passes leave it whole.
    """

    def __init__(self, label: str | None = None) -> None:
        super().__init__("epr", 2, [], label=label)

    def _define(self) -> None:
        definition = QuantumCircuit(2)
        definition.h(0)
        definition.cx(0, 1)
        self.definition = definition


def count_pairs(circuit: QuantumCircuit, network: Network) -> dict[tuple[int, int], int]:
    """Count the `epr` instructions per link, each body of control flow once."""
    pairs: Counter[tuple[int, int]] = Counter()

    def walk(block: QuantumCircuit, owners: Sequence[int]) -> None:
        owner = dict(zip(block.qubits, owners, strict=True))
        for item in block.data:
            if item.name == "epr":
                a, b = sorted(owner[qubit] for qubit in item.qubits)
                pairs[a, b] += 1
            elif item.is_control_flow() and len(item.qubits) > 1:
                for body in item.operation.blocks:
                    walk(body, [owner[qubit] for qubit in item.qubits])

    walk(circuit, network._owners)
    return dict(sorted(pairs.items()))
