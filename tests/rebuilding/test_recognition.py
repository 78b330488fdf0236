"""A stretch is found however it is written, and is read as just what it does."""

import numpy as np
import pytest
import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import (
    CXGate,
    UnitaryGate,
    evolved_operator_ansatz,
    get_standard_gate_name_mapping,
)
from qiskit.quantum_info import Operator, random_unitary
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_dqc import Network, distribute
from qiskit_dqc._program.lower import lower
from qiskit_dqc._program.model import LoweringLimits
from qiskit_dqc._program.segments import ResidualBudget
from qiskit_dqc._program.stretches.gates import parts_of
from qiskit_dqc._program.stretches.recognise import clifford_share, layers_of, read_stretch
from tests.support.checks import checked
from tests.support.stretches import clifford_rich, evolution, hamiltonian, is_rebuilt, overlap

NETWORK = Network.all_to_all(2, 4, 2)
TERMS = hamiltonian(6, 40, seed=1)
SMALL_GATES = [
    gate
    for name, gate in get_standard_gate_name_mapping().items()
    if gate.num_qubits in (1, 2) and name not in ("measure", "reset", "delay")
]


def stretch_of(circuit):
    blocks = lower(circuit, LoweringLimits(slots=9)).blocks
    return read_stretch(blocks, circuit.num_qubits, ResidualBudget())


def in_basis(circuit, level):
    basis = ["rz", "sx", "cx"]
    return qiskit.transpile(circuit, basis_gates=basis, optimization_level=level, seed_transpiler=0)


@pytest.mark.parametrize("gate", SMALL_GATES, ids=lambda gate: gate.name)
def test_the_parts_of_each_standard_gate_have_its_matrix(gate):
    whole, parted = QuantumCircuit(gate.num_qubits), QuantumCircuit(gate.num_qubits)
    whole.append(gate.base_class(*[0.3, -1.1, 2.6, 4.0][: len(gate.params)]), whole.qubits)
    parts, parted.global_phase = parts_of(whole.data[0])
    for name, a, b in parts:
        arguments = (b, a) if name == "rz" else (a,) if a == b else (a, b)
        getattr(parted, name)(*arguments)
    assert Operator(parted) == Operator(whole)


def test_no_standard_gate_on_one_or_two_qubits_ends_a_stretch():
    circuit = QuantumCircuit(3)
    for gate in SMALL_GATES:
        circuit.append(gate, range(gate.num_qubits))
    circuit.cx(0, 2)
    assert len(layers_of(lower(circuit, LoweringLimits(slots=3)).blocks)) == 1


@pytest.mark.parametrize(
    "circuit",
    [
        evolution(TERMS),
        evolution(TERMS, synthesis=LieTrotter(cx_structure="fountain")),
        evolution(TERMS, synthesis=LieTrotter(reps=2, preserve_order=False)),
        evolution(TERMS, synthesis=SuzukiTrotter(order=2)),
        evolution(TERMS).decompose(reps=2),
        in_basis(evolution(TERMS), 1),
        in_basis(evolution(TERMS), 3),
    ],
    ids=["gate", "fountain", "own order", "second order", "ladders", "level 1", "level 3"],
)
def test_an_evolution_in_any_form_takes_fewer_pairs(circuit):
    result = checked(circuit, NETWORK)
    assert result.epr_pairs < distribute(circuit, NETWORK, resynthesize=False).epr_pairs


def test_a_library_ansatz_is_rebuilt_with_its_angles_unbound():
    ansatz = evolved_operator_ansatz(list(TERMS))
    result = checked(ansatz, NETWORK)
    assert is_rebuilt(result)
    assert result.circuit.parameters == ansatz.parameters


def test_the_counter_of_a_loop_can_be_an_angle():
    circuit = QuantumCircuit(6)
    with circuit.for_loop(range(1, 3)) as turn:
        circuit.compose(evolution(TERMS, 0.1 * turn).decompose(), inplace=True)
    assert is_rebuilt(checked(circuit, NETWORK))


