"""The instruction that makes a pair, and its count in a circuit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from qiskit.circuit import Gate, QuantumCircuit

from qiskit_dqc._circuits.control_flow import indices, walk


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


def count_pairs(circuit: QuantumCircuit, owners: Sequence[int]) -> dict[tuple[int, int], int]:
    """Count the `epr` instructions per link, each body once. `owners` has the QPU of each qubit."""
    pairs: Counter[tuple[int, int]] = Counter()
    for instruction, wires in walk(circuit, narrowest=2):
        if instruction.name == "epr":
            a, b = sorted(owners[qubit] for qubit in indices(instruction, wires))
            pairs[a, b] += 1
    return dict(sorted(pairs.items()))
