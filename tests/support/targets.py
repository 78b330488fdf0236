"""A check of circuits against a Qiskit target."""


def foreign_instructions(circuit, target, wires=None):
    """The names and qubits of the instructions that the target does not offer."""
    wire = dict(zip(circuit.qubits, wires or range(circuit.num_qubits), strict=True))
    found = []
    for item in circuit.data:
        qubits = tuple(wire[qubit] for qubit in item.qubits)
        if not item.is_directive() and not target.instruction_supported(item.name, qubits):
            found.append((item.name, qubits))
        for body in getattr(item.operation, "blocks", ()):
            found += foreign_instructions(body, target, qubits)
    return found
