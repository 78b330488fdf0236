"""What a user can rely on when QPUs have coupling maps."""

import numpy as np
import pytest
import qiskit
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.classical import expr
from qiskit.circuit.library import PauliEvolutionGate, QFTGate, quantum_volume
from qiskit.quantum_info import Operator, SparsePauliOp, random_unitary
from qiskit.synthesis import synth_qft_full
from qiskit.transpiler import CouplingMap, PassManager

import qiskit_dqc
from qiskit_dqc import QPU, DistributionError, Network, distribute, verify
from tests.support.coupling import check_edges, check_routed, leaves, line_qpu, uncoupled

ONE_LINE = Network([line_qpu(5, 0)])
TWO_LINES = Network([line_qpu(3, 1)] * 2)
either_network = pytest.mark.parametrize("network", [ONE_LINE, TWO_LINES], ids=["one", "two"])


def star(size):
    circuit = QuantumCircuit(size, size)
    for target in range(1, size):
        circuit.ry(0.3 * target, 0)
        circuit.cx(0, target)
    return circuit


def cx_count(circuit):
    local = [item for item, on in leaves(circuit) if len(on) == 2 and item.name != "epr"]
    prices = {"swap": 3, "unitary": 3, "cp": 2, "rzz": 2, "cx": 1, "barrier": 0}
    return sum(prices[item.name] for item in local)


def wide_gates(angle):
    inner = QuantumCircuit(3, global_phase=angle / 2)
    inner.ccx(0, 2, 1)
    inner.crz(angle, 2, 0)
    outer = QuantumCircuit(4, global_phase=0.4)
    outer.append(inner.to_gate(), [3, 0, 1])
    outer.cswap(2, 0, 3)
    circuit = QuantumCircuit(5, global_phase=0.1)
    circuit.append(outer.to_gate(), [4, 0, 2, 1])
    circuit.mcx([0, 1, 3], 4, ctrl_state=5)
    circuit.unitary(random_unitary(8, seed=1), [0, 4, 2])
    circuit.append(QFTGate(3), [3, 1, 4])
    circuit.append(PauliEvolutionGate(SparsePauliOp("XYZ"), angle), [4, 0, 1])
    return circuit


@either_network
def test_wide_gates_are_unrolled(network):
    check_routed(wide_gates(0.7), network)


def test_parameters_and_the_phases_of_definitions_carry_over():
    angle = Parameter("angle")
    circuit = wide_gates(angle)
    before = circuit.copy()
    routed = distribute(circuit, ONE_LINE).circuit
    assert list(routed.parameters) == [angle]
    assert Operator.from_circuit(routed.assign_parameters([0.7])) == Operator(wide_gates(0.7))
    assert circuit == before


def test_a_body_keeps_the_phases_of_its_definitions():
    circuit = QuantumCircuit(5)
    circuit.for_loop(range(1), None, wide_gates(0.7), range(5), [])
    routed = distribute(circuit, ONE_LINE, initial_layout=range(5), restore_layout=True).circuit
    assert routed.global_phase == 0
    inlined = QuantumCircuit(routed.qubits)
    for item in routed.data:
        part = item.operation.blocks[0] if item.is_control_flow() else item.operation
        inlined.compose(part, item.qubits, inplace=True)
    assert Operator(inlined) == Operator(wide_gates(0.7))


@either_network
@pytest.mark.parametrize("wrapped", [False, True])
def test_an_opaque_wide_gate_is_refused_by_name(network, wrapped):
    inner = QuantumCircuit(3)
    inner.append(Gate("oracle", 3, []), range(3))
    circuit = QuantumCircuit(5, 1)
    if wrapped:
        circuit.if_test((0, 1), inner, range(3), [])
    else:
        circuit.compose(inner, inplace=True)
    with pytest.raises(DistributionError, match=r"'oracle' acts on 3 qubits.*map of QPU \d"):
        distribute(circuit, network, initial_layout=[0, 1, 2, 4, 5 if network is TWO_LINES else 3])


