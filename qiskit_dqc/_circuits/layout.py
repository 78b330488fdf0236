"""The `TranspileLayout` of a distributed circuit."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit, QuantumRegister
from qiskit.transpiler import Layout

from qiskit_dqc._circuits.qiskit_internals import set_layout
from qiskit_dqc._circuits.register_names import free_name


def attach_layout(
    circuit: QuantumCircuit, original: QuantumCircuit, initial: Sequence[int], final: Sequence[int]
) -> None:
    """Record where each qubit of `original` starts and ends. The spare ones are its ancillas."""
    physical = range(circuit.num_qubits)
    starts, ends = set(initial), set(final)
    # Spare qubits are all in |0>, so any matching of them is true. Most stay in place.
    destination = dict(zip(initial, final, strict=True))
    destination.update(zip(sorted(ends - starts), sorted(starts - ends), strict=True))
    name = free_name("ancilla", {register.name for register in [*original.qregs, *original.cregs]})
    ancillas = QuantumRegister(circuit.num_qubits - original.num_qubits, name)
    virtual = [*original.qubits, *ancillas]
    positions = [*initial, *(slot for slot in physical if slot not in starts)]
    initial_layout = Layout(dict(zip(virtual, positions, strict=True)))
    for register in [*original.qregs, *([ancillas] if len(ancillas) else [])]:
        initial_layout.add_register(register)
    qubits = circuit.qubits
    final_layout = Layout({qubits[slot]: destination.get(slot, slot) for slot in physical})
    indices = {qubit: index for index, qubit in enumerate(virtual)}
    set_layout(circuit, initial_layout, indices, final_layout, original.num_qubits)
