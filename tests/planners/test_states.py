"""The gates for a state or a CZ layer, and the homes for them, against plain linear algebra."""

from itertools import combinations

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, StabilizerState, Statevector, random_clifford

from qiskit_dqc import Network
from qiskit_dqc._compiler.states import _clifford_circuit, _numeric_circuit
from qiskit_dqc._network.costs import cost_model_of
from qiskit_dqc._planners.states.amplitudes import Amplitudes
from qiskit_dqc._planners.states.graphs import (
    annealed_homes,
    cz_gates,
    price_by_qubits,
    price_by_rank,
)
from qiskit_dqc._planners.states.stabilizers import graph_of_state, stabilizer_gates
from qiskit_dqc._program.stretches.gates import parts_of
from qiskit_dqc._program.stretches.model import Frame, rank_of
from tests.support.states import chain_state, cz_layer, ghz_state, shuffled, superposition, w_state


def costs_of(qpus, data):
    return cost_model_of(Network.all_to_all(qpus, data))


def gates_of(circuit):
    for item in circuit:
        on = [circuit.find_bit(qubit).index for qubit in item.qubits]
        yield from ((name, on[a], on[b]) for name, a, b in parts_of(item)[0])


def frame_of(circuit):
    frame = Frame(circuit.num_qubits)
    for gate in gates_of(circuit):
        frame.apply(*gate)
    return frame


def graph_of(layer):
    graph = dict.fromkeys(range(layer.num_qubits), 0)
    for _, a, b in gates_of(layer):
        graph[a], graph[b] = graph[a] | 1 << b, graph[b] | 1 << a
    return graph


def ebits(circuit, qubits):
    size = circuit.num_qubits
    tensor = Statevector(circuit).data.reshape((2,) * size)
    rows = np.moveaxis(tensor, [size - 1 - qubit for qubit in qubits], range(len(qubits)))
    return int(np.linalg.matrix_rank(rows.reshape(2 ** len(qubits), -1), 1e-9)).bit_length() - 1


def copies(gates, homes):
    """Each control is freed once, so all its gates on another QPU share a copy."""
    return len({(a, homes[b]) for _, a, b in gates if homes[a] != homes[b]})


def awkward_state(rng):
    """A product of small states with degenerate, tiny or few Schmidt coefficients."""
    state = np.ones(1)
    while len(state) < 16:
        size = int(rng.integers(1, 5))
        noise = chain_state(size, 4, rng)
        factors = [
            ghz_state(size),
            w_state(size),
            superposition(size, rng.choice(2**size, 2, replace=False)),
            ghz_state(size) + 10.0 ** -rng.integers(6, 15) * noise,
            noise,
        ]
        state = np.kron(state, factors[rng.integers(len(factors))])
    return shuffled(state / np.linalg.norm(state), rng)


@pytest.mark.parametrize("seed", range(25))
def test_amplitudes_are_prepared_exactly_for_any_homes(seed):
    rng = np.random.default_rng(seed)
    state, qpus = awkward_state(rng), int(rng.integers(1, 5))
    qubits = range(len(state).bit_length() - 1)
    homes = {qubit: int(rng.integers(qpus)) for qubit in qubits}
    gates, _ = Amplitudes(state, qubits).gates(homes, costs_of(4, len(qubits)))
    circuit = _numeric_circuit([gate for gate in gates if gate.name != "gather"], qubits)
    assert np.linalg.norm(Statevector(circuit).data - state) < 1e-11


@pytest.mark.parametrize("seed", range(10))
def test_a_stabilizer_state_takes_its_entanglement_across_one_cut(seed):
    circuit = random_clifford(7, seed=seed).to_circuit()
    homes = dict(enumerate(np.random.default_rng(seed).integers(2, size=7).tolist()))
    gates = stabilizer_gates(frame_of(circuit), homes, costs_of(2, 7))
    assert Statevector(_clifford_circuit(gates, range(7))).equiv(Statevector(circuit))
    near = [qubit for qubit in homes if homes[qubit]]
    assert copies(gates, homes) == ebits(circuit, near)
    graph, far = graph_of_state(frame_of(circuit)), ~sum(1 << qubit for qubit in near)
    assert rank_of(graph[qubit] & far for qubit in near) == ebits(circuit, near)


@pytest.mark.parametrize("seed", range(5))
def test_bell_pairs_and_ghz_states_are_found_behind_local_gates(seed):
    circuit, homes = QuantumCircuit(12), {qubit: qubit // 4 for qubit in range(12)}
    for first, *others in (0, 4), (1, 8), (5, 9), (2, 6, 10), (3, 7, 11):
        circuit.h(first)
        circuit.cx(first, others)
    for qpu in range(3):
        local = random_clifford(4, seed=3 * seed + qpu).to_circuit()
        circuit.compose(local, range(4 * qpu, 4 * qpu + 4), inplace=True)
    gates = stabilizer_gates(frame_of(circuit), homes, costs_of(3, 4))
    assert StabilizerState(_clifford_circuit(gates, range(12))).equiv(StabilizerState(circuit))
    assert copies(gates, homes) == 3 + 2 * 2


@pytest.mark.parametrize("qpus", [4, 6])
def test_a_stabilizer_state_on_many_qpus(qpus):
    circuit, homes = random_clifford(24, seed=qpus).to_circuit(), {q: q % qpus for q in range(24)}
    gates = stabilizer_gates(frame_of(circuit), homes, costs_of(qpus, 6))
    assert StabilizerState(_clifford_circuit(gates, range(24))).equiv(StabilizerState(circuit))


@pytest.mark.parametrize("seed", range(5))
def test_cz_gates_are_the_same_operator(seed):
    layer, homes = cz_layer(12, 0.6, seed), tuple(qubit % 3 for qubit in range(12))
    gates = cz_gates(graph_of(layer), homes)
    assert Clifford(_clifford_circuit(gates, range(12))) == Clifford(layer)


def test_the_prices_of_a_complete_graph():
    graph, homes = graph_of(cz_layer(7, 1, 0)), (0, 0, 0, 1, 1, 1, 1)
    assert price_by_rank(graph, homes, costs_of(2, 4)) == 1
    assert price_by_qubits(graph, homes, costs_of(2, 4)) == 3


@pytest.mark.parametrize("is_state", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_annealing_finds_the_least_rank_of_all_cuts(seed, is_state):
    graph, costs = graph_of(cz_layer(12, 0.5, seed)), costs_of(2, 6)
    cuts = [tuple(int(q in far) for q in range(12)) for far in combinations(range(1, 12), 6)]
    cuts.sort(key=lambda homes: price_by_rank(graph, homes, costs))
    graphs = ([], [graph]) if is_state else ([graph], [])
    homes = annealed_homes(*graphs, cuts[-1], costs, 2, seed)
    assert sum(homes) == 6
    assert price_by_rank(graph, homes, costs) == price_by_rank(graph, cuts[0], costs)
    assert annealed_homes(*graphs, cuts[0], costs, 2, seed) == cuts[0]


def test_annealing_a_graph_wider_than_a_word_leaves_other_qubits_alone():
    """Two complete graphs with mixed homes, and idle qubits that take up room."""
    cliques = range(0, 12), range(60, 72)
    graph = {q: sum(1 << other for other in own if other != q) for own in cliques for q in own}
    homes, costs = tuple(qubit % 2 for qubit in range(72)), costs_of(2, 37)
    found = annealed_homes([graph], [], homes, costs, 3, 0)
    assert found[12:60] == homes[12:60] and max(map(found.count, (0, 1))) <= 37
    assert price_by_rank(graph, found, costs) <= 1 < price_by_rank(graph, homes, costs)