@pytest.mark.parametrize(
    "interrupt",
    [
        lambda circuit: circuit.barrier(),
        lambda circuit: circuit.measure(0, 0),
        lambda circuit: circuit.ccx(0, 1, 2),
        lambda circuit: circuit.append(CXGate(label="noisy"), [0, 1]),
        lambda circuit: circuit.append(UnitaryGate(random_unitary(4, seed=1)), [0, 1]),
        lambda circuit: circuit.delay(10, 0),
    ],
    ids=["barrier", "measure", "toffoli", "label", "unitary", "delay"],
)
def test_what_ends_a_stretch_stays_in_the_output(interrupt):
    circuit, half = QuantumCircuit(6, 1), clifford_rich(6, 200, 0, rotations=0)
    circuit.compose(half, inplace=True)
    interrupt(circuit)
    kept = circuit.data[-1]
    circuit.compose(half, inplace=True)
    assert len(layers_of(lower(circuit, LoweringLimits(slots=6)).blocks)) == 3
    result = checked(circuit, NETWORK)
    assert "Gates rebuilt for the network: 2 stretches" in str(result)
    assert any(
        (each.name, each.label, each.clbits) == (kept.name, kept.label, kept.clbits)
        for each in result.circuit
    )


def test_a_tiny_rotation_is_kept_and_a_rounded_quarter_turn_is_none():
    circuit = QuantumCircuit(2)
    circuit.rz(np.pi / 2 + 1e-12, 0)
    circuit.rx(1e-14, 1)
    circuit.rx(np.pi + 1e-6, 0)
    circuit.cx(0, 1)
    assert sorted(stretch_of(circuit).angles)[0] == 1e-14
    assert len(stretch_of(circuit).angles) == 2


def test_rounding_is_bounded_over_the_whole_circuit():
    circuit = QuantumCircuit(2)
    for _ in range(300):
        circuit.rx(np.pi / 2 + 9e-10, 0)
        circuit.rz(np.pi / 2 + 9e-10, 0)
    circuit.cx(0, 1)
    assert len(stretch_of(circuit).angles) >= 600 - 1e-7 / 9e-10


def test_rotations_merge_only_across_those_that_commute():
    def angles_with(between):
        circuit = QuantumCircuit(2)
        circuit.t(0)
        getattr(circuit, between)(0.3, 0, 1)
        circuit.t(0)
        circuit.cx(0, 1)
        return stretch_of(circuit).angles

    assert angles_with("rzz") == [0.3]
    assert angles_with("rxx") == [np.pi / 4, 0.3, np.pi / 4]


def test_an_angle_that_cancels_still_binds():
    angle, circuit = Parameter("angle"), clifford_rich(6, 150, 0, rotations=0)
    circuit.rz(angle, 0)
    circuit.rz(-angle, 0)
    circuit.cx(1, 0)
    result = distribute(circuit, NETWORK)
    assert is_rebuilt(result)
    bound = [each.assign_parameters([0.7]) for each in (circuit, result.circuit)]
    assert overlap(*bound) == pytest.approx(1)


def test_a_clifford_and_t_circuit_stays_one():
    circuit = QuantumCircuit(6)
    for seed in range(6):
        circuit.compose(clifford_rich(6, 40, seed, rotations=0), inplace=True)
        circuit.t(seed)
    result = checked(circuit, NETWORK)
    assert is_rebuilt(result)
    assert not any(each.params for each in result.circuit if each.name != "if_else")


def test_tiny_rotations_do_not_count_as_clifford_gates():
    # They made every wide QFT look worth a search.
    circuit = QuantumCircuit(3)
    circuit.cp(1e-12, 0, 1)
    circuit.cp(np.pi + 1e-12, 1, 2)
    assert clifford_share(lower(circuit, LoweringLimits(slots=9)).blocks) == 0.5
