"""Inputs of the kinds that trip up distributed compilers."""

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import AnnotatedOperation, Clbit, ControlModifier, Gate, Qubit, library
from qiskit.quantum_info import (
    Operator,
    SparsePauliOp,
    random_clifford,
    random_statevector,
    random_unitary,
)
from qiskit.synthesis import synth_qft_full

from qiskit_dqc import QPU, DistributionError, EPRGate, Link, Network, distribute
from qiskit_dqc._network import topology_of
from tests.support.checks import checked, first_slots, random_circuit


def test_a_replica_is_not_reused_across_a_hadamard():
    circuit = QuantumCircuit(4)
    for target in 2, 3, 2:
        circuit.cz(0, target)
        circuit.h(0)
    network = Network.all_to_all(2, 2, 1)
    layout = first_slots(network, [0, 0, 1, 1])
    assert checked(circuit, network, initial_layout=layout, resynthesize=False).epr_pairs == 3


def test_one_replica_of_a_target_serves_two_controls():
    circuit = QuantumCircuit(3)
    circuit.cx([0, 1], 2)
    network = Network([QPU(2, 1), QPU(1, 1)])
    assert checked(circuit, network, initial_layout=[0, 1, 3]).epr_pairs == 1


def test_a_triangle_over_three_qpus():
    circuit = QuantumCircuit(3)
    for a, b in (0, 1), (1, 2), (2, 0):
        circuit.cp(0.3 + a, a, b)
    assert checked(circuit, Network.all_to_all(3, 1, 1)).epr_pairs == 3
    assert checked(circuit, Network.all_to_all(3, 1, 2)).epr_pairs == 2


def test_three_moves_through_one_communication_qubit():
    circuit = QuantumCircuit(6)
    circuit.unitary(random_unitary(8, seed=1), [0, 1, 2])
    for qubit in range(3):
        circuit.unitary(random_unitary(4, seed=qubit), [qubit, qubit + 3])
    network = Network([QPU(3, 1), QPU(6, 1)])
    layout = first_slots(network, [0, 0, 0, 1, 1, 1])
    assert checked(circuit, network, initial_layout=layout).epr_pairs == 3


@pytest.mark.parametrize(("comm", "restore", "pairs"), [(1, True, 3), (2, True, 2), (1, False, 0)])
def test_a_swap_across_two_full_qpus(comm, restore, pairs):
    circuit = QuantumCircuit(2)
    circuit.swap(0, 1)
    result = checked(circuit, Network.all_to_all(2, 1, comm), restore_layout=restore)
    assert result.epr_pairs == pairs


