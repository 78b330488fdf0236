"""Known states and layers of CZ gates cost the ranks of their cuts."""

import logging

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import CZGate, GraphStateGate, StatePreparation
from qiskit.quantum_info import random_clifford, random_statevector
from qiskit.transpiler.passes import HLSConfig

from qiskit_dqc import QPU, DistributedBackend, Link, Network, distribute, transpile, verify
from tests.support.checks import checked, first_slots, ghz
from tests.support.sparse import cx_circuit
from tests.support.states import (
    chain_state,
    cz_layer,
    from_zero,
    ghz_state,
    graph_state,
    initialized,
    is_anew,
    shuffled,
    w_state,
)
from tests.support.stretches import overlap, two_qubit_gates

TWO, THREE = Network.all_to_all(2, 3), Network.all_to_all(3, 2)
W = initialized(w_state(6))


def is_by_rank(result):
    return "by their rank" in str(result)


@pytest.mark.parametrize("state", [ghz_state(6), w_state(6), shuffled(chain_state(6, 2, 0), 0)])
@pytest.mark.parametrize(
    ("network", "pairs"),
    [
        (Network.all_to_all(2, 3, comm_qubits=1), 1),
        (Network.all_to_all(3, 2), 2),
        (Network.line(3, 2), 2),
        (Network([QPU(3, 1), QPU(0, 2), QPU(3, 1)], [Link(0, 1), Link(1, 2)]), 2),
    ],
)
def test_a_state_of_rank_two_takes_one_pair_a_link(state, network, pairs):
    result = from_zero(initialized(state), network)
    assert result.epr_pairs == pairs and is_anew(result)
    assert {"u", "cx", "reset"} <= result.circuit.count_ops().keys()
    assert not any("gather" in name or name == "unitary" for name in result.circuit.count_ops())


def test_full_qpus_with_one_communication_qubit():
    network = Network.line(3, 2, comm_qubits=1)
    assert from_zero(initialized(ghz_state(6)), network).epr_pairs == 2
    assert from_zero(W, network).epr_pairs == 3


@pytest.mark.parametrize(("size", "data", "pairs"), [(7, 4, 3), (8, 5, 3)])
def test_a_random_state_takes_the_smaller_side_and_no_more_gates(size, data, pairs):
    circuit = initialized(random_statevector(2**size, seed=0).data)
    result = from_zero(circuit, Network.all_to_all(2, data))
    assert result.epr_pairs == pairs
    assert two_qubit_gates(result.circuit) < 1.1 * 2**size


@pytest.mark.parametrize("seed", range(3))
def test_a_shuffled_chain_is_put_in_order_without_a_search(seed):
    circuit = initialized(shuffled(chain_state(8, 2, seed), seed))
    assert from_zero(circuit, Network.line(4, 2), optimization_level=0).epr_pairs == 3


def test_homes_follow_the_factors_of_a_state():
    state = shuffled(np.kron(ghz_state(3), w_state(3)), 1)
    assert from_zero(initialized(state), TWO).epr_pairs == 0


@pytest.mark.parametrize(("weight", "pairs"), [(1e-11, 1), (1e-16, 0)])
def test_only_rounding_is_left_out(weight, pairs):
    result = distribute(initialized(np.kron(w_state(3), w_state(3)) + weight * ghz_state(6)), TWO)
    assert min(result.epr_pairs, 1) == pairs


@pytest.mark.parametrize("level", [0, 1, 3])
def test_states_are_prepared_anew_at_every_level(level):
    assert (
        from_zero(initialized(w_state(4)), Network.line(2, 2), optimization_level=level).epr_pairs
        == 1
    )


@pytest.mark.parametrize("gate", ["initialize", "prepare_state"])
def test_a_layout_is_kept_and_restored(gate):
    circuit, layout = QuantumCircuit(6), first_slots(THREE, [0, 1, 2, 2, 0, 1])
    getattr(circuit, gate)(w_state(6))
    options = {"initial_layout": layout, "restore_layout": True, "zero_start": True}
    result = from_zero(circuit, THREE, **options)
    assert result.initial_layout == result.final_layout == layout
    assert result.epr_pairs == 2


def test_initialize_still_resets_qubits_that_are_in_use():
    circuit = QuantumCircuit(6)
    circuit.ry(0.7, range(6))
    circuit.cx(5, 0)
    circuit.append(initialized(w_state(5)).to_instruction(), [3, 0, 2, 4, 1])
    circuit.cx(1, 0)
    result = checked(circuit, Network.all_to_all(2, 3, comm_qubits=1))
    assert is_anew(result) and result.epr_pairs == 1


