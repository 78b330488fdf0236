"""Estimates of real results, against Qiskit's own depth and against noisy runs."""

import pickle
from dataclasses import replace

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume
from qiskit.quantum_info import Statevector, state_fidelity
from qiskit_aer.library import SaveDensityMatrix

from qiskit_dqc import QPU, DistributedBackend, Link, Network, distribute
from tests.support.targets import unlike_qpus


def fan_out():
    """Qubit 0 controls one qubit on each of two other QPUs, one after the other."""
    circuit = QuantumCircuit(3)
    circuit.cx(0, [1, 2])
    return circuit


def test_peaks_count_copies_only_while_they_are_there():
    circuit = QuantumCircuit(2)
    for _ in range(3):
        circuit.cz(0, 1)
        circuit.h([0, 1])
        circuit.barrier()
    result = distribute(circuit, Network([QPU(1, 3), QPU(1, 3), QPU(0, 1)]))
    assert result.epr_pairs >= 2
    assert result.estimates.peak_replicas in [(2, 1, 0), (1, 2, 0), (2, 2, 0)]


def test_peaks_see_the_bodies_of_control_flow():
    circuit = QuantumCircuit(2, 1)
    with circuit.if_test((0, 1)):
        circuit.cx(0, 1)
    assert sorted(distribute(circuit, Network.line(2, 1)).estimates.peak_replicas) == [1, 2]


def test_a_circuit_on_one_qpu_has_no_round_of_pairs():
    found = distribute(fan_out(), Network.line(2, 3)).estimates
    assert (found.epr_depth, found.peak_replicas) == (0, (3, 0))
    assert (found.link_duration, found.link_fidelity) == (0, 1)
    assert "Fidelity: unknown (QPU 0 has no calibration)" in str(found)


@pytest.mark.parametrize("comm_qubits", [1, 3])
def test_the_epr_depth_is_qiskits_depth_in_pairs(comm_qubits):
    result = distribute(quantum_volume(9, seed=1), Network.all_to_all(3, 3, comm_qubits))
    assert result.estimates.epr_depth == result.circuit.depth(lambda item: item.name == "epr")
    assert max(result.estimates.peak_replicas) <= 3 + comm_qubits


def test_estimates_are_made_once_and_only_when_asked_for():
    result = distribute(fan_out(), Network.line(3, 1))
    assert "estimates" not in vars(result)
    assert str(result).endswith(str(result.estimates))
    assert result.estimates is result.estimates
    assert pickle.loads(pickle.dumps(result)).estimates == result.estimates


def noisier(qpu, factor):
    """Scale the errors of gates and measurements, so that a short circuit shows them."""
    return replace(
        qpu, calibration=[e._replace(error=(e.error or 0) * factor) for e in qpu.calibration]
    )


@pytest.mark.parametrize(("link_fidelity", "factor"), [(0.85, 0), (1, 3), (0.95, 2)])
def test_the_fidelity_estimate_is_a_close_lower_bound_of_noisy_runs(link_fidelity, factor):
    qpus = [noisier(qpu, factor) for qpu in unlike_qpus().qpus]
    network = Network(qpus, [Link(0, 1, fidelity=link_fidelity, rate=1e3)])
    circuit = quantum_volume(4, 4, seed=2)
    result = distribute(circuit, network)
    backend = DistributedBackend(network)
    saving = result.circuit.copy()
    saving.append(SaveDensityMatrix(4), result.final_layout)
    state = backend.run(saving, shots=600, seed_simulator=1).result().data()["density_matrix"]
    simulated = state_fidelity(state, Statevector(circuit), validate=False)

    # An error can leave part of the state intact, so a run loses a little less than estimated.
    assert result.estimates.fidelity < 0.85
    assert 0.7 < (1 - simulated) / (1 - result.estimates.fidelity) < 1.05
    assert result.estimates.link_duration == pytest.approx(result.epr_pairs / 1e3)
    assert result.estimates.duration > result.estimates.link_duration
