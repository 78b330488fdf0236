"""What `run` accepts, refuses and returns, and the gaps of Aer that it closes."""

import copy
import pickle

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import BoxOp, IfElseOp, Parameter
from qiskit.circuit.classical import expr, types
from qiskit.providers import JobStatus
from qiskit.result import Result

from qiskit_dqc import (
    QPU,
    DistributedBackend,
    DistributionError,
    EPRGate,
    Link,
    Network,
    distribute,
)

NETWORK = Network.line(2, 2, 1)


def counts_of(circuit, network=NETWORK, **options):
    job = DistributedBackend(network).run(circuit, shots=20, seed_simulator=1, **options)
    return job.result().get_counts()


def with_protocol_bit(user_register):
    """Sets the user's first bit and a protocol bit, in a circuit that holds a pair."""
    ours = ClassicalRegister(1, "dqc_bit_0")
    circuit = QuantumCircuit(6)
    circuit.add_register(user_register, ours)
    circuit.append(EPRGate(), [2, 5])
    circuit.x(0)
    circuit.measure([0, 0], [user_register[0], ours[0]])
    return circuit


def test_only_epr_joins_two_qpus_in_the_target():
    network = Network([QPU(2, 1)] * 3, [Link(0, 2, fidelity=0.75, rate=100)])
    target = DistributedBackend(network).target
    crossing = {
        (name, qubits): (figures.error, figures.duration)
        for name, places in target.items()
        for qubits, figures in places.items()
        if qubits and len({qubit // 3 for qubit in qubits}) > 1
    }
    assert crossing == {("epr", (2, 8)): (0.25, 0.01), ("epr", (8, 2)): (0.25, 0.01)}


def test_the_target_keeps_its_network_through_pickle_and_copy():
    backend = DistributedBackend(NETWORK)
    for clone in (pickle.loads(pickle.dumps(backend)).target, copy.copy(backend.target)):
        assert clone.network == NETWORK
        assert clone.instruction_supported("epr", (2, 5))


def test_counts_and_memory_hide_protocol_bits_that_lie_between_the_users():
    circuit = with_protocol_bit(ClassicalRegister(1, "dqc_bit0"))
    circuit.add_register(ClassicalRegister(2, "later"))
    circuit.measure(0, 3)
    job = DistributedBackend(NETWORK).run(circuit, shots=3, memory=True)
    assert job.result().get_counts(circuit) == {"10 1": 3}
    assert job.result().get_memory() == ["10 1"] * 3
    assert job.status() is JobStatus.DONE


def test_a_circuit_without_pairs_keeps_a_register_named_like_ours():
    circuit = QuantumCircuit(1)
    circuit.add_register(ClassicalRegister(1, "dqc_bit0"))
    circuit.x(0)
    circuit.measure(0, 0)
    assert counts_of(circuit) == {"1": 20}


def test_boxes_variables_and_stores_run():
    circuit = QuantumCircuit(2, 2)
    flag = circuit.add_var("flag", expr.lift(False))
    number = circuit.add_var("number", expr.lift(0, types.Uint(2)))
    with circuit.box():
        circuit.x(0)
        circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.store(flag, True)
    circuit.store(expr.index(number, 1), flag)
    with circuit.switch(number) as case:
        with case(2):
            circuit.x(1)
        with case(case.DEFAULT):
            circuit.z(1)
    circuit.measure(1, 1)
    assert counts_of(circuit, shot_branching_enable=True) == {"11": 20}


def test_a_store_after_the_last_measurement_reaches_the_counts():
    circuit = QuantumCircuit(1, 2)
    circuit.h(0)
    circuit.measure(0, 0)
    circuit.store(circuit.clbits[1], expr.logic_not(circuit.clbits[0]))
    assert set(counts_of(circuit)) == {"01", "10"}


def test_loops_run_with_their_counters_and_breaks():
    circuit = QuantumCircuit(2, 2)
    with circuit.for_loop(range(3)) as counter:
        circuit.rx(np.pi / 3 * counter, 0)
    with circuit.while_loop((1, 0)):
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.break_loop()
        circuit.x(1)
        circuit.measure(1, 1)
    assert counts_of(circuit) == {"01": 20}


@pytest.mark.parametrize(
    "wrap", [lambda body, bit: IfElseOp((bit, 1), body), lambda b, _: BoxOp(b)]
)
def test_a_nested_condition_follows_a_body_that_permutes_the_clbits(wrap):
    circuit = QuantumCircuit(2, 2)
    body = circuit.copy_empty_like()
    with body.if_test((body.cregs[0], 0b10)):
        body.x(1)
    circuit.x(0)
    circuit.measure(0, 0)
    circuit.append(wrap(body, circuit.clbits[0]), [0, 1], [1, 0])
    circuit.measure(1, 1)
    assert counts_of(circuit) == {"11": 20}


def test_native_gates_that_aer_lacks_run():
    circuit = QuantumCircuit(2, 2)
    circuit.x(0)
    circuit.iswap(0, 1)
    circuit.measure([0, 1], [0, 1])
    assert counts_of(circuit, Network([QPU(2, 0, basis_gates=["u", "iswap"])])) == {"10": 20}


def test_such_a_gate_can_turn_by_a_loops_counter():
    circuit = QuantumCircuit(2, 1)
    circuit.x(0)
    with circuit.for_loop(range(3)) as counter:
        circuit.crx(np.pi / 3 * counter, 0, 1)
    circuit.measure(1, 0)
    assert counts_of(circuit, Network([QPU(2, 0, basis_gates=["u", "crx"])])) == {"1": 20}


def test_nearby_seeds_and_circuits_of_one_run_share_no_shots():
    circuit = QuantumCircuit(1, 8)
    for bit in range(8):
        circuit.h(0)
        circuit.measure(0, bit)
    backend = DistributedBackend(NETWORK, shots=30, memory=True)
    first, again, second = (
        backend.run([circuit] * 2, seed_simulator=s).result() for s in (1, 1, 2)
    )
    assert first.get_memory(0) == again.get_memory(0)
    assert len(set(first.get_memory(0)) & set(second.get_memory(0))) < 12
    assert len(set(first.get_memory(0)) & set(first.get_memory(1))) < 12


@pytest.mark.parametrize("angle", [np.pi, 1e-4])
def test_a_circuit_too_wide_for_a_statevector_runs(angle):
    circuit = QuantumCircuit(40, 1)
    circuit.x(0)
    circuit.rz(angle, 0)
    for qubit in range(39):
        circuit.cx(qubit, qubit + 1)
    circuit.measure(39, 0)
    assert counts_of(circuit, Network([QPU(40, 0)])) == {"1": 20}


def test_parameters_are_bound_inside_control_flow_too():
    angle, circuit = Parameter("angle"), QuantumCircuit(1, 1)
    with circuit.if_test((0, 0)):
        circuit.ry(angle, 0)
    circuit.measure(0, 0)
    assert counts_of(circuit, parameter_binds=[{angle: [0, np.pi]}]) == [{"0": 20}, {"1": 20}]
    with pytest.raises(DistributionError, match=r"unbound.*angle"):
        counts_of(circuit)


def test_saved_states_come_back():
    import qiskit_aer  # noqa: F401  (It adds the save methods to circuits.)

    circuit = QuantumCircuit(6)
    circuit.append(EPRGate(), [2, 5])
    circuit.save_statevector()
    state = DistributedBackend(NETWORK).run(circuit, shots=1).result().get_statevector()
    assert state.probabilities_dict() == pytest.approx({"000000": 0.5, "100100": 0.5})


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda c: c.cx(0, 3), r"cx on qubits \[0, 3\] spans QPU 0 and QPU 1.*layout_method"),
        (lambda c: c.rx(np.nan, 0), "angle nan"),
        (lambda c: c.ccx(0, 1, 5), "ccx .* spans"),
        (lambda c: c.append(EPRGate(), [0, 5]), "does not join communication qubits"),
    ],
)
def test_a_circuit_that_the_network_cannot_run_is_refused(write, message):
    circuit = QuantumCircuit(6, 1)
    with circuit.if_test((0, 1)):
        write(circuit)
    with pytest.raises(DistributionError, match=message):
        counts_of(circuit)


