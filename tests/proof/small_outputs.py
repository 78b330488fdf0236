"""Distributed circuits of each kind that are small enough for density matrices."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import CCXGate, CCZGate, CSwapGate, CXGate, HGate

from qiskit_dqc import QPU, Link, Network, distribute, transpile
from tests.support.checks import random_circuit, random_gate
from tests.support.coupling import line_qpu
from tests.support.stretches import clifford_rich, evolution, hamiltonian

TWO_QPUS = Network([QPU(2, 1)] * 2)
COUPLED = Network([line_qpu(2), line_qpu(2)])
RELAYED = Network([QPU(1, 1), QPU(0, 2), QPU(1, 1)], [Link(0, 1), Link(1, 2)])


def with_resets(size, length, seed):
    """Resets of entangled qubits, of measured ones, and of ones that nothing has touched."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(size, 2)
    for _ in range(length):
        qubits, kind = rng.permutation(size).tolist(), rng.integers(8)
        if kind < 2:
            if kind:
                circuit.measure(qubits[0], int(rng.integers(2)))
            circuit.reset(qubits[0])
        else:
            gate = random_gate(rng, 2)
            circuit.append(gate, qubits[: gate.num_qubits])
    return circuit


def toffolis(size, length, seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(size)
    gates = [CCXGate(), CCXGate(), CSwapGate(), CCZGate(), CXGate(), HGate()]
    for _ in range(length):
        qubits, gate = rng.permutation(size).tolist(), gates[rng.integers(6)]
        circuit.append(gate, qubits[: gate.num_qubits])
    return circuit


_KINDS = {
    "gates": lambda seed: (random_circuit(3, 10, seed), TWO_QPUS, {}),
    "dynamic": lambda seed: (random_circuit(3, 8, seed, dynamic=True), TWO_QPUS, {}),
    "resets": lambda seed: (with_resets(4, 14, seed), TWO_QPUS, {}),
    "relayed": lambda seed: (random_circuit(2, 5, seed), RELAYED, {}),
    "coupled": lambda seed: (random_circuit(3, 7, seed), COUPLED, {"restore_layout": True}),
    "toffolis": lambda seed: (toffolis(4, 5, seed), COUPLED, {"resynthesize": False}),
    "rotations": lambda seed: (evolution(hamiltonian(4, 5, seed)).decompose(), TWO_QPUS, {}),
    "clifford": lambda seed: (clifford_rich(4, 30, seed), TWO_QPUS, {"resynthesize": True}),
    "unbound": lambda seed: (clifford_rich(4, 10, seed, rotations=0.6, unbound=True), TWO_QPUS, {}),
}
KINDS = [*_KINDS, "translated"]


def small_output(kind, seed):
    """The original, the distributed circuit and the network."""
    if kind == "translated":
        circuit = random_circuit(3, 5, seed, dynamic=True)
        options = {"basis_gates": ["rz", "sx", "cz"], "optimization_level": 0}
        return circuit, transpile(circuit, plugin="dqc", network=TWO_QPUS, **options), TWO_QPUS
    circuit, network, options = _KINDS[kind](seed)
    return circuit, distribute(circuit, network, optimization_level=0, **options).circuit, network
