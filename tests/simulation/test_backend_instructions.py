"""Custom instructions that borrow a name, and Aer's instructions that save data."""

import numpy as np
import pytest
import qiskit_aer  # noqa: F401  (It adds the save methods to circuits.)
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Instruction
from qiskit.quantum_info import Pauli, Statevector, state_fidelity

from qiskit_dqc import QPU, DistributedBackend, DistributionError, Link, Network, distribute

BACKEND = DistributedBackend(Network.line(2, 2, 1), shots=5, seed_simulator=1)
NAMES = [
    *("measure", "reset", "delay", "barrier", "z", "cz", "unitary", "initialize", "epr", "mcx"),
    *("box", "if_else", "break_loop", "jump", "save_statevector", "kraus"),
]


@pytest.mark.parametrize("name", NAMES)
def test_a_custom_instruction_runs_as_its_definition_says(name):
    inner, outer, circuit = QuantumCircuit(2, name=name), QuantumCircuit(2), QuantumCircuit(2, 2)
    inner.x(0)
    outer.append(inner.to_instruction(), [1, 0])
    circuit.append(inner.to_gate(), [0, 1])
    with circuit.if_test((0, 0)):
        circuit.append(outer.to_instruction(), [0, 1])
    circuit.measure([0, 1], [0, 1])
    assert BACKEND.run(circuit).result().get_counts() == {"11": 5}


def test_a_custom_gate_keeps_its_definition_under_modifiers():
    inner, outer, circuit = QuantumCircuit(1, name="z"), QuantumCircuit(1), QuantumCircuit(2)
    inner.x(0)
    outer.append(inner.to_gate(), [0])
    circuit.append(inner.to_gate().power(3, annotated=True), [0])
    circuit.append(outer.to_gate().control(annotated=True), [0, 1])
    circuit.measure_all()
    assert BACKEND.run(circuit).result().get_counts() == {"11": 5}


def test_a_custom_measurement_keeps_its_basis():
    flipped, circuit = QuantumCircuit(1, 1, name="measure"), QuantumCircuit(1, 2)
    flipped.x(0)
    flipped.measure(0, 0)
    circuit.append(flipped, [0], [1])
    assert BACKEND.run(circuit).result().get_counts() == {"10": 5}


def test_only_an_epr_that_makes_the_pair_crosses_a_link():
    backend = DistributedBackend(Network([QPU(1, 1)] * 2, [Link(0, 1, fidelity=0.25)]))
    pair = QuantumCircuit(2, name="epr")
    pair.u(np.pi / 2, 0, np.pi, 0)
    pair.cx(0, 1)

    def counts():
        circuit = QuantumCircuit(4, 2)
        circuit.append(pair.to_gate(), [1, 3])
        circuit.measure([1, 3], [0, 1])
        return backend.run(circuit, shots=100, seed_simulator=1).result().get_counts()

    assert len(counts()) == 4
    pair.x(1)
    with pytest.raises(DistributionError, match="spans QPU 0 and QPU 1"):
        counts()


@pytest.mark.parametrize(
    "opaque",
    [
        Gate("mystery", 1, []),
        Gate("rz", 1, []),
        Gate("cx", 1, []),
        *(Instruction(name, 1, 0, []) for name in ("measure", "delay", "break_loop", "unitary")),
    ],
    ids=lambda opaque: opaque.name,
)
def test_an_instruction_without_a_meaning_is_refused(opaque):
    circuit = QuantumCircuit(1)
    circuit.append(opaque, [0])
    with pytest.raises(DistributionError, match=f"{opaque.name}.*definition"):
        BACKEND.run(circuit).result()


def test_an_opaque_instruction_of_the_right_shape_is_the_standard_one():
    circuit = QuantumCircuit(6, 2)
    circuit.append(Gate("epr", 2, []), [2, 5])
    circuit.append(Gate("rx", 1, [np.pi]), [5])
    circuit.append(Instruction("measure", 1, 1, []), [2], [0])
    circuit.measure(5, 1)
    assert set(BACKEND.run(circuit, shots=30).result().get_counts()) == {"01", "10"}


def distributed_state(network):
    """A distributed circuit, the qubits that hold its state, and that state."""
    circuit = QuantumCircuit(3)
    circuit.ry(0.7, 0)
    circuit.cx([0, 1], [1, 2])
    circuit.rx(0.4, 2)
    out = distribute(circuit, network, initial_layout=[0, 1, network.qpus[0].num_qubits]).circuit
    assert "epr" in out.count_ops()
    return out, out.layout.final_index_layout(), Statevector(circuit)


@pytest.mark.parametrize("data_qubits", [2, 20])
def test_saved_data_describes_the_distributed_state(data_qubits):
    backend = DistributedBackend(Network.line(2, data_qubits, 1), shots=3, seed_simulator=1)
    out, qubits, state = distributed_state(backend.network)
    observable = Pauli("YXX")
    out.save_density_matrix(qubits)
    out.save_probabilities(qubits)
    out.save_expectation_value(observable.apply_layout(out.layout), out.qubits)
    out.save_expectation_value(Pauli("ZII"), qubits, label="each", pershot=True)
    data = backend.run(out).result().data()
    assert state_fidelity(data["density_matrix"], state) == pytest.approx(1)
    assert data["probabilities"] == pytest.approx(state.probabilities())
    assert data["expectation_value"] == pytest.approx(state.expectation_value(observable))
    assert data["each"] == pytest.approx([state.expectation_value(Pauli("ZII"))] * 3)


def test_a_statevector_is_saved_for_each_shot():
    out, qubits, state = distributed_state(BACKEND.network)
    out.save_statevector(pershot=True)
    saved = BACKEND.run(out).result().data()["statevector"]
    assert len(saved) == 5
    for shot in saved:
        assert shot.probabilities(qubits) == pytest.approx(state.probabilities())


def test_a_save_that_aer_cannot_make_is_refused():
    out, _, _ = distributed_state(BACKEND.network)
    out.save_unitary()
    with pytest.raises(DistributionError, match="Aer could not run"):
        BACKEND.run(out).result()


def test_an_observable_on_some_qubits_is_right_beside_idle_ones():
    backend = DistributedBackend(Network.line(2, 2), shots=3)
    out, qubits, state = distributed_state(backend.network)
    out.save_expectation_value_variance(Pauli("ZIZ"), qubits)
    mean = state.expectation_value(Pauli("ZIZ")).real
    assert abs(mean) > 0.1
    saved = backend.run(out).result().data()["expectation_value_variance"]
    assert saved == pytest.approx([mean, 1 - mean**2])


def test_a_state_that_no_memory_holds_is_refused():
    backend = DistributedBackend(Network.line(2, 20))
    out, _, _ = distributed_state(backend.network)
    out.save_statevector()
    with pytest.raises(DistributionError, match=r"on 44 qubits would hold 2\*\*44 numbers"):
        backend.run(out)