def test_an_opaque_gate_on_two_qubits_is_put_on_an_edge():
    circuit = QuantumCircuit(5)
    circuit.append(Gate("oracle", 2, []), [4, 0])
    routed = distribute(circuit, ONE_LINE, initial_layout=range(5)).circuit
    check_edges(routed, ONE_LINE)
    assert routed.count_ops() == {"oracle": 1, "swap": 3}


def test_a_qpu_without_a_coupling_map_keeps_its_gates():
    circuit = QuantumCircuit(6)
    circuit.ccx(0, 1, 2)
    circuit.ccx(3, 4, 5)
    network = Network([QPU(4, 1), line_qpu(4, 1)])
    routed = check_routed(circuit, network, initial_layout=[0, 1, 2, 5, 6, 7]).circuit
    assert [(item.name, on) for item, on in leaves(routed) if on[0] < 5] == [("ccx", [0, 1, 2])]


@either_network
def test_every_kind_of_control_flow(network):
    bits = ClassicalRegister(2)
    circuit = QuantumCircuit(QuantumRegister(5), bits)
    circuit.measure([0, 1], bits)
    with circuit.switch(bits) as case:
        with case(0, 3):
            circuit.cswap(0, 4, 2)
        with case(case.DEFAULT):
            circuit.swap(0, 3)
    with circuit.for_loop(range(3)) as turn:
        circuit.rzz(turn, 0, 4)
        circuit.cx(1, 3)
        circuit.measure(3, 0)
        with circuit.if_test((bits[0], 1)):
            circuit.cx(2, 0)
            circuit.break_loop()
        circuit.ccx(4, 1, 2)
    with circuit.while_loop((bits[1], 1)):
        circuit.cx(4, 1)
        circuit.reset(2)
        circuit.measure(2, 1)
    with circuit.box():
        circuit.cx(0, 3)
    check_routed(circuit, network, initial_layout=[0, 1, 2, 4, 5 if network is TWO_LINES else 3])


def test_a_conditional_gate_is_routed_outside_its_body():
    circuit = QuantumCircuit(5, 1)
    circuit.measure(2, 0)
    with circuit.if_test((0, 1)):
        circuit.cx(0, 4)
    routed = check_routed(circuit, ONE_LINE, initial_layout=range(5)).circuit
    (branch,) = [item.operation for item in routed.data if item.is_control_flow()]
    assert branch.blocks[0].count_ops() == {"cx": 1}


@either_network
@pytest.mark.parametrize("restore_layout", [False, True])
def test_final_measurements_stay_final(network, restore_layout):
    circuit = QuantumCircuit(5, 5)
    circuit.measure(2, 2)
    for a, b in (0, 4), (1, 3), (0, 3), (1, 4), (0, 1):
        circuit.cry(0.4, a, b)
    circuit.measure([0, 1, 3, 4], [0, 1, 3, 4])
    layout = [0, 1, 2, 4, 5 if network is TWO_LINES else 3]
    result = check_routed(circuit, network, initial_layout=layout, restore_layout=restore_layout)
    routed = result.circuit
    last = {routed.find_bit(i.clbits[0]).index: i.qubits[0] for i in routed.data[-5:]}
    assert last == {bit: routed.qubits[slot] for bit, slot in enumerate(result.final_layout)}


def test_a_measurement_stays_before_the_store_that_reads_it():
    circuit = star(5)
    circuit.measure(4, 0)
    circuit.store(circuit.clbits[1], expr.logic_not(circuit.clbits[0]))
    names = [item.name for item in check_routed(circuit, ONE_LINE).circuit.data]
    assert names.index("measure") < names.index("store")


def test_a_circuit_that_fits_the_map_gains_no_gate():
    order = [7, 2, 9, 0, 4, 11, 5, 1, 10, 3, 8, 6]
    circuit = QuantumCircuit(12)
    for a, b in CouplingMap.from_grid(3, 4):
        circuit.cry(0.3, order[a], order[b])
    network = Network([QPU(15, 1, coupling_map=CouplingMap.from_grid(4, 4))])
    routed = distribute(circuit, network).circuit
    check_edges(routed, network)
    assert routed.count_ops() == circuit.count_ops()


