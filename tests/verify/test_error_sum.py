"""Every small error is charged to one sum, each time that it runs."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, Gate, Parameter, PowerModifier
from qiskit.circuit.library import PauliEvolutionGate, RZGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import QDrift

from qiskit_dqc import QPU, Network, distribute, transpile, verify

X = Parameter("x")


def on_one_qpu(original, other, **options):
    layout, network = range(original.num_qubits), Network([QPU(original.num_qubits, 0)])
    return verify(original, other, network, initial_layout=layout, final_layout=layout, **options)


def turning(*angles):
    circuit = QuantumCircuit(1)
    for angle in angles:
        circuit.rz(angle, 0)
    return circuit


def in_line(circuit, times):
    for _ in range(times):
        circuit.rz(9e-10, 0)


def in_loops(circuit, times):
    with circuit.for_loop(range(times // 10)), circuit.for_loop(range(10)):
        circuit.rz(9e-10, 0)


def under_a_condition(circuit, times):
    with circuit.for_loop(range(times)), circuit.if_test((0, 0)):
        circuit.rz(9e-10, 0)


def as_a_power(circuit, times):
    circuit.append(AnnotatedOperation(RZGate(9e-10), PowerModifier(times)), [0])


@pytest.mark.parametrize("method", ["stabilizer", "proof"])
@pytest.mark.parametrize("add", [in_line, in_loops, under_a_condition, as_a_power])
def test_tiny_angles_count_each_time_that_they_run(add, method):
    def report(times):
        circuit = QuantumCircuit(1, 1)
        add(circuit, times)
        return on_one_qpu(circuit, without_gates(circuit), method=method, tolerance=1e-7)

    few = report(50)
    assert few.proved
    assert "to within a distance of" in str(few)
    assert report(500).verdict == "undecided"


def without_gates(block):
    exact = block.copy_empty_like()
    for item in block.data:
        if item.is_control_flow():
            blocks = map(without_gates, item.operation.blocks)
            exact.append(item.replace(operation=item.operation.replace_blocks(blocks)))
    return exact


def test_the_proof_admits_nothing_beyond_the_tolerance():
    assert on_one_qpu(turning(1.9e-5), turning(), method="proof")
    assert not on_one_qpu(turning(2.1e-5), turning(), method="proof")


@pytest.mark.parametrize(("angle", "is_proved"), [(1e-14, True), (1e-9, False)])
def test_a_while_loop_may_be_off_by_rounding_alone(angle, is_proved):
    circuits = QuantumCircuit(2, 1), QuantumCircuit(2, 1)
    for circuit, each in zip(circuits, (0.3, 0.3 + angle), strict=True):
        with circuit.while_loop((0, 0)):
            circuit.rz(each, 0)
            circuit.rx(1e-3, 1)
            circuit.measure(1, 0)
    assert on_one_qpu(*circuits, method="proof").proved == is_proved


def with_pairs_off_by(angle, block):
    pair = Gate("epr", 2, [])
    pair.definition = QuantumCircuit(2)
    pair.definition.h(0)
    pair.definition.cx(0, 1)
    pair.definition.rz(angle, 0)
    changed = block.copy_empty_like()
    for item in block.data:
        if item.name == "for_loop":
            body = with_pairs_off_by(angle, item.operation.blocks[0])
            item = item.replace(operation=item.operation.replace_blocks([body]))
        changed.append(item.replace(operation=pair) if item.name == "epr" else item)
    return changed


@pytest.mark.parametrize("method", ["proof", "stabilizer", "statevector"])
@pytest.mark.parametrize(("times", "verdict"), [(1, "equivalent"), (30, "undecided")])
def test_a_pair_that_is_slightly_off_counts_each_time(method, times, verdict):
    circuit = QuantumCircuit(2)
    with circuit.for_loop(range(times)):
        circuit.cx(0, 1)
        circuit.h([0, 1])
        circuit.s(0)
    network = Network.line(2, data_qubits=1, comm_qubits=1)
    output = with_pairs_off_by(4e-6, distribute(circuit, network).circuit)
    assert verify(circuit, output, network, method=method).verdict == verdict


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ([(X + 1e13).sin()], [(X + 1e13 + 1).sin()]),
        ([(X * 1e13).cos()], [(X * (1e13 + 1)).cos()]),
        ([1e13 * (X * X + 1e-13 * X).sin()], [1e13 * (X * X).sin()]),
        ([X * 1e13], [X * (1e13 + 1)]),
        ([1e20 * X, X, -1e20 * X], []),
        ([X + 1e13], [X + 1e13 + 1]),
        ([(20 * X).exp()], [(1 + 1e-13) * (20 * X).exp()]),
        ([X**9], [(1 + 1e-13) * X**9]),
    ],
)
def test_formulas_that_differ_in_a_late_digit_are_not_proved_equal(one, other):
    assert not on_one_qpu(turning(*one), turning(*other), method="proof")
    assert on_one_qpu(turning(*one), turning(*one), method="proof")


def test_opaque_gates_differ_by_a_late_digit_of_their_angle():
    one, other = QuantumCircuit(1), QuantumCircuit(1)
    one.append(Gate("pulse", 1, [1e13]), [0])
    other.append(Gate("pulse", 1, [1e13 + 1]), [0])
    assert on_one_qpu(one, other).verdict == "different"


@pytest.mark.parametrize("term", [X, X.exp(), 1 / X], ids=str)
def test_a_rounded_factor_is_proved_for_the_values_that_the_report_names(term):
    rounded = on_one_qpu(turning(0.1 * term, 0.2 * term), turning(0.3 * term))
    assert rounded.proved
    assert "all values of the parameters that keep each term of an angle below 1,000," in str(
        rounded
    )
    assert "all values of the parameters," in str(on_one_qpu(turning(X / 2, X / 2), turning(X)))


def drifting(wrap):
    terms = SparsePauliOp(["XXY", "ZIZ", "IYX"], [0.5, -0.4, 0.3])
    gate = PauliEvolutionGate(terms, 0.9, synthesis=QDrift(2, seed=1))
    circuit = QuantumCircuit(3)
    circuit.append(gate, range(3))
    circuit.append(gate, [2, 0, 1])
    if wrap == "gate":
        outer = QuantumCircuit(3)
        outer.append(circuit.to_gate(), range(3))
        return outer, gate
    if wrap == "loop":
        outer = QuantumCircuit(3)
        outer.for_loop(range(2), None, circuit, range(3), [])
        return outer, gate
    return circuit, gate


@pytest.mark.parametrize("wrap", [None, "gate", "loop"])
def test_a_right_output_of_qdrift_is_equivalent(wrap):
    (circuit, gate), network = drifting(wrap), Network.line(2, data_qubits=2)
    state = gate.synthesis.rng.bit_generator.state
    for output in (
        distribute(circuit, network).circuit,
        transpile(circuit, plugin="dqc", network=network),
    ):
        assert verify(circuit, output, network).verdict == "equivalent"
    assert gate.synthesis.rng.bit_generator.state == state


def test_another_draw_of_qdrift_is_undecided_with_the_reason():
    (circuit, gate), network = drifting(None), Network.line(2, data_qubits=2)
    output = distribute(circuit, network).circuit
    gate.synthesis.rng.random(7)
    report = verify(circuit, output, network)
    assert report.verdict == "undecided"
    assert "qDRIFT" in report.reason