@pytest.mark.parametrize("qpus", [2, 3])
@pytest.mark.parametrize("restore", [False, True])
def test_a_qft_on_full_qpus(qpus, restore):
    checked(synth_qft_full(6), Network.all_to_all(qpus, 6 // qpus, 1), restore_layout=restore)


def test_the_layout_follows_swaps_and_moves():
    circuit = QuantumCircuit(4)
    circuit.x(0)
    circuit.swap(0, 1)
    circuit.swap(1, 2)
    circuit.append(library.XXPlusYYGate(0.4), [0, 3])
    network = Network.all_to_all(2, 3)
    result = checked(circuit, network, initial_layout=[0, 1, 2, 5])
    assert result.epr_pairs == 1
    final = result.circuit.layout.final_index_layout()
    owners = topology_of(network).owners
    assert final[2] == 0 and owners[final[0]] == owners[final[3]]
    moved = SparsePauliOp("IZIX").apply_layout(result.circuit.layout)
    assert moved == SparsePauliOp.from_sparse_list([("XZ", [final[0], final[2]], 1)], 10)


def test_idle_qubits_and_a_full_barrier_cost_nothing():
    circuit = QuantumCircuit(6)
    circuit.cx(0, 5)
    circuit.barrier()
    circuit.cx(5, 2)
    result = checked(circuit, Network.all_to_all(2, 3, 1))
    assert result.epr_pairs == 0
    assert [item.name for item in result.circuit.data] == ["cx", "barrier", "cx"]


def test_a_replica_outlives_a_barrier_but_no_gate_crosses_it():
    circuit = QuantumCircuit(4)
    circuit.cp(0.1, 0, 2)
    circuit.t(0)
    circuit.barrier(label="middle")
    circuit.s(0)
    circuit.cp(0.2, 0, 3)
    result = checked(circuit, Network.all_to_all(2, 2, 1), initial_layout=[0, 1, 3, 4])
    assert result.epr_pairs == 1
    kept = [item for item in result.circuit.data if item.name in ("cp", "t", "s", "barrier")]
    assert [item.name for item in kept] == ["cp", "t", "barrier", "s", "cp"]
    assert kept[2].label == "middle"


@pytest.mark.parametrize("name", ["ccx", "cswap"])
@pytest.mark.parametrize("sizes", [(2, 1), (1, 2), (1, 1, 1)])
@pytest.mark.parametrize("comm", [1, 2])
def test_three_qubit_gates_over_two_and_three_qpus(name, sizes, comm):
    circuit = QuantumCircuit(3)
    getattr(circuit, name)(0, 1, 2)
    assert checked(circuit, Network([QPU(size, comm) for size in sizes])).epr_pairs


def nested_gate():
    inner = QuantumCircuit(2, global_phase=0.3, name="inner")
    inner.h(0)
    inner.cry(0.5, 0, 1)
    outer = QuantumCircuit(3, name="outer")
    outer.append(inner.to_gate(), [2, 0])
    outer.append(inner.to_gate().inverse(), [1, 2])
    return outer.to_gate()


class MatrixOnlyGate(Gate):
    def __init__(self):
        super().__init__("matrix_only", 2, [])

    def __array__(self, dtype=None, copy=None):
        return random_unitary(4, seed=5).data


@pytest.mark.parametrize(
    "make",
    [
        nested_gate,
        MatrixOnlyGate,
        lambda: nested_gate().control(1, annotated=False),
        lambda: library.UnitaryGate(random_unitary(8, seed=2)),
        lambda: library.MCXGate(3, ctrl_state=5),
        lambda: library.MCPhaseGate(0.3, 3),
        lambda: library.CUGate(0.1, 0.2, 0.3, 0.4, ctrl_state=0),
        lambda: library.PauliEvolutionGate(SparsePauliOp(["XYZI", "ZZZZ"], [0.3, 0.4]), 0.5),
        lambda: library.Initialize(random_statevector(8, seed=3)),
        lambda: library.PermutationGate([2, 0, 3, 1]),
        lambda: library.LinearFunction([[1, 1, 0], [0, 1, 1], [0, 0, 1]]),
        lambda: library.DiagonalGate(np.exp(1j * np.arange(8) ** 2).tolist()),
        lambda: random_clifford(3, seed=4),
        lambda: AnnotatedOperation(library.SwapGate(), ControlModifier(2)),
    ],
)
@pytest.mark.parametrize("comm", [1, 2])
def test_anything_that_qiskit_can_define(make, comm):
    operation = make()
    circuit = QuantumCircuit(4)
    circuit.append(operation, [3, 0, 2, 1][: operation.num_qubits])
    network = Network.all_to_all(2, 2, comm)
    checked(
        circuit, network, initial_layout=first_slots(network, [0, 0, 1, 1]), optimization_level=0
    )


def test_registers_loose_bits_name_metadata_and_phase_carry_over():
    first, second = QuantumRegister(2, "a"), QuantumRegister(1, "ancilla")
    clashing = [ClassicalRegister(1, "q"), ClassicalRegister(2, "dqc_bit0")]
    circuit = QuantumCircuit(first, [Qubit()], second, [Clbit()], *clashing, name="mine")
    circuit.metadata, circuit.global_phase = {"run": [1]}, 0.25
    circuit.append(library.GlobalPhaseGate(0.5), [])
    circuit.append(nested_gate(), [0, 1, 3])
    circuit.cx([0, 2], [2, 1])
    circuit.measure(range(4), range(4))
    out = checked(circuit, Network.all_to_all(2, 2)).circuit
    assert (out.name, out.metadata) == ("mine", {"run": [1]})
    assert out.metadata["run"] is not circuit.metadata["run"]
    assert out.global_phase == pytest.approx(0.75)
    assert out.clbits[:4] == circuit.clbits and out.cregs[:2] == clashing
    assert {len(register) for register in out.cregs[2:]} == {1}
    assert [item.name for item in out.data[-4:]] == ["measure"] * 4


def test_a_circuit_that_fits_one_qpu_keeps_its_instructions():
    circuit = random_circuit(4, 12, 3, dynamic=True)
    circuit.append(nested_gate(), [0, 1, 2])
    circuit.swap(0, 3)
    result = checked(circuit, Network([QPU(2), QPU(4)]), restore_layout=True)
    assert dict(result.circuit.count_ops()) == dict(circuit.count_ops())
    assert result.circuit.num_clbits == circuit.num_clbits


@pytest.mark.parametrize("size", [0, 3])
def test_an_empty_circuit(size):
    result = distribute(QuantumCircuit(size), Network.all_to_all(2, 2))
    assert not result.circuit.data and len(result.final_layout) == size


@pytest.mark.parametrize("data", [2, 4])
@pytest.mark.parametrize("name", ["epr", "cx"])
def test_a_users_gate_may_borrow_a_name(data, name):
    definition = QuantumCircuit(2, name=name)
    definition.iswap(0, 1)
    circuit = QuantumCircuit(4, 1)
    circuit.append(definition.to_gate(), [0, 1])
    circuit.append(EPRGate(), [2, 3])
    with circuit.if_test((0, 0)):
        circuit.append(definition.to_gate(), [2, 3])
    assert checked(circuit, Network.all_to_all(2, data)).epr_pairs == 0


def test_the_pair_is_defined_but_has_no_matrix():
    assert not hasattr(EPRGate(), "__array__")
    assert np.allclose(Operator(EPRGate()).data[:, 0], np.array([1, 0, 0, 1]) / np.sqrt(2))


def test_a_reset_qubit_restarts_where_it_is_needed():
    circuit = QuantumCircuit(5, 1)
    for partner in 0, 2, 1, 3:
        circuit.append(library.XXPlusYYGate(0.4), [partner, 4])
        circuit.measure(4, 0)
        circuit.reset(4)
    result = checked(circuit, Network.all_to_all(2, 3), initial_layout=[0, 1, 5, 6, 2])
    assert result.epr_pairs == 0


def test_independent_parts_run_on_a_network_in_pieces():
    circuit = QuantumCircuit(7)
    circuit.cx([0, 2, 4, 1, 3], [2, 4, 6, 3, 5])
    network = Network([QPU(2), QPU(1), QPU(2), QPU(2)], [Link(0, 1), Link(2, 3)])
    assert checked(circuit, network).epr_per_link == {(0, 1): 1, (2, 3): 1}
    circuit.cx(0, 1)
    with pytest.raises(DistributionError, match=r"disconnected.*QPU 2 and QPU 0"):
        distribute(circuit, network)


def test_a_relay_keeps_its_replica_for_later_gates():
    circuit = QuantumCircuit(3)
    circuit.cz(0, [2, 1])
    network = Network.line(3, 1)
    result = checked(circuit, network, initial_layout=[0, 3, 6], restore_layout=True)
    assert result.epr_per_link == {(0, 1): 1, (1, 2): 1}
