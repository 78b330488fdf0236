"""QPUs with native gates, and a check of circuits against their target."""

from itertools import combinations

from qiskit.providers.fake_provider import GenericBackendV2

from qiskit_dqc import QPU, Network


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


def one_way_qpu(basis_gates, size=3):
    """A calibrated QPU on which every two qubits have a gate in one direction only."""
    edges = [[a, b] if (a + b) % 2 else [b, a] for a, b in combinations(range(size), 2)]
    backend = GenericBackendV2(size, basis_gates, coupling_map=edges, seed=1)
    return QPU.from_backend(backend, [size - 1])


def unlike_qpus():
    """Two QPUs of two data qubits that share no gate."""
    return Network([one_way_qpu(["ecr", "rz", "sx", "x"]), one_way_qpu(["cx", "u"])])
