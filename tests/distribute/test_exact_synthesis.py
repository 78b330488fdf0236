"""Gates that Qiskit's synthesis would round come out exact, and are judged by their own numbers."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import (
    Operator,
    SparsePauliOp,
    Statevector,
    random_statevector,
    random_unitary,
)
from qiskit.synthesis import MatrixExponential
from qiskit.transpiler.passes import HighLevelSynthesis
from scipy.linalg import block_diag, expm

from qiskit_dqc import QPU, Network, distribute, transpile, verify
from qiskit_dqc._circuits import synthesis
from tests.support.verifying import check_equivalent

SMALL = 3e-6
ZZ = np.diag([1.0, -1, -1, 1])


def near(matrix, size=SMALL):
    """A unitary a little off the given one, in a random direction."""
    other = random_unitary(len(matrix), seed=1).data
    return matrix @ expm(1j * size * (other + other.conj().T))


def under_controls(matrix, count=1):
    whole = np.eye(len(matrix) << count, dtype=complex)
    whole[2**count - 1 :: 2**count, 2**count - 1 :: 2**count] = matrix
    return whole


def holding(gate, times=1):
    circuit = QuantumCircuit(gate.num_qubits)
    for _ in range(times):
        circuit.append(gate, circuit.qubits)
    return circuit


def cases():
    """Each gate with its matrix, which is worked out without any synthesis."""
    short, matrix = library.HamiltonianGate(ZZ, SMALL), expm(-1j * SMALL * ZZ)
    wrapped = holding(short).to_gate()
    evolution = library.PauliEvolutionGate(SparsePauliOp("ZZ"), SMALL, None, MatrixExponential())
    for name, base in ("hamiltonian", short), ("wrapped", wrapped):
        yield f"annotated {name}", base.control(1, annotated=True), under_controls(matrix)
        yield f"controlled {name}", base.control(1, annotated=False), under_controls(matrix)
    yield "exponential", evolution, matrix
    opened = library.UnitaryGate(matrix).control(1, ctrl_state=0, annotated=False)
    yield "open control", opened, np.kron(matrix, np.diag([1, 0])) + np.diag([0, 1] * 4)
    one = near(np.eye(2))
    yield (
        "two controls",
        library.UnitaryGate(one).control(2, annotated=False),
        under_controls(one, 2),
    )
    yield "root", library.UnitaryGate(matrix @ matrix).power(0.5, annotated=True), matrix
    for gate in library.CXGate(), library.SwapGate(), library.CCXGate():
        yield f"near {gate.name}", library.UnitaryGate(m := near(gate.to_matrix())), m
    angles = [0, 4e-11, 0, -2e-10]
    phases = np.exp(1j * np.array([0, 3e-11, -9e-11, 0, 5e-11, 0, 0, 2e-11]))
    yield "diagonal", library.DiagonalGate(phases), np.diag(phases)
    blocks = [library.RYGate(angle).to_matrix() for angle in angles]
    yield "rotations", library.UCRYGate(angles), block_diag(*blocks)
    blocks = [near(np.eye(2), size) for size in (0, 1e-7, 3e-6, 1e-9)]
    yield "multiplexer", library.UCGate(blocks), block_diag(*blocks)


CASES = [pytest.param(gate, matrix, id=name) for name, gate, matrix in cases()]


@pytest.mark.parametrize(("gate", "matrix"), CASES)
def test_a_translation_has_the_matrix_of_the_gate(gate, matrix):
    network = Network([QPU(gate.num_qubits, 0, basis_gates=["rz", "sx", "cx"])])
    layout = list(range(gate.num_qubits))
    output = transpile(
        holding(gate), plugin="dqc", network=network, initial_layout=layout, optimization_level=0
    )
    assert np.abs(Operator.from_circuit(output).data - matrix).max() < 5e-12


@pytest.mark.parametrize(("gate", "matrix"), CASES)
def test_a_gate_across_qpus_has_its_matrix(gate, matrix):
    network = Network.all_to_all(gate.num_qubits, data_qubits=1)
    output = distribute(holding(gate, 3), network).circuit
    wanted = holding(library.UnitaryGate(matrix), 3)
    check_equivalent(wanted, output, network, tolerance=1e-7, must_prove=False)
    assert verify(holding(gate, 3), output, network, tolerance=1e-7).proved


@pytest.mark.parametrize("method", ["proof", "simulation"])
def test_verify_does_not_take_a_gate_for_its_rounded_synthesis(method):
    passed = {}
    for name, gate, matrix in cases():
        size, circuit = gate.num_qubits, holding(gate, 20)
        rounded = (HighLevelSynthesis()(circuit) if "annotated" in name else circuit).decompose(
            reps=8
        )
        found, wanted = Operator(rounded).data, np.linalg.matrix_power(matrix, 20)
        if np.linalg.norm(found - wanted, 2) > 3e-5:
            layouts = {"initial_layout": range(size), "final_layout": range(size)}
            network = Network([QPU(size, 0)])
            passed[name] = verify(
                circuit, rounded, network, method=method, tolerance=1e-6, **layouts
            )
    assert len(passed) >= 4
    assert [name for name, report in passed.items() if report] == []


@pytest.mark.parametrize("width", [1, 2, 3, 4])
@pytest.mark.parametrize("size", [0, 1e-9, 1e-5, 1])
def test_the_fallback_is_exact_also_where_eigenvalues_coincide(width, size):
    matrix = near(np.eye(2**width)[::-1], size)
    assert np.abs(Operator(synthesis._exact_circuit(matrix)).data - matrix).max() < 1e-12
    controlled = Operator(synthesis._under_controls(matrix, 2)).data
    assert np.abs(controlled - under_controls(matrix, 2)).max() < 1e-12


def test_a_gate_that_is_too_wide_to_probe_gets_an_exact_circuit():
    matrix = near(np.eye(4)[::-1])
    gate = library.UnitaryGate(matrix).control(1, annotated=False).control(10, annotated=False)
    circuit, _ = synthesis.exact_definition(gate, gate.definition)
    state = random_statevector(2**13, seed=1)
    wanted = state.data.reshape(4, -1).copy()
    wanted[:, -1] = matrix @ wanted[:, -1]
    assert np.linalg.norm(state.evolve(circuit).data - wanted.ravel()) < 1e-11


def test_a_state_whose_definition_is_off_is_reported_and_charged():
    gate = library.StatePreparation([0.6, 0, 0, 0.8])
    gate.definition = gate.definition.copy()
    gate.definition.ry(6e-6, 0)
    assert 2e-6 < np.linalg.norm(Statevector(gate.definition).data - gate.params) < 4e-6
    network = Network.line(2, data_qubits=1)
    with pytest.warns(UserWarning, match="'state_preparation' is off by a distance of 3e-06"):
        once, often = (distribute(holding(gate, n), network).circuit for n in (1, 5))
    assert verify(holding(gate), once, network).proved
    report = verify(holding(gate, 5), often, network)
    assert report.verdict == "undecided"
    assert "prepared state" in report.reason
