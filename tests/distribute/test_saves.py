"""Aer's save instructions in the circuit to distribute."""

import numpy as np
import pytest
import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, Statevector, partial_trace
from qiskit_aer import AerSimulator

from qiskit_dqc import DistributionError, Network, distribute, transpile
from tests.support.checks import random_circuit
from tests.support.coupling import line_qpu

NETWORKS = [Network.all_to_all(2, 2), Network.line(3, 2), Network([line_qpu(2)] * 2)]
OBSERVABLE = SparsePauliOp(["XZY", "ZIX"], [1, 0.5])


def saved(distributed):
    simulator = AerSimulator(seed_simulator=1)
    runnable = qiskit.transpile(distributed, simulator, optimization_level=0)
    return simulator.run(runnable, shots=2).result().data()


def two_bell_pairs():
    circuit = QuantumCircuit(4)
    circuit.h([0, 2])
    circuit.cx([0, 2], [1, 3])
    return circuit


@pytest.mark.parametrize("method", ["beam", "window", "qft"])
@pytest.mark.parametrize("seed", range(3))
def test_saves_see_the_logical_state_in_the_middle_and_at_the_end(method, seed):
    first, second = random_circuit(4, 8, seed), random_circuit(4, 8, seed + 10)
    circuit = first.copy()
    circuit.save_density_matrix([0, 3], label="middle")
    circuit.save_expectation_value(OBSERVABLE, [3, 1, 2])
    circuit.compose(second, inplace=True)
    circuit.save_density_matrix(label="end")
    circuit.save_probabilities([2, 0])

    data = saved(distribute(circuit, NETWORKS[seed], method=method, optimization_level=0).circuit)
    middle, end = Statevector(first), Statevector(first.compose(second))
    assert data["middle"] == partial_trace(middle, [1, 2])
    assert np.isclose(data["expectation_value"], middle.expectation_value(OBSERVABLE, [3, 1, 2]))
    assert data["end"] == DensityMatrix(end)
    assert np.allclose(data["probabilities"], end.probabilities([2, 0]))


@pytest.mark.parametrize("network", NETWORKS)
def test_a_save_takes_no_pair(network):
    circuit = two_bell_pairs()
    circuit.save_probabilities()
    circuit.cz([0, 2], [1, 3])
    circuit.save_density_matrix()
    assert distribute(circuit, network).epr_pairs == 0
    native = transpile(circuit, plugin="dqc", network=network, basis_gates=["rz", "sx", "cx"])
    assert np.allclose(
        saved(native)["probabilities"], Statevector(two_bell_pairs()).probabilities()
    )


@pytest.mark.parametrize("name", ["save_statevector", "save_state", "save_unitary"])
@pytest.mark.parametrize("data_qubits", [2, 3])
def test_the_whole_state_is_refused_across_qpus(name, data_qubits):
    circuit = two_bell_pairs()
    getattr(circuit, name)()
    with pytest.raises(DistributionError, match=f"'{name}'.*add it to the distributed circuit"):
        distribute(circuit, Network.all_to_all(2, data_qubits))


def test_the_advice_for_the_whole_state_works():
    circuit = random_circuit(4, 8, 5)
    distributed = distribute(circuit, NETWORKS[0], restore_layout=True).circuit
    ends = distributed.layout.final_index_layout()
    distributed.save_statevector()
    placed = QuantumCircuit(distributed.num_qubits).compose(circuit, ends)
    assert saved(distributed)["statevector"].equiv(Statevector(placed))


def test_setting_the_state_is_refused_across_qpus():
    circuit = QuantumCircuit(4)
    circuit.set_statevector(Statevector.from_label("0110"))
    with pytest.raises(DistributionError, match=r"'set_statevector'.*initialize"):
        distribute(circuit, NETWORKS[0])


def test_on_one_qpu_the_whole_state_is_saved():
    circuit = two_bell_pairs()
    circuit.save_statevector()
    distributed = distribute(circuit, Network.all_to_all(2, 4)).circuit
    assert saved(distributed)["statevector"] == Statevector(two_bell_pairs())


@pytest.mark.parametrize("data_qubits", [3, 5])
def test_an_expectation_value_is_right_beside_idle_qubits(data_qubits):
    circuit = quantum_volume(4, seed=2)
    wanted = Statevector(circuit).expectation_value(OBSERVABLE, [3, 0, 2])
    circuit.save_expectation_value(OBSERVABLE, [3, 0, 2])
    distributed = distribute(circuit, Network.all_to_all(3, data_qubits)).circuit
    assert abs(wanted) > 0.05
    assert np.isclose(saved(distributed)["expectation_value"], wanted)
