"""Noise that a circuit selects by a label, or holds as a channel, acts as it does on Aer."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import Kraus
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, depolarizing_error, pauli_error

from qiskit_dqc import (
    QPU,
    DistributedBackend,
    DistributionError,
    Network,
    distribute,
    read_circuit,
    transpile,
)

OPEN = Network.line(2, data_qubits=2)
WITH_BASIS = Network([QPU(2, basis_gates=["rz", "sx", "cz"])] * 2)
SHOTS = 2000


def outputs_of(circuit, backend):
    yield distribute(circuit, backend.network).circuit
    yield transpile(circuit, backend, plugin="dqc", optimization_level=0)


def flipping(label, width):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(pauli_error([("I" * (width - 1) + "X", 1)]), label)
    model.add_basis_gates(["unitary"])
    return model


@pytest.mark.parametrize("network", [OPEN, WITH_BASIS])
@pytest.mark.parametrize(
    "gate",
    [
        library.IGate(label="noisy"),
        library.YGate(label="noisy"),
        library.UnitaryGate(np.eye(2), label="noisy"),
        library.UnitaryGate(np.diag([1, 1, 1, 1j]), label="noisy"),
        library.CXGate(label="noisy"),
        library.SwapGate(label="noisy"),
    ],
    ids=lambda gate: f"{gate.name}{gate.num_qubits}",
)
def test_a_labelled_gate_gets_the_error_of_its_label(gate, network):
    circuit = QuantumCircuit(4)
    circuit.x(1)
    circuit.append(gate, range(gate.num_qubits))
    circuit.cx(0, 2)
    circuit.append(gate, [2, 3][: gate.num_qubits])
    circuit.measure_all()
    model = flipping("noisy", gate.num_qubits)
    wanted = AerSimulator(noise_model=model).run(circuit, shots=20).result().get_counts()
    assert wanted != AerSimulator().run(circuit, shots=20).result().get_counts()
    backend = DistributedBackend(network, noise_model=model)
    for output in outputs_of(circuit, backend):
        assert backend.run(output, shots=20).result().get_counts() == wanted


@pytest.mark.parametrize("where", ["top", "gate", "loop"])
@pytest.mark.parametrize(
    "channel",
    [
        pauli_error([("X", 0.3), ("I", 0.7)]),
        amplitude_damping_error(0.4),
        Kraus(amplitude_damping_error(0.4).to_quantumchannel()),
        depolarizing_error(0.5, 2),
    ],
    ids=["pauli", "damping", "kraus", "two qubits"],
)
def test_an_appended_channel_gives_the_counts_of_aer(channel, where):
    noise = QuantumCircuit(2)
    noise.append(channel.to_instruction(), range(channel.num_qubits))
    circuits = QuantumCircuit(4), QuantumCircuit(4)
    for circuit, way in zip(circuits, ("top", where), strict=True):
        circuit.x(0)
        circuit.cx(0, [1, 2, 3])
        if way == "loop":
            circuit.for_loop(range(2), None, noise, [0, 3], [])
        for _ in range(0 if way == "loop" else 2):
            circuit.compose(noise, [0, 3], inplace=True, wrap=way == "gate")
        circuit.cx(0, 2)
        circuit.measure_all()
    run = {"shots": SHOTS, "seed_simulator": 1}
    wanted = AerSimulator().run(circuits[0], **run).result().get_counts()
    backend = DistributedBackend(WITH_BASIS)
    for output in outputs_of(circuits[1], backend):
        counts = backend.run(output, **run).result().get_counts()
        assert counts.keys() == wanted.keys()
        assert all(abs(counts[key] - wanted[key]) < 0.06 * SHOTS for key in wanted)


def test_a_pauli_channel_in_a_wide_clifford_circuit_runs():
    circuit = QuantumCircuit(60)
    circuit.h(0)
    circuit.cx(0, range(1, 60))
    circuit.append(pauli_error([("X", 1)]), [59])
    circuit.measure_all()
    network = Network.line(2, data_qubits=30)
    job = DistributedBackend(network).run(distribute(circuit, network).circuit, shots=40)
    assert set(job.result().get_counts()) <= {"1" + "0" * 59, "0" + "1" * 59}


@pytest.mark.parametrize(
    "channel",
    [pauli_error([("X", 1)]), Kraus([[[0, 1], [0, 0]], [[0, 0], [1, 0]]])],
    ids=["pauli", "kraus"],
)
def test_a_saved_output_keeps_its_channel_or_is_refused(channel, tmp_path):
    circuit = QuantumCircuit(4)
    circuit.append(channel.to_instruction(), [0])
    circuit.cx(0, [1, 2, 3])
    circuit.measure_all()
    result = distribute(circuit, OPEN)
    with pytest.raises(DistributionError, match="QPY can"):
        result.save(tmp_path / "output.qasm")
    result.save(tmp_path / "output.qpy")
    job = DistributedBackend(OPEN).run(read_circuit(tmp_path / "output.qpy"), shots=5)
    assert job.result().get_counts() == {"1111": 5}