def test_bad_arguments_are_refused():
    backend = DistributedBackend(NETWORK)
    off_the_map = QuantumCircuit(3)
    off_the_map.cx(0, 2)
    for attempt, message in [
        (lambda: backend.run(QuantumCircuit(7)), "7 qubits, but the network has 6"),
        (lambda: backend.run("circuit"), "run takes circuits"),
        (lambda: backend.run(QuantumCircuit(1), shots=0), "shots"),
        (lambda: DistributedBackend(NETWORK, noise_model=0.01), "NoiseModel"),
        (lambda: DistributedBackend(2), "must be a Network"),
        (lambda: DistributedBackend(Network([QPU(1, basis_gates=["cnot"])])), "QPU 0 holds 'cnot'"),
        (
            lambda: counts_of(off_the_map, Network([QPU(2, 1, coupling_map=[(0, 1), (1, 2)])])),
            "between which QPU 0 has no gate",
        ),
    ]:
        with pytest.raises(DistributionError, match=message):
            attempt()


def coins():
    circuit = QuantumCircuit(4)
    circuit.h([0, 1])
    circuit.cx([0, 0, 1], [2, 3, 2])
    circuit.measure_all()
    return distribute(circuit, NETWORK).circuit


@pytest.mark.parametrize("literal", [False, True])
@pytest.mark.parametrize("seed", [None, 0, 2**40])
def test_each_reported_seed_replays_its_circuit(seed, literal):
    circuit, backend = coins(), DistributedBackend(NETWORK)

    def run(circuits, seed):
        options = {"shots": 30, "memory": True, "literal": literal, "seed_simulator": seed}
        return backend.run(circuits, **options).result()

    first = run([circuit] * 2, seed)
    seeds = [experiment.seed_simulator for experiment in first.results]
    assert first.get_memory(0) != first.get_memory(1)
    assert run([circuit] * 2, seeds[0]).get_memory(1) == first.get_memory(1)
    for index, reported in enumerate(seeds):
        assert run(circuit, reported).get_memory() == first.get_memory(index)


@pytest.mark.parametrize("literal", [False, True])
def test_counts_and_memory_survive_a_dictionary(literal):
    job = DistributedBackend(NETWORK).run(coins(), shots=30, memory=True, literal=literal)
    result = job.result()
    memory = result.get_memory()
    for kind in Result, type(result):
        loaded = kind.from_dict(kind.from_dict(result.to_dict()).to_dict())
        assert (loaded.get_memory(), loaded.get_counts()) == (memory, result.get_counts())
    assert result.get_memory() == memory
