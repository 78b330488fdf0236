"""Control flow in the output is on the output's own bits, however the input wrote it."""

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, qasm2
from qiskit.circuit import Parameter, Qubit
from qiskit.circuit.classical import expr

from qiskit_dqc import DistributionError, Network, distribute, verify
from tests.support.checks import checked


def assert_on_outer_bits(circuit):
    for item in circuit.data:
        for body in getattr(item.operation, "blocks", ()):
            assert (tuple(body.qubits), tuple(body.clbits)) == (item.qubits, item.clbits)
            assert body.clbits == [bit for bit in circuit.clbits if bit in body.clbits]
            assert set(body.cregs) <= set(circuit.cregs)
            assert_on_outer_bits(body)


@pytest.mark.parametrize("data", [2, 4])
def test_qiskit_exports_a_conditional_gate_on_its_own_qubit(data):
    circuit = QuantumCircuit(4, 1)
    circuit.cx(0, 2)
    circuit.measure(0, 0)
    with circuit.if_test((circuit.cregs[0], 1)):
        circuit.x(3)
    circuit.cx([3, 1], [1, 0])
    try:
        qasm2.dumps(circuit)
    except qasm2.QASM2ExportError:
        pytest.skip("This Qiskit writes no conditional gate in OpenQASM 2.")
    network = Network.all_to_all(2, data)
    out = distribute(circuit, network, optimization_level=0).circuit
    read = qasm2.loads(qasm2.dumps(out))
    read._layout = out.layout
    assert verify(circuit, read, network)


def with_own_register(fill, width):
    """A body whose register is two bits of the outer one, in the other order."""
    inner = QuantumCircuit([Qubit() for _ in range(width)], ClassicalRegister(2, "own"))
    inner.measure(0, 0)
    fill(inner, inner.cregs[0])
    circuit = QuantumCircuit(4, 3)
    circuit.measure([0, 3], [0, 1])
    circuit.if_test((0, 1), inner, [1, 2, 0][:width], [2, 1])
    circuit.cx([0, 1, 2], [1, 2, 3])
    return circuit


def switch(inner, register):
    with inner.switch(register) as case:
        with case(1):
            inner.h(inner.qubits)
        with case(2, 3):
            inner.t(0)


def comparison(inner, register):
    with inner.if_test(expr.less(register, 2)):
        inner.h(inner.qubits)


def store_to_a_bit(inner, register):
    inner.store(expr.index(register, 1), expr.equal(register, 1))


@pytest.mark.parametrize("fill", [switch, comparison, store_to_a_bit])
@pytest.mark.parametrize("width", [1, 3])
def test_a_body_may_compute_with_a_register_of_its_own(fill, width):
    result = checked(with_own_register(fill, width), Network.all_to_all(2, 2), optimization_level=0)
    assert_on_outer_bits(result.circuit)


def test_a_store_to_a_register_that_the_circuit_lacks_is_refused():
    circuit = with_own_register(lambda inner, register: inner.store(register, 2), 1)
    with pytest.raises(DistributionError, match="stores to its register 'own'"):
        distribute(circuit, Network.all_to_all(2, 2))


def test_the_conditions_of_early_measurements_are_on_the_outer_bits():
    circuit = QuantumCircuit(4, 2)
    circuit.ccx([0, 0], [1, 1], [2, 3])
    circuit.measure([0, 1], [1, 0])
    result = checked(circuit, Network.all_to_all(2, 2), measure_early=True)
    assert result.epr_pairs == 0
    assert_on_outer_bits(result.circuit)


def test_binding_the_output_in_place_leaves_a_body_of_the_input_unbound():
    angle = Parameter("angle")
    circuit = QuantumCircuit(2, 1)
    with circuit.if_test((0, 0)):
        circuit.cry(angle, 0, 1, ctrl_state=0)
    out = distribute(circuit, Network.all_to_all(2, 2)).circuit
    out.assign_parameters([0.5], inplace=True)
    assert out.data[0].operation.blocks[0].data[0].params == [0.5]
    assert circuit.data[0].operation.blocks[0].data[0].operation.params == [angle]
