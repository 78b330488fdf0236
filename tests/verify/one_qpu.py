"""Helpers to compare two circuits that need no distributing."""

from qiskit import QuantumCircuit

from qiskit_dqc import QPU, Network
from tests.support.verifying import simulate


def compare(original, other, **options):
    """Verify two circuits on one QPU. The last qubits of `other` are spare, if it has more."""
    layout = list(range(original.num_qubits))
    network = Network([QPU(other.num_qubits, 0)])
    return simulate(original, other, network, initial_layout=layout, final_layout=layout, **options)


def holding(operation):
    circuit = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    circuit.append(operation, circuit.qubits[::-1], circuit.clbits)
    return circuit
