"""A result's programs and their files: the circuit is translated for its QPUs, and then split."""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._emit.translation import to_given_basis_gates
from qiskit_dqc._network import Network
from qiskit_dqc._split import split
from qiskit_dqc._support.errors import DistributionError


def programs_of(circuit: QuantumCircuit, network: Network) -> list[QuantumCircuit]:
    return split(_translated(circuit, network), network)


def program_files_of(circuit: QuantumCircuit, network: Network) -> dict[str, bytes]:
    """The content of each file, by its name. The manifest comes last."""
    # The writers take long to import, and Qiskit imports this package in every `transpile`.
    from qiskit_dqc._files.manifest import encode_programs

    translated = _translated(circuit, network)
    return encode_programs(translated, split(translated, network), network)


def _translated(circuit: QuantumCircuit, network: Network) -> QuantumCircuit:
    if circuit.num_qubits != network.num_qubits:
        raise DistributionError(
            f"The circuit now has {circuit.num_qubits} qubits, but its network has "
            f"{network.num_qubits}: add qubits to a circuit before you distribute it."
        )
    return to_given_basis_gates(circuit, network)
