"""Gates whose names, parameters or definitions are not what they seem."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter, library

from qiskit_dqc import QPU, DistributionError, Link, Network, distribute, transpile, verify
from tests.support.checks import checked

ANGLE = Parameter("angle")


def around(operation):
    circuit = QuantumCircuit(4)
    circuit.cx([0, 2], [1, 3])
    circuit.append(operation, [3, 0, 2][: operation.num_qubits])
    circuit.cx(3, 1)
    return circuit


def assert_equivalent_once_bound(circuit, network):
    out = distribute(circuit, network, optimization_level=0).circuit
    values = [0.4 + i for i in range(circuit.num_parameters)]
    assert verify(circuit.assign_parameters(values), out.assign_parameters(values), network)


def test_a_parameter_that_a_definition_ignores_can_still_be_bound():
    gate = Gate("partial", 2, [ANGLE, Parameter("idle")])
    gate.definition = QuantumCircuit(2)
    gate.definition.crx(ANGLE, 0, 1)
    assert_equivalent_once_bound(around(gate), Network.all_to_all(2, 2))


class NumericGate(Gate):
    def __init__(self, angle):
        super().__init__("numeric", 2, [angle])

    def _define(self):
        self.definition = QuantumCircuit(2)
        self.definition.crx(float(self.params[0]), 0, 1)


@pytest.mark.parametrize(
    "gate",
    [
        library.RVGate(ANGLE, 0.1, 0.2),
        library.HamiltonianGate([[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 2, 0], [0, 0, 0, 5]], ANGLE),
        NumericGate(ANGLE),
    ],
)
def test_a_gate_with_no_definition_until_it_is_bound_stays_whole(gate):
    assert_equivalent_once_bound(around(gate), Network.all_to_all(2, 3))


def test_a_definition_that_fails_is_refused_by_name():
    gate = NumericGate(0.1)
    gate._params = ["text"]
    with pytest.raises(DistributionError, match="cannot define 'numeric'"):
        distribute(around(gate), Network.all_to_all(2, 3))


def test_a_cu_under_a_further_control():
    gate = library.CUGate(0.1, 0.2, 0.3, 0.9).control(1, annotated=False)
    checked(around(gate), Network.all_to_all(2, 3), optimization_level=0)


@pytest.mark.parametrize("data", [2, 4])
def test_a_unitary_on_no_qubit_is_kept(data):
    result = distribute(around(library.UnitaryGate([[1j]])), Network.all_to_all(2, data))
    assert result.circuit.count_ops()["unitary"] == 1


@pytest.mark.parametrize("name", ["barrier", "break_loop", "continue_loop", "for_loop"])
@pytest.mark.parametrize("data", [2, 4])
def test_an_instruction_may_have_the_name_of_a_keyword(name, data):
    definition = QuantumCircuit(2, name=name)
    definition.iswap(0, 1)
    network = Network.all_to_all(2, data)
    result = distribute(around(definition.to_instruction()), network, optimization_level=0)
    assert verify(around(library.iSwapGate()), result.circuit, network)


def test_many_nearly_diagonal_gates_compile_where_no_qubit_can_move():
    circuit = QuantumCircuit(3)
    for step in range(300):
        circuit.append(library.XXPlusYYGate(5e-10), [step % 3, (step + 1) % 3])
    result = distribute(circuit, Network.all_to_all(3, 1, 1), optimization_level=0)
    assert 0 < result.epr_pairs <= 600


@pytest.mark.parametrize("layout", [None, [0, 3]])
def test_a_relay_of_one_qubit_is_named(layout):
    network = Network([QPU(1, 1), QPU(0, 1, name="hub"), QPU(1, 1)], [Link(0, 1), Link(1, 2)])
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    with pytest.raises(DistributionError, match="QPU 'hub' cannot relay"):
        distribute(circuit, network, initial_layout=layout)


@pytest.mark.parametrize("name", ["x", "rz", "reset", "unitary"])
@pytest.mark.parametrize("network", [Network.line(2, 1), Network.line(1, 2)])
def test_a_borrowed_name_under_a_modifier_or_inside_another_gate(name, network):
    def circuit_with(name):
        inner = QuantumCircuit(1, name=name)
        inner.ry(0.3, 0)
        outer = QuantumCircuit(1, name="outer")
        outer.append(inner.to_gate(), [0])
        circuit = QuantumCircuit(2)
        circuit.append(outer.to_gate(), [0])
        circuit.append(inner.to_gate().control(1, annotated=True), [0, 1])
        circuit.append(outer.to_gate().control(1, annotated=True), [1, 0])
        return circuit

    native = transpile(circuit_with(name), plugin="dqc", network=network, basis_gates=["u", "cx"])
    assert verify(circuit_with("harmless"), native, network)
