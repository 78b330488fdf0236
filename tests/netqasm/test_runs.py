"""Programs give the circuit's results when the SDK's executor runs them."""

import math

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitError, Gate, Parameter
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import (
    MCXGate,
    PermutationGate,
    QFTGate,
    RYGate,
    UnitaryGate,
    get_standard_gate_name_mapping,
)
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector, random_clifford, random_unitary

from qiskit_dqc import QPU, Link, Network, distribute
from qiskit_dqc._circuits.messages import receive
from qiskit_dqc.netqasm import run_program

pytest.importorskip("netqasm")
from tests.netqasm.backend import World, open_node, run_all


def programs_of(circuit, qpus=2, network=None):
    data_qubits = math.ceil(circuit.num_qubits / qpus)
    network = network or Network.all_to_all(qpus, data_qubits=data_qubits, comm_qubits=2)
    return distribute(circuit, network, method="static").programs()


def as_program(circuit):
    """The circuit as it is, for a network of one QPU."""
    results = [[clbit, clbit] for clbit in range(circuit.num_clbits)]
    circuit.metadata = {"dqc_qpu": 0, "dqc_num_qpus": 1, "dqc_results": results}
    return [circuit]


def assert_outcome_has_its_probability(circuit, split, seed):
    """The protocols add only fair coins, so a run's likelihood is the outcome's over 2**k."""
    world = World(seed)
    (bits,) = run_all(split(circuit.measure_all(inplace=False)), world)
    outcome = sum(bit << i for i, bit in enumerate(bits))
    coins = math.log2(Statevector(circuit).probabilities()[outcome] / world.likelihood)
    assert coins == pytest.approx(round(coins), abs=1e-4)
    assert 0 <= round(coins) <= 2 * len(world.bell_states)
    return world


