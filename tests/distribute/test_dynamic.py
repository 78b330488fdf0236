import pytest
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr
from qiskit.circuit.library import XXPlusYYGate, efficient_su2
from qiskit_aer import AerSimulator

from qiskit_dqc import Network, distribute
from tests.support.checks import checked, first_slots


def across(circuit, data=2, comm=2, **options):
    """Distribute with qubits 0 and 1 on one QPU, and 2 and 3 on the other."""
    network = Network.all_to_all(2, data, comm)
    return checked(circuit, network, initial_layout=first_slots(network, [0, 0, 1, 1]), **options)


def test_a_condition_on_a_bit_from_another_qpu_costs_no_pair():
    circuit = QuantumCircuit(4, 1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x([1, 2])
        circuit.cx(2, 3)
    assert across(circuit).epr_pairs == 0


def test_each_body_counts_once():
    circuit = QuantumCircuit(4, 1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.cx(0, 2)
    with otherwise, circuit.for_loop(range(5)):
        circuit.cx(1, 3)
        circuit.h([0, 1, 3])
    assert across(circuit).epr_pairs == 2


def test_a_loop_on_two_qubits_brings_them_together_once():
    circuit = QuantumCircuit(4)
    with circuit.for_loop(range(3)) as step:
        circuit.crx(step, 0, 2)
        circuit.h([0, 2])
    result = across(circuit, data=3)
    assert result.circuit.count_ops()["epr"] == result.epr_pairs == 1


@pytest.mark.parametrize("jump", ["break_loop", "continue_loop"])
@pytest.mark.parametrize("comm", [1, 2])
def test_a_jump_returns_the_qubits_to_where_its_loop_found_them(jump, comm):
    circuit = QuantumCircuit(4, 1)
    with circuit.for_loop(range(3)):
        circuit.append(XXPlusYYGate(1.0), [0, 2])
        circuit.measure(2, 0)
        with circuit.if_test((0, 1)):
            circuit.cx(1, 3)
            getattr(circuit, jump)()
        circuit.append(XXPlusYYGate(0.7), [0, 2])
        circuit.cx(3, 0)
    circuit.cx(0, 3)
    across(circuit, comm=comm)


def test_a_while_loop_repeats_until_success():
    circuit = QuantumCircuit(4, 1)
    with circuit.while_loop((circuit.clbits[0], 0)):
        circuit.h(0)
        circuit.cx(0, 2)
        circuit.cry(0.4, 2, 1)
        circuit.measure(2, 0)
    across(circuit)


def test_boxes_variables_stores_and_delays_are_kept():
    circuit = QuantumCircuit(4, 2)
    circuit.measure([0, 2], [0, 1])
    parity = circuit.add_var("parity", expr.bit_xor(*circuit.clbits))
    with circuit.box():
        circuit.cx(0, 3)
        circuit.delay(32, 0)
        with circuit.if_test(parity):
            circuit.cx([1, 0], [2, 3])
            circuit.store(circuit.clbits[0], expr.logic_not(parity))
    circuit.store(parity, circuit.clbits[0])
    with circuit.if_test(parity):
        circuit.h(3)
    out = across(circuit).circuit
    assert list(out.iter_vars()) == [parity]
    assert out.count_ops()["box"] == 1 and out.count_ops()["store"] == 2


def test_a_stretch_is_declared_in_the_output():
    circuit = QuantumCircuit(4)
    gap = circuit.add_stretch("gap")
    circuit.cx(0, [1, 2, 3])
    circuit.delay(gap, 0)
    circuit.cx(0, 2)
    out = distribute(circuit, Network.all_to_all(2, 2)).circuit
    assert list(out.iter_stretches()) == [gap] and out.count_ops()["delay"] == 1


def test_a_body_on_bits_of_its_own_is_read_through_them():
    inner = QuantumCircuit(3)
    inner.add_register(ClassicalRegister(2, "own"))
    inner.measure(0, 0)
    with inner.if_test((inner.cregs[0], 1)):
        inner.cx(0, [1, 2])
    circuit = QuantumCircuit(4, 3)
    circuit.measure([0, 3], [0, 1])
    circuit.if_test((0, 1), inner, [1, 2, 0], [2, 1])
    across(circuit)


def test_reads_and_writes_of_a_clbit_keep_their_order():
    circuit = QuantumCircuit(4, 1)
    for source, target in (0, 2), (3, 1), (1, 0):
        circuit.cz(source, target)
        circuit.measure(source, 0)
        with circuit.if_test((0, 1)):
            circuit.ry(0.5, target)
    across(circuit)


def test_plain_aer_runs_nested_protocols_and_the_output_draws():
    circuit = QuantumCircuit(4, 4)
    circuit.x(0)
    circuit.measure(0, 3)
    with circuit.if_test((3, 1)):
        circuit.cx(0, 2)
        circuit.measure(2, 1)
        with circuit.if_test((1, 1)):
            circuit.cx(2, [1, 3])
    with circuit.if_test((1, 1)):
        circuit.cx(3, 0)
    circuit.measure(range(4), range(4))
    out, simulator = across(circuit).circuit, AerSimulator(seed_simulator=1)
    counts = simulator.run(transpile(out, simulator), shots=20).result().get_counts()
    assert {key.split()[-1] for key in counts} == {"1110"}
    assert "Epr" in str(out.draw(fold=-1))


def qaoa_ansatz(as_cx):
    circuit = QuantumCircuit(6)
    for layer in range(2):
        gamma, beta = Parameter(f"gamma{layer}"), Parameter(f"beta{layer}")
        for a, b in (0, 3), (1, 4), (0, 5), (2, 3), (1, 2), (4, 5), (0, 4), (1, 3), (2, 5):
            if as_cx:
                circuit.cx(a, b)
                circuit.rz(2 * gamma, b)
                circuit.cx(a, b)
            else:
                circuit.rzz(2 * gamma, a, b)
        circuit.rx(beta, range(6))
    return circuit


@pytest.mark.parametrize(
    "ansatz", [qaoa_ansatz(False), qaoa_ansatz(True), efficient_su2(6, entanglement="full", reps=2)]
)
def test_an_ansatz_is_distributed_once_and_costs_no_more_than_bound(ansatz):
    network = Network.all_to_all(2, 4)
    result = checked(ansatz, network)
    assert result.circuit.parameters == ansatz.parameters
    values = [0.3 + 0.37 * i for i in range(ansatz.num_parameters)]
    assert result.epr_pairs <= distribute(ansatz.assign_parameters(values), network).epr_pairs


def test_binding_the_output_in_place_leaves_the_input_unbound():
    angle = Parameter("angle")
    circuit = QuantumCircuit(4, global_phase=angle)
    circuit.cp(angle, 0, 3)
    circuit.cry(angle, 1, 2)
    circuit.mcp(angle, [0, 1], 2)
    out = across(circuit).circuit
    out.assign_parameters([0.5], inplace=True)
    assert out.global_phase == 0.5
    assert [item.operation.params for item in circuit.data] == [[angle]] * 3
