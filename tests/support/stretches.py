"""Circuits that are worth rebuilding, and a comparison that also sees the global phase."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate, get_standard_gate_name_mapping
from qiskit.quantum_info import SparsePauliOp, Statevector, random_statevector

_STANDARD = get_standard_gate_name_mapping()
_CLIFFORDS = "h h s sdg sx sxdg x y z cx cx cx cx cx cx cz cy swap iswap ecr dcx"
_OTHERS = "t tdg ch csx rz rx ry p u cp crx cu rzz rxx ryy rzx xx_plus_yy"


def clifford_rich(size, length, seed, *, rotations=0.1, unbound=False):
    """Mostly Clifford gates. Some angles are whole quarter turns, and some are tiny."""
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(size, global_phase=rng.uniform(0, 6))
    symbols = [Parameter(name) for name in "abc"]

    def angle():
        if unbound and rng.random() < 0.6:
            return symbols[rng.integers(3)] * int(rng.choice([1, -2]))
        return rng.choice([rng.uniform(-7, 7), rng.integers(-5, 6) * np.pi / 2, 1e-9])

    for _ in range(length):
        gate = _STANDARD[rng.choice((_OTHERS if rng.random() < rotations else _CLIFFORDS).split())]
        if gate.params:
            gate = gate.base_class(*[angle() for _ in gate.params])
        circuit.append(gate, rng.permutation(size)[: gate.num_qubits].tolist())
    return circuit


def hamiltonian(size, terms, seed):
    rng = np.random.default_rng(seed)
    labels = ["".join(rng.choice(list("IXYZ"), size)) for _ in range(terms)]
    return SparsePauliOp(labels, rng.uniform(-1, 1, terms))


def evolution(operator, time=0.3, synthesis=None):
    circuit = QuantumCircuit(operator.num_qubits)
    circuit.append(PauliEvolutionGate(operator, time, synthesis=synthesis), circuit.qubits)
    return circuit


def is_rebuilt(result):
    return "Gates rebuilt" in str(result)


def two_qubit_gates(circuit):
    return sum(len(each.qubits) == 2 and each.name not in ("epr", "barrier") for each in circuit)


def overlap(circuit, distributed, seed=0):
    """Of the two outputs for a random input, along one branch. Equal circuits give exactly 1."""
    rng = np.random.default_rng(seed)
    given = random_statevector(2**circuit.num_qubits, seed=seed)
    layout, width = distributed.layout, distributed.num_qubits
    state = _spread(given, layout.initial_index_layout(filter_ancillas=True), width)
    bits = {}
    for item in distributed:
        on = [distributed.find_bit(qubit).index for qubit in item.qubits]
        if item.name in ("measure", "reset"):
            state.seed(rng)
            outcome, state = state.measure(on)
            if item.name == "measure":
                bits[item.clbits[0]] = outcome == "1"
            elif outcome == "1":
                state = state.evolve(_STANDARD["x"], on)
        elif item.name != "if_else":
            state = state.evolve(item.operation, on)
        elif bits[item.clbits[0]]:
            state = state.evolve(item.operation.blocks[0], on)
    wanted = _spread(given.evolve(circuit), layout.final_index_layout(), width)
    return wanted.inner(state) * np.exp(1j * float(distributed.global_phase))


def _spread(state, slots, width):
    indices = sum((np.arange(state.dim) >> qubit & 1) << slot for qubit, slot in enumerate(slots))
    amplitudes = np.zeros(2**width, complex)
    amplitudes[indices] = state.data
    return Statevector(amplitudes)