def scrambled(middle, seed):
    """Between random gates, so that any error in the middle changes every probability."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(middle.num_qubits)
    for part in middle, QuantumCircuit(middle.num_qubits):
        for qubit in circuit.qubits:
            circuit.u(*rng.uniform(0.5, 2.5, 3), qubit)
        circuit.compose(part, inplace=True)
    return circuit


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("qpus", [2, 3])
def test_random_circuits(qpus, seed):
    circuit = scrambled(random_circuit(qpus + 2, 4, max_operands=2, seed=seed), seed)
    world = assert_outcome_has_its_probability(circuit, lambda c: programs_of(c, qpus), seed)
    assert world.bell_states


def test_a_relay_between_qpus_with_no_link():
    network = Network([QPU(1, 1), QPU(0, 2), QPU(1, 1)], [Link(0, 1), Link(1, 2)])
    middle = QuantumCircuit(2)
    middle.cry(0.7, 0, 1)
    circuit = scrambled(middle, 0)
    world = assert_outcome_has_its_probability(circuit, lambda c: programs_of(c, 3, network), 0)
    assert len(world.bell_states) == 2


def test_every_standard_gate_in_gates_that_simulaqron_has():
    rng, middle = np.random.default_rng(0), QuantumCircuit(4)
    for gate in get_standard_gate_name_mapping().values():
        if isinstance(gate, Gate):
            bound = gate.base_class(*rng.integers(-9, 9, len(gate.params)) * math.pi / 16)
            middle.append(bound, rng.permutation(4)[: gate.num_qubits].tolist())
    world = assert_outcome_has_its_probability(scrambled(middle, 0), as_program, 0)
    used = {gate.mnemonic for gate in world.gates}
    assert used == {"x", "y", "z", "h", "cnot", "cphase", "rot_x", "rot_y", "rot_z"}


def test_gates_that_need_a_definition_or_synthesis():
    inner = QuantumCircuit(1, name="send")
    inner.sx(0)
    borrower = QuantumCircuit(1, name="x")
    borrower.append(inner.to_gate(), [0])
    middle = QuantumCircuit(3)
    for operation in (
        borrower.to_gate(),
        UnitaryGate(random_unitary(4, seed=1)),
        MCXGate(2, ctrl_state=1),
        RYGate(0.3).control(1, annotated=True),
        PermutationGate([2, 0, 1]),
        QFTGate(2),
        random_clifford(2, seed=1),
    ):
        middle.append(operation, range(operation.num_qubits))
    assert_outcome_has_its_probability(scrambled(middle, 0), as_program, 0)


def test_many_shots_on_one_connection_with_every_bell_state():
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.barrier()
    circuit.ry(1, 0)
    circuit.ry(1 - math.pi, 1)
    circuit.barrier()
    circuit.cx(0, 1)
    circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    world = World()
    assert run_all(programs_of(circuit), world, shots=8) == [[1, 1]] * 8
    assert len(set(world.bell_states)) == 4


def test_a_pair_in_a_qubit_that_gates_have_returned_to_zero():
    circuit = QuantumCircuit(2, 2)
    circuit.x(0)
    circuit.cx(0, 1)
    circuit.measure([0, 1], [0, 1])
    programs = programs_of(circuit, network=Network.line(2, data_qubits=1, comm_qubits=1))
    for program in programs:
        there_and_back = QuantumCircuit(2)
        there_and_back.x([0, 1, 0, 1])
        program.compose(there_and_back, front=True, inplace=True)
    assert run_all(programs, World()) == [[1, 1]]


def test_reset_of_an_entangled_qubit_and_use_of_a_measured_one():
    circuit = QuantumCircuit(2, 4)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.reset(0)
    circuit.measure([0, 1], [0, 1])
    circuit.x(1)
    circuit.cx(1, 0)
    circuit.measure([0, 1], [2, 3])
    shots = run_all(programs_of(circuit), World(), shots=8)
    assert set(map(tuple, shots)) == {(0, 0, 1, 1), (0, 1, 0, 0)}


def test_branches_on_bits_from_other_nodes():
    source, copy = ClassicalRegister(2), ClassicalRegister(2)
    circuit = QuantumCircuit(QuantumRegister(3), source, copy)
    circuit.h([0, 1])
    circuit.measure([0, 1], source)
    with circuit.switch(source) as case:
        with case(0):
            circuit.x(2)
        with case(1, 2):
            circuit.cx(0, 2)
    circuit.measure(2, copy[0])
    with circuit.if_test(expr.bit_xor(source[0], source[1])) as otherwise:
        circuit.reset(2)
    with otherwise, circuit.box():
        circuit.x(2)
    circuit.measure(2, copy[1])
    shots = run_all(programs_of(circuit, 3), World(), shots=14)
    assert set(map(tuple, shots)) == {(0, 0, 1, 0), (1, 0, 1, 0), (0, 1, 0, 0), (1, 1, 0, 1)}


def test_a_loop_that_repeats_a_remote_gate_until_it_succeeds():
    circuit = QuantumCircuit(2, 2)
    with circuit.while_loop((circuit.clbits[1], 0)):
        circuit.reset([0, 1])
        circuit.h(0)
        circuit.cx(0, 1)
        circuit.measure(1, 1)
    circuit.measure(0, 0)
    world = World()
    assert run_all(programs_of(circuit), world, shots=5) == [[1, 1]] * 5
    assert len(world.bell_states) > 5


def test_counters_in_angles_with_break_continue_and_a_variable():
    rounds, weight = ClassicalRegister(3), Parameter("weight")
    circuit = QuantumCircuit(QuantumRegister(2), rounds, ClassicalRegister(1))
    count = circuit.add_var("count", expr.lift(0, types.Uint(3)))
    with circuit.for_loop(range(1, 8)) as i:
        circuit.store(count, expr.add(count, 1))
        with circuit.if_test(expr.equal(count, 2)):
            circuit.continue_loop()
        with circuit.for_loop([1, 2]) as j:
            circuit.rx(weight * i * j, 0)
        with circuit.if_test(expr.equal(count, 4)):
            circuit.break_loop()
    circuit.cx(0, 1)
    circuit.store(rounds, count)
    circuit.measure(1, 3)
    angle = math.pi / ((1 + 3 + 4) * (1 + 2))
    programs = [p.assign_parameters({weight: angle}, strict=False) for p in programs_of(circuit)]
    world = World()
    assert run_all(programs, world) == [[0, 0, 1, 1]]
    assert math.log2(world.likelihood) == pytest.approx(round(math.log2(world.likelihood)))


def test_a_counter_that_is_a_variable():
    total = ClassicalRegister(4)
    circuit, counter = QuantumCircuit(QuantumRegister(1), total), expr.Var.new("i", types.Uint(4))
    body = QuantumCircuit(total, inputs=[counter])
    body.store(total, expr.add(total, counter))
    try:
        circuit.for_loop([1, 4, 6], counter, body, [], total)
    except CircuitError:
        pytest.skip("This version of Qiskit counts loops only with a Parameter.")
    assert run_all(as_program(circuit), World()) == [[1, 1, 0, 1]]


def test_the_last_write_to_a_clbit_counts():
    circuit = QuantumCircuit(2, 3)
    circuit.x(0)
    circuit.measure([0, 0], [0, 1])
    circuit.store(circuit.clbits[0], False)
    circuit.measure(1, 1)
    assert run_all(as_program(circuit), World()) == [[0, 0, 0]]


def test_a_received_bit_replaces_an_outcome_that_was_not_read():
    circuit = QuantumCircuit(1, 2)
    circuit.measure(0, 0)
    circuit.append(receive(1, *circuit.clbits))
    circuit.metadata = {"dqc_qpu": 0, "dqc_num_qpus": 2, "dqc_results": [[5, 0]]}
    world = World()
    world.streams[1, 0].append("1")
    with world.turn:
        assert run_program(circuit, **open_node(world, circuit)) == {5: 1}


def test_outcomes_that_nothing_waits_for_share_one_subroutine():
    circuit = QuantumCircuit(1, 20)
    circuit.x(0)
    circuit.measure([0] * 20, range(20))
    node = open_node(World(), *as_program(circuit))
    before = node["connection"].messages
    assert run_program(circuit, **node) == dict.fromkeys(range(20), 1)
    assert node["connection"].messages == before + 1