def test_initialize_in_control_flow():
    circuit = QuantumCircuit(6, 1)
    circuit.x(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.initialize(w_state(6), [5, 0, 3, 1, 2, 4])
    assert from_zero(circuit, TWO).epr_pairs == 1


def test_two_states_side_by_side():
    circuit = QuantumCircuit(10)
    circuit.initialize(w_state(5), range(0, 10, 2))
    circuit.initialize(ghz_state(5), range(1, 10, 2))
    result = from_zero(circuit, Network.all_to_all(4, 3))
    assert result.epr_pairs == 2 and "States prepared anew: 2" in str(result)


@pytest.mark.parametrize("state", [W, graph_state(6, 1, 0)])
def test_later_gates_keep_their_own_homes(state):
    rest = cx_circuit(6, 8, 1)
    result = from_zero(state.compose(rest), TWO, zero_start=True)
    assert result.epr_pairs <= distribute(rest, TWO).epr_pairs + 1


def test_state_preparation_needs_qubits_in_zero():
    circuit = initialized(w_state(6), StatePreparation)
    assert from_zero(circuit, THREE, zero_start=True).epr_pairs == 2
    assert not is_anew(distribute(circuit, THREE))
    touched = QuantumCircuit(6)
    touched.x(2)
    assert not is_anew(from_zero(touched.compose(circuit), THREE, zero_start=True))
    assert not is_anew(from_zero(circuit.inverse(), THREE, zero_start=True))
    touched.reset(range(6))
    assert from_zero(touched.compose(circuit), THREE).epr_pairs == 2


@pytest.mark.parametrize(
    "options",
    [
        {"resynthesize": False},
        {"preserve_distance": True},
        {"method": "static"},
        {"method": "window"},
        {"method": "qft"},
    ],
)
@pytest.mark.filterwarnings("ignore:zero_start=True is ignored")
def test_options_that_keep_the_gates(options):
    for circuit in initialized(w_state(4)), graph_state(4, 1, 0):
        result = distribute(circuit, Network.all_to_all(2, 2), zero_start=True, **options)
        assert not is_anew(result) and not is_by_rank(result) and result.epr_pairs > 1


def test_a_chosen_synthesis_is_kept():
    circuit = QuantumCircuit(6)
    circuit.append(random_clifford(6, seed=4), range(6))
    options = {
        "backend": DistributedBackend(TWO),
        "optimization_level": 1,
        "zero_start": True,
        "plugin": "dqc",
    }
    chosen = transpile(circuit, hls_config=HLSConfig(clifford=["greedy"]), **options)
    assert verify(circuit, chosen, TWO, method="proof", zero_start=False).proved
    assert transpile(circuit, **options).count_ops()["epr"] < chosen.count_ops()["epr"]


def test_qpus_without_angles_get_none():
    basis = ["h", "s", "sdg", "t", "tdg", "x", "z", "cx"]
    network = Network([QPU(3, basis_gates=basis), QPU(3)], [Link(0, 1)])
    assert not is_anew(distribute(W, network))
    result = from_zero(graph_state(6, 1, 0), network, zero_start=True, optimization_level=1)
    assert result.epr_pairs == 1 and result.programs()


@pytest.mark.parametrize(
    "options",
    [
        {"objective": "time"},
        {"objective": "fidelity"},
        {"measure_early": True},
        {"max_error": 1e-12},
    ],
)
def test_other_options_keep_the_gain(options):
    network = Network.line(3, 2, rate=100, fidelity=0.98)
    assert from_zero(W, network, optimization_level=1, **options).epr_pairs == 2


def test_a_wide_state_spares_the_full_search(caplog):
    with caplog.at_level(logging.INFO, "qiskit_dqc"):
        result = from_zero(initialized(w_state(10)), Network.all_to_all(3, 4))
    assert result.epr_pairs == 2
    assert "no longer search" in caplog.text and "with 1 state prepared anew" in caplog.text


def test_on_a_tie_the_users_gates_win():
    assert not is_anew(from_zero(ghz(6), TWO, zero_start=True))


@pytest.mark.parametrize(
    "network", [TWO, Network.all_to_all(3, 2, comm_qubits=1), Network.line(3, 2)]
)
def test_an_opening_keeps_its_phase_and_gets_cheaper(network):
    circuit = QuantumCircuit(6, global_phase=0.3)
    circuit.reset(0)
    circuit.barrier()
    circuit.rx(np.pi / 2, 1)
    circuit.compose(random_clifford(6, seed=4).to_circuit(), inplace=True)
    circuit.rzz(-np.pi / 2, 0, 5)
    circuit.u(np.pi, 3 * np.pi / 2, 0, 2)
    circuit.rz(1e-10, 3)
    result = from_zero(circuit, network, zero_start=True)
    assert is_anew(result) and result.epr_pairs < distribute(circuit, network).epr_pairs


def test_homes_are_annealed_on_the_rank_and_repeat():
    circuit, network = random_clifford(20, seed=2).to_circuit(), Network.all_to_all(2, 11)
    result = distribute(circuit, network, zero_start=True)
    assert result.epr_pairs <= 6
    assert result.circuit == distribute(circuit, network, zero_start=True).circuit
    assert verify(circuit, result.circuit, network, zero_start=True).proved


def test_a_graph_state_gate_on_a_line():
    circuit = QuantumCircuit(8)
    circuit.append(GraphStateGate(1 - np.eye(8)), range(8))
    assert from_zero(circuit, Network.line(4, 2, comm_qubits=1), zero_start=True).epr_pairs == 3


def bernstein_vazirani():
    circuit = QuantumCircuit(6)
    circuit.x(5)
    circuit.h(range(6))
    circuit.cx(range(5), 5)
    circuit.h(range(5))
    return circuit


def hidden_shift():
    circuit = QuantumCircuit(6)
    for shift in [0, 4], []:
        circuit.h(range(6))
        for qubit in shift:
            circuit.x(qubit)
        circuit.cz([0, 1, 2], [3, 4, 5])
        for qubit in shift:
            circuit.x(qubit)
    circuit.h(range(6))
    return circuit


def there_and_back():
    circuit = random_clifford(6, seed=4).to_circuit()
    return circuit.compose(circuit.inverse())


@pytest.mark.parametrize("algorithm", [bernstein_vazirani, hidden_shift, there_and_back])
def test_an_algorithm_is_not_replaced_by_its_answer(algorithm):
    options = {"initial_layout": first_slots(TWO, [0, 0, 0, 1, 1, 1]), "optimization_level": 1}
    result = from_zero(algorithm(), TWO, zero_start=True, **options)
    assert not is_anew(result)
    assert result.epr_pairs == distribute(algorithm(), TWO, **options).epr_pairs > 0


def test_a_parity_check_is_kept_and_the_state_before_it_gains():
    circuit, network = QuantumCircuit(7), Network.all_to_all(2, 4)
    circuit.compose(graph_state(6, 1, 0), range(6), inplace=True)
    circuit.sx([0, 1])
    circuit.cx([0, 1], 6)
    result = from_zero(circuit, network, zero_start=True, optimization_level=1)
    assert is_anew(result) and result.epr_pairs == 1
    on_ancilla = result.circuit.qubits[result.final_layout[6]]
    assert sum(e.name == "cx" and e.qubits[1] == on_ancilla for e in result.circuit) == 2


def test_half_a_rotation_is_no_part_of_the_state():
    """After its first CX, one qubit would look like an answer."""
    circuit, angle = graph_state(6, 1, 0), Parameter("t")
    circuit.sx([0, 1])
    circuit.cx(0, 1)
    circuit.rz(angle, 1)
    circuit.cx(0, 1)
    assert distribute(circuit, TWO, zero_start=True, optimization_level=1).epr_pairs == 1


def layer_among_other_gates(seed):
    circuit = QuantumCircuit(6)
    for number, item in enumerate(cz_layer(6, 1, 0)):
        circuit.append(item.operation, item.qubits)
        circuit.rz(0.1 * seed + number, item.qubits[0])
    circuit.rx(0.3, range(6))
    circuit.barrier()
    return circuit


def test_cz_layers_cost_their_rank_on_any_input():
    circuit = layer_among_other_gates(0).compose(layer_among_other_gates(1))
    result = distribute(circuit, Network.all_to_all(2, 3, comm_qubits=1))
    assert result.epr_pairs == 2 and "CZ layers written by their rank: 2" in str(result)
    assert overlap(circuit, result.circuit) == pytest.approx(1)
    assert not is_by_rank(distribute(circuit, TWO, optimization_level=1))


def test_a_cz_layer_in_a_loop():
    circuit = QuantumCircuit(6)
    circuit.ry(0.4, range(6))
    with circuit.for_loop(range(2)):
        circuit.compose(layer_among_other_gates(0), inplace=True)
        circuit.compose(layer_among_other_gates(1), inplace=True)
    result = from_zero(circuit, TWO)
    assert result.epr_pairs == 2 and is_by_rank(result)


def test_homes_are_chosen_by_the_rank_of_a_layer():
    circuit, network = cz_layer(24, 0.5, 0), Network.all_to_all(2, 12)
    result = distribute(circuit, network)
    assert result.epr_pairs <= 8 and is_by_rank(result)
    assert verify(circuit, result.circuit, network, method="proof").proved


def test_a_cz_with_a_label_is_kept():
    circuit = layer_among_other_gates(0)
    circuit.data.insert(0, circuit.data[0].replace(operation=CZGate(label="noisy")))
    result = distribute(circuit, TWO)
    assert [each.label for each in result.circuit].count("noisy") == 1
    assert overlap(circuit, result.circuit) == pytest.approx(1)
