"""Noise, on circuits whose protocol is written out by hand."""

import math

import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Duration
from qiskit.circuit.classical import expr, types
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer.noise import NoiseModel, ReadoutError, pauli_error

from qiskit_dqc import QPU, DistributedBackend, DistributionError, EPRGate, Link, Network

SHOTS = 2000


def share(backend, circuit, outcome, seed=1):
    counts = backend.run(circuit, shots=SHOTS, seed_simulator=seed).result().get_counts()
    return counts.get(outcome, 0) / SHOTS


def about(chance, shots=SHOTS):
    return pytest.approx(chance, abs=4 * math.sqrt(chance * (1 - chance) / shots))


def teleported(preparation):
    """Send a state from qubit 0 to qubit 3, where it reads 0 if it arrived whole."""
    first, second = ClassicalRegister(1, "dqc_bit0"), ClassicalRegister(1, "dqc_bit1")
    circuit = QuantumCircuit(4, 1)
    circuit.add_register(first, second)
    circuit.compose(preparation, [0], inplace=True)
    circuit.append(EPRGate(), [1, 3])
    circuit.cx(0, 1)
    circuit.h(0)
    circuit.measure([1, 0], [first[0], second[0]])
    with circuit.if_test((first, 1)):
        circuit.x(3)
    with circuit.if_test((second, 1)):
        circuit.z(3)
    circuit.compose(preparation.inverse(), [3], inplace=True)
    circuit.measure(3, 0)
    return circuit


def bell_measurement():
    circuit = QuantumCircuit(4, 2)
    circuit.append(EPRGate(), [1, 3])
    circuit.measure([1, 3], [0, 1])
    return circuit


@pytest.mark.parametrize("fidelity", [1, 0.85, 0.25])
def test_a_teleported_state_has_the_fidelity_of_a_werner_pair(fidelity):
    backend = DistributedBackend(Network([QPU(1, 1)] * 2, [Link(0, 1, fidelity=fidelity)]))
    # A Pauli channel's average over all states is its average over the three axes.
    shares = []
    for seed, gates in enumerate(["", "h", "hs"]):
        preparation = QuantumCircuit(1)
        for gate in gates:
            getattr(preparation, gate)(0)
        shares.append(share(backend, teleported(preparation), "0", seed))
    assert shares == [about((2 * fidelity + 1) / 3)] * 3
    assert sum(shares) / 3 == about((2 * fidelity + 1) / 3, 3 * SHOTS)


def test_a_noise_model_on_local_gates_does_not_touch_the_pair():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(pauli_error([("XI", 1)]), "cx")
    backend = DistributedBackend(Network.line(2, 1, 1), noise_model=model)
    assert set(backend.run(bell_measurement()).result().get_counts()) == {"00", "11"}

    local = QuantumCircuit(4, 2)
    local.cx(0, 1)
    local.measure([0, 1], [0, 1])
    assert share(backend, local, "10") == 1
    assert "h" not in backend.target  # It would escape the model's noise.


def test_a_noise_model_on_epr_adds_to_the_link():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(pauli_error([("XI", 1)]), "epr")
    network = Network([QPU(1, 1)] * 2, [Link(0, 1, fidelity=0.7)])
    backend = DistributedBackend(network, noise_model=model)
    assert share(backend, bell_measurement(), "00") == about(0.1)


def test_each_qpu_has_its_own_gate_errors():
    noisy = QPU(1, 1, basis_gates=["x", "sx", "rz", "cz"], calibration=[("x", [0], 0.2, None)])
    backend = DistributedBackend(Network([QPU(1, 1), noisy]))
    circuit = QuantumCircuit(4, 2)
    circuit.x([0, 2])
    circuit.measure([0, 2], [0, 1])
    assert share(backend, circuit, "01") == about(0.2)
    assert share(backend, circuit, "00") == 0


@pytest.mark.parametrize("qubits", [None, [0]])
def test_readout_errors_of_the_qpu_and_of_the_model_both_act(qubits):
    model, error = NoiseModel(), ReadoutError([[0.7, 0.3], [0, 1]])
    if qubits is None:
        model.add_all_qubit_readout_error(error)
    else:
        model.add_readout_error(error, qubits)
    before = model.to_dict(serializable=True)
    network = Network([QPU(1, 1, calibration=[("measure", [0], 0.2, None)])])
    circuit = QuantumCircuit(2, 1)
    circuit.measure(0, 0)
    assert share(DistributedBackend(network, noise_model=model), circuit, "0") == about(0.8 * 0.7)
    assert model.to_dict(serializable=True) == before


def test_a_misread_bit_misleads_the_correction():
    network = Network([QPU(1, 1, calibration=[("measure", [1], 0.25, None)]), QPU(1, 1)])
    assert share(DistributedBackend(network), teleported(QuantumCircuit(1)), "0") == about(0.75)


@pytest.mark.parametrize("source", ["link", "model"])
def test_each_iteration_of_a_while_loop_meets_its_own_errors(source):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(pauli_error([("XI", 0.5), ("II", 0.5)]), "epr")
    link = Link(0, 1, fidelity=0.25 if source == "link" else 1)
    network = Network([QPU(1, 1)] * 2, [link])
    backend = DistributedBackend(network, noise_model=model if source == "model" else None)
    # Two iterations, each of which records whether its pair was flipped.
    circuit = QuantumCircuit(4, 2)
    iterations = circuit.add_var("iterations", expr.lift(0, types.Uint(2)))
    with circuit.while_loop(expr.less(iterations, 2)):
        circuit.store(iterations, expr.add(iterations, 1))
        first = circuit.add_var("first", circuit.clbits[0])
        circuit.reset([1, 3])
        circuit.append(EPRGate(), [1, 3])
        circuit.measure([1, 3], [0, 1])
        circuit.store(circuit.clbits[0], expr.bit_xor(*circuit.clbits))
        circuit.store(circuit.clbits[1], first)
    assert share(backend, circuit, "01") == about(0.25)
    with pytest.raises(DistributionError, match="every turn of a while loop"):
        backend.run(circuit, method="stabilizer")


@pytest.mark.parametrize("duration", [1, expr.mul(Duration.ms(500), 2)])
def test_a_qubit_relaxes_during_a_delay_only_in_the_branch_that_is_taken(duration):
    device = GenericBackendV2(2, seed=1)
    model = NoiseModel.from_backend(device, gate_error=False, readout_error=False)
    circuit = QuantumCircuit(2, 2)
    circuit.x([0, 1])
    for qubit in range(2):
        with circuit.if_test((0, qubit)):
            circuit.delay(duration, qubit, unit=None if isinstance(duration, expr.Expr) else "s")
    circuit.measure([0, 1], [0, 1])
    assert share(DistributedBackend(Network([QPU(2, 0)]), noise_model=model), circuit, "10") > 0.99
