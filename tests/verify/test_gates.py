"""Kinds of gates, parameters, tolerance, and circuits that Qiskit has optimised."""

import io

import pytest
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import Gate, IfElseOp, Parameter
from qiskit.circuit.library import (
    HGate,
    MCXGate,
    PauliEvolutionGate,
    QFTGate,
    RYGate,
    UGate,
    UnitaryGate,
)
from qiskit.circuit.random import random_circuit, random_clifford_circuit
from qiskit.quantum_info import Operator, SparsePauliOp, random_clifford, random_unitary
from qiskit.transpiler import Target

from qiskit_dqc import EPRGate
from tests.support.teleporting import Teleported, positions, without
from tests.verify.one_qpu import compare, holding


@pytest.mark.parametrize(
    "operation",
    [
        MCXGate(6, ctrl_state=5),
        QFTGate(6),
        UnitaryGate(random_unitary(8, seed=1)),
        RYGate(0.3).control(2, annotated=True),
        HGate().control(1, ctrl_state=0, annotated=False),
        random_clifford(3, seed=1),
    ],
    ids=lambda operation: operation.name,
)
def test_an_operation_equals_its_matrix(operation):
    circuit = holding(operation)
    matrix = QuantumCircuit(circuit.num_qubits)
    matrix.unitary(Operator(circuit), matrix.qubits)
    assert compare(circuit, matrix)
    assert compare(circuit, circuit.copy_empty_like()).verdict == "different"


@pytest.mark.parametrize("seed", range(10))
def test_the_verdict_agrees_with_the_operators(seed):
    circuit = random_circuit(3, 8, max_operands=2, seed=seed)
    matrix = QuantumCircuit(3)
    matrix.unitary(Operator(circuit), range(3))
    assert compare(circuit, matrix)
    shorter = without(circuit, seed)
    assert bool(compare(shorter, matrix)) == Operator(shorter).equiv(circuit)


def test_an_evolution_means_its_synthesis():
    gate = PauliEvolutionGate(SparsePauliOp(["XX", "ZI"]), 0.7)
    assert compare(holding(gate), holding(gate).decompose())


def test_a_users_gate_may_be_named_epr():
    body = QuantumCircuit(2, name="epr")
    body.ryy(0.4, 0, 1)
    circuit = QuantumCircuit(4)
    circuit.append(body.to_gate(), [0, 1])
    circuit.append(body.to_gate(), [1, 2])
    circuit.append(EPRGate(), [0, 3])
    assert Teleported(circuit).verify()


def test_an_opaque_gate_equals_only_itself():
    circuit = holding(Gate("secret", 2, [0.5]))
    assert "opaque gate secret" in str(report := Teleported(circuit).verify())
    assert report
    assert compare(circuit, holding(Gate("secret", 2, [0.6]))).verdict == "different"


def test_parameters_are_matched_by_name():
    def build(first, second):
        circuit = QuantumCircuit(2)
        circuit.crx(Parameter(first), 0, 1)
        circuit.rz(2 * Parameter(second), 1)
        return circuit

    case = Teleported(build("a", "b"))
    assert case.verify(Teleported(build("a", "b")).circuit)
    assert case.verify(Teleported(build("b", "a")).circuit).verdict == "different"
    assert len(case.original.parameters) == len(case.circuit.parameters) == 2


@pytest.mark.parametrize("method", ["automatic", "matrix_product_state"])
def test_a_tiny_rotation_passes_only_within_the_tolerance(method):
    circuit = QuantumCircuit(2)
    circuit.cp(1e-3, 0, 1)
    assert compare(circuit, QuantumCircuit(2), method=method).verdict == "different"
    assert compare(circuit, QuantumCircuit(2), method=method, tolerance=1e-3)


def optimised(case, level, entangler="cz"):
    basis = ["rz", "sx", "x", entangler, "measure", "reset", "epr", "if_else"]
    target = Target.from_configuration(
        basis, len(case.circuit.qubits), custom_name_mapping={"epr": EPRGate(), "if_else": IfElseOp}
    )
    return transpile(case.circuit, target=target, optimization_level=level, seed_transpiler=0)


@pytest.mark.parametrize("level", [1, 3])
@pytest.mark.parametrize("clifford", [False, True])
def test_output_that_qiskit_has_translated_and_optimised(level, clifford):
    if clifford:
        original = random_clifford_circuit(4, 30, gates=["h", "s", "cx", "cz", "sx"], seed=2)
    else:
        original = random_circuit(4, 4, max_operands=3, seed=2)
    original.measure_all()
    case = Teleported(original)
    circuit = optimised(case, level)
    report = case.verify(circuit)
    assert report, report
    assert report.method == ("stabilizer" if clifford else "statevector")
    assert case.verify(without(circuit, positions(circuit, "if_else")[1])).verdict == "different"


@pytest.mark.parametrize("entangler", ["cx", "ecr"])
def test_resynthesised_clifford_blocks_are_still_proved(entangler):
    case = Teleported(random_clifford_circuit(4, 60, gates=["h", "s", "cx", "cz"], seed=1))
    circuit = optimised(case, 2, entangler)
    assert case.verify(circuit, method="stabilizer")
    broken = without(circuit, positions(circuit, "if_else")[1])
    assert case.verify(broken, method="stabilizer").verdict == "different"


def test_rotations_that_cancel_across_clifford_gates():
    plain, rotated = QuantumCircuit(3), QuantumCircuit(3)
    rotated.rz(0.3, 0)
    for circuit in (plain, rotated):
        circuit.cx(0, [1, 2])
    assert compare(plain, rotated, method="stabilizer").verdict == "undecided"
    rotated.rz(-0.3, 0)
    assert compare(plain, rotated, method="stabilizer")


def test_a_parameter_may_be_a_duration():
    circuit = QuantumCircuit(2)
    circuit.delay(Parameter("t"), 0)
    circuit.cp(Parameter("a"), 0, 1)
    assert Teleported(circuit).verify()


def test_an_integer_angle_from_qpy():
    circuit = QuantumCircuit(1)
    circuit._append(UGate(1, 0, 2, label="x"), circuit.qubits, [])
    file = io.BytesIO()
    qpy.dump(circuit, file, version=13)
    file.seek(0)
    assert compare(qpy.load(file)[0], holding(UGate(1.0, 0.0, 2.0)))


@pytest.mark.parametrize("angle", [float("nan"), float("inf")])
def test_an_angle_that_is_not_finite_is_never_passed(angle):
    report = compare(holding(RYGate(0.3)), holding(RYGate(angle)))
    assert report.verdict == "undecided"
    assert "not finite" in report.reason
