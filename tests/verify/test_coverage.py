"""Faults that show on few paths, or in few protocol branches."""

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import random_statevector

from tests.support.density import distance, final_states
from tests.verify.dynamic_circuits import NUM_QUBITS, random_dynamic_circuit
from tests.verify.one_qpu import compare

SEEDS = range(4)


def toss(circuit, qubit, clbits):
    for clbit in clbits:
        circuit.reset(qubit)
        circuit.h(qubit)
        circuit.measure(qubit, clbit)
    circuit.reset(qubit)
    return circuit


def tossed(size):
    return toss(QuantumCircuit(2, size), 0, range(size))


def below(size, limit):
    circuit = tossed(size)
    with circuit.if_test(expr.less(circuit.cregs[0], limit)):
        circuit.t(1)
    return circuit


@pytest.mark.parametrize("seed", SEEDS)
def test_conditions_that_differ_in_one_value(seed):
    assert compare(below(6, 30), below(6, 31), seed=seed).verdict == "different"


def test_a_changed_condition_with_too_many_values_is_not_passed():
    assert compare(below(14, 8000), below(14, 8000))
    report = compare(below(14, 8000), below(14, 8001))
    assert report.verdict == "undecided"
    assert "condition at instruction 43 in the original is not in the distributed" in report.reason


def test_a_condition_that_is_only_written_otherwise_passes():
    other = tossed(12)
    with other.if_test(expr.logic_not(expr.logic_or(*other.clbits[:2]))):
        other.t(1)
    circuit = tossed(12)
    with circuit.if_test((0, 0)), circuit.if_test((1, 0)):
        circuit.t(1)
    assert compare(circuit, other)


def test_a_fault_that_needs_four_blocks_on_one_path():
    def exchanged(order):
        circuit = tossed(5)
        for clbit, gate in order:
            with circuit.if_test((clbit, 1)), circuit.if_test((clbit + 1, 1)):
                getattr(circuit, gate)(1)
        return circuit

    blocks = [(0, "h"), (2, "t")]
    for seed in SEEDS:
        assert compare(exchanged(blocks), exchanged(blocks[::-1]), seed=seed).verdict == "different"


@pytest.mark.parametrize("seed", SEEDS)
def test_a_block_in_a_late_iteration_of_a_while_loop(seed):
    def build(angle):
        circuit = tossed(1)
        count = circuit.add_var("count", expr.lift(0, types.Uint(8)))
        with circuit.while_loop((0, 1)):
            circuit.store(count, expr.add(count, 1))
            with circuit.if_test(expr.equal(count, 12)):
                circuit.rx(angle, 1)
            toss(circuit, 0, [0])
        return circuit

    assert compare(build(0.5), build(0.6), seed=seed).verdict == "different"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("stored", [False, True])
def test_a_block_behind_one_value_of_several_protocol_bits(stored, seed):
    circuit = QuantumCircuit(QuantumRegister(2), register := ClassicalRegister(7))
    toss(circuit, 1, register)
    rare = expr.equal(register, 77)
    with circuit.if_test(circuit.add_var("rare", rare) if stored else rare):
        circuit.t(0)
    assert compare(QuantumCircuit(1), circuit, seed=seed).verdict == "different"


def test_a_protocol_bit_that_is_certain_needs_no_other_outcome():
    circuit = QuantumCircuit(2, 1)
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.t(0)
    assert compare(QuantumCircuit(1), circuit)


def kick_and_correct(circuit, written, read):
    """A Z on qubit 0 by chance, which the clbit `written` records and the clbit `read` undoes."""
    circuit.h(1)
    circuit.cz(1, 0)
    circuit.measure(1, written)
    circuit.reset(1)
    with circuit.if_test((read, 1)):
        circuit.z(0)


def test_a_correction_that_reads_an_old_outcome():
    circuit = QuantumCircuit(2, 2)
    for clbit in [0] + [1] * 8:
        kick_and_correct(circuit, clbit, clbit)
    kick_and_correct(circuit, 1, 0)
    for seed in range(30):
        assert not compare(QuantumCircuit(1), circuit, method="statevector", seed=seed)


def test_a_wrong_correction_in_a_block_that_one_path_enters():
    original = toss(QuantumCircuit(1, 2), 0, range(2))
    original.h(0)
    circuit = QuantumCircuit(2, 4).compose(original)
    with circuit.if_test((0, 1)), circuit.if_test((1, 1)):
        kick_and_correct(circuit, 2, 2)
        kick_and_correct(circuit, 3, 2)
    for seed in range(8):
        assert compare(original, circuit, seed=seed).verdict == "different"


def test_unlikely_paths_do_not_widen_the_tolerance_for_all():
    circuit, flipped, close = tossed(12), tossed(12), tossed(12)
    flipped.rx(3, 1)
    close.rx(0.05, 1)
    assert not compare(circuit, flipped, tolerance=0.05)
    assert compare(circuit, close, tolerance=0.05)


@pytest.mark.parametrize("seed", range(8))
def test_the_verdict_agrees_with_an_exact_simulation(seed):
    state = random_statevector(2**NUM_QUBITS, seed=seed)
    circuit, changed = random_dynamic_circuit(seed), random_dynamic_circuit(seed, changed=seed + 4)
    differs = distance(final_states(circuit, state), final_states(changed, state)) > 1e-6
    assert compare(circuit, changed).verdict == ("different" if differs else "equivalent")
