"""States of a known rank, and a check of an output from |0...0> that also sees the global phase."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import Initialize, XGate

from qiskit_dqc import distribute


def superposition(size, ones):
    state = np.zeros(2**size, complex)
    state[ones] = len(ones) ** -0.5
    return state


def ghz_state(size):
    return superposition(size, [0, 2**size - 1])


def w_state(size):
    return superposition(size, [1 << qubit for qubit in range(size)])


def chain_state(size, rank, seed):
    """A random matrix product state, with this Schmidt rank between neighbours."""
    rng, state = np.random.default_rng(seed), np.ones((1, rank))
    for _ in range(size):
        site = rng.normal(size=(rank, 2 * rank)) + 1j * rng.normal(size=(rank, 2 * rank))
        state = (state @ site).reshape(-1, rank)
    return state[:, 0] / np.linalg.norm(state[:, 0])


def shuffled(state, seed):
    size = len(state).bit_length() - 1
    return (
        state.reshape((2,) * size).transpose(np.random.default_rng(seed).permutation(size)).ravel()
    )


def initialized(state, gate=Initialize):
    circuit = QuantumCircuit(len(state).bit_length() - 1)
    circuit.append(gate(state), circuit.qubits)
    return circuit


def cz_layer(size, probability, seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(size)
    for a in range(size):
        for b in range(a):
            if rng.random() < probability:
                circuit.cz(a, b)
    return circuit


def graph_state(size, probability, seed):
    circuit = QuantumCircuit(size)
    circuit.h(range(size))
    return circuit.compose(cz_layer(size, probability, seed))


def is_anew(result):
    return "prepared anew" in str(result)


def from_zero(circuit, network, **options):
    """Distribute, and check the state that the output makes from |0...0>."""
    before = circuit.copy()
    result = distribute(circuit, network, **options)
    assert circuit == before
    assert distance_from_zero(circuit, result) < 1e-10
    return result


def distance_from_zero(circuit, result):
    """Along one branch. The circuit's own resets must find their qubits in |0>."""
    found = _Branch(result.circuit)
    wanted = _Branch(circuit).vector(range(circuit.num_qubits))
    return np.linalg.norm(found.vector(result.final_layout) - wanted)


class _Branch:
    """A run with random outcomes. Only the qubits that are in use have an axis."""

    def __init__(self, circuit):
        self._state, self._axes, self._bits = np.ones((), complex), [], {}
        self._rng = np.random.default_rng(0)
        self._run(circuit, range(circuit.num_qubits))

    def vector(self, qubits):
        """All other qubits must be in |0>."""
        return self._rows(list(qubits))[:, 0]

    def _run(self, block, qubits):
        self._state = self._state * np.exp(1j * float(block.global_phase))
        for item in block:
            on, gate = [qubits[block.find_bit(q).index] for q in item.qubits], item.operation
            if item.name == "measure":
                self._bits[item.clbits[0]] = self._measure(on, resets=False)
            elif item.name == "reset":
                self._measure(on, resets=True)
            elif item.name == "if_else":
                bit, value = gate.condition
                if self._bits.get(bit[0] if hasattr(bit, "size") else bit, 0) == value:
                    self._run(gate.blocks[0], on)
            elif item.name == "for_loop":
                for _ in gate.params[0]:
                    self._run(gate.blocks[0], on)
            elif item.name == "state_preparation" and not self._rows(on)[1:].any():
                self._set(np.outer(gate.params, self._rows(on)[0]), on)
            elif item.is_standard_gate() or item.name == "unitary":
                self._set(gate.to_matrix() @ self._rows(on), on)
            elif item.name != "barrier":
                self._run(gate.to_circuit() if item.name == "clifford" else gate.definition, on)

    def _measure(self, on, *, resets):
        rows = self._rows(on)
        outcome = int(self._rng.random() < np.linalg.norm(rows[1]) ** 2)
        self._axes = [axis for axis in self._axes if axis not in on]
        self._state = (rows[outcome] / np.linalg.norm(rows[outcome])).reshape(
            (2,) * len(self._axes)
        )
        if outcome and not resets:
            self._set(XGate().to_matrix() @ self._rows(on), on)
        return outcome

    def _rows(self, on):
        for qubit in on:
            if qubit not in self._axes:
                self._state, self._axes = (
                    np.multiply.outer([1, 0], self._state),
                    [qubit, *self._axes],
                )
        places = [self._axes.index(qubit) for qubit in reversed(on)]
        return np.moveaxis(self._state, places, range(len(on))).reshape(2 ** len(on), -1)

    def _set(self, rows, on):
        self._axes = [*reversed(on), *(axis for axis in self._axes if axis not in on)]
        self._state = rows.reshape((2,) * len(self._axes))