def test_a_swap_with_a_free_qubit_takes_two_cx():
    circuit = QuantumCircuit(2)
    circuit.cz(0, 1)
    routed = check_routed(circuit, ONE_LINE, initial_layout=[0, 4]).circuit
    assert routed.count_ops() == {"cx": 6, "cz": 1}


def test_a_swap_merges_with_the_cx_before_it():
    circuit = QuantumCircuit(3)
    circuit.cx(0, 1)
    circuit.h([0, 1])
    circuit.cx(0, 2)
    routed = check_routed(circuit, Network([line_qpu(3, 0)]), initial_layout=range(3)).circuit
    assert cx_count(routed) == 3


def test_diagonal_gates_are_reordered():
    circuit = QuantumCircuit(5)
    for target in 4, 1, 3, 2:
        circuit.cx(0, target)
        circuit.rz(0.3, target)
        circuit.cx(0, target)
    routed = check_routed(circuit, ONE_LINE, initial_layout=range(5)).circuit
    # Qubit 0 walks down the line once, and each of its three steps merges with a CX.
    assert cx_count(routed) == 8 + 3


@pytest.mark.parametrize("circuit", [synth_qft_full(16), quantum_volume(16, seed=0)])
def test_grids_cost_little_more_than_one_grid(circuit):
    network = Network([QPU(7, 2, coupling_map=CouplingMap.from_grid(3, 3))] * 4)
    routed = distribute(circuit, network).circuit
    check_edges(routed, network)
    options = {"basis_gates": ["u", "cx"], "optimization_level": 2, "seed_transpiler": 0}
    alone = qiskit.transpile(circuit, coupling_map=CouplingMap.from_grid(6, 6), **options)
    assert cx_count(routed) <= 1.5 * alone.count_ops()["cx"]


def test_the_same_arguments_give_the_same_circuit():
    first, second = (distribute(synth_qft_full(6), TWO_LINES) for _ in range(2))
    assert first.circuit == second.circuit
    assert first.final_layout == second.final_layout


@pytest.mark.parametrize("method", ["static", "window"])
def test_other_methods_are_routed(method):
    check_routed(star(6), TWO_LINES, method=method)


def test_relays_are_routed():
    network = Network([line_qpu(2, 2)] * 3, Network.line(3, 1).links)
    assert set(check_routed(star(6), network).epr_per_link) == {(0, 1), (1, 2)}


def test_the_passes_and_the_plugin_route():
    circuit = star(6)
    passes = [qiskit_dqc.BeamPartitionPass(TWO_LINES), qiskit_dqc.TeleportationPass(TWO_LINES)]
    for routed in (
        PassManager(passes).run(circuit),
        qiskit_dqc.transpile(circuit, plugin="dqc", network=TWO_LINES),
    ):
        check_edges(routed, TWO_LINES)
        assert verify(circuit, routed, TWO_LINES)


def test_the_edge_check_can_fail():
    with pytest.raises(AssertionError):
        check_edges(distribute(star(5), uncoupled(ONE_LINE)).circuit, ONE_LINE)


def test_a_huge_coupling_map_is_refused():
    with pytest.raises(DistributionError, match=r"QPU 0 .* 5,001 qubits.* 5,000"):
        distribute(star(3), Network([line_qpu(5000, 1)]))


@pytest.mark.parametrize("in_loop", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_swap_that_is_fused_into_a_gate_on_a_replica(in_loop, seed):
    # A DCX and a SWAP make a CX, which runs on a copy of its control.
    network = Network([line_qpu(2), line_qpu(2), line_qpu(2, 2)])
    order = np.random.default_rng(seed).permutation(6).tolist()
    circuit = QuantumCircuit(6, 1)
    circuit.ry(0.7, range(6))
    circuit.measure(order[3], 0)
    with circuit.for_loop(range(2)) if in_loop else circuit.if_test((0, 1)):
        circuit.dcx(order[0], order[1])
        circuit.swap(order[0], order[1])
        circuit.rzz(0.4, order[1], order[2])
    check_routed(circuit, network, initial_layout=[0, 1, 3, 4, 6, 7])
