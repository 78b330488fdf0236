"""The proof of outputs that make the original's states by other gates."""

from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import RYGate, StatePreparation
from qiskit.quantum_info import Statevector, random_clifford, random_statevector
from qiskit.synthesis import synth_circuit_from_stabilizers

from qiskit_dqc import QPU, Network, distribute, verify
from qiskit_dqc._circuits.annotations import has_zero_start
from qiskit_dqc._verify.proof import states
from tests.proof.mutations import MUTATIONS, mutant
from tests.support.checks import ghz, random_circuit
from tests.support.density import distance, final_states, logical_states
from tests.support.sizes import slow
from tests.support.stretches import clifford_rich


def hidden(size, seed, length=12):
    """A circuit, and the amplitudes that it makes. Qiskit's gates for them are quite different."""
    rng, gates = np.random.default_rng(seed), QuantumCircuit(size)
    for layer in range(length):
        a, b = (layer + np.array([0, rng.integers(1, size)])) % size
        gates.u(*rng.uniform(-3, 3, 3), a)
        gates.cx(a, b)
    return gates, Statevector(gates).data


class Twins:
    """An original, and the same circuit with other gates for its states."""

    def __init__(self, size):
        self.original, self.other = self.both = QuantumCircuit(size, 2), QuantumCircuit(size, 2)

    def add(self, circuit, on=None):
        for each in self.both:
            each.compose(circuit, on, inplace=True)
        return self

    def prepare(self, on, seed, *, resets=False):
        gates, amplitudes = hidden(len(on), seed, 2 * len(on))
        (self.original.initialize if resets else self.original.prepare_state)(amplitudes, on)
        if resets:
            self.other.reset(on)
        self.other.compose(gates, on, inplace=True)
        return self

    def output(self, network=None, **options):
        network = network or Network.all_to_all(2, self.other.num_qubits // 2 + 1)
        result = distribute(self.other, network, optimization_level=0, **options)
        return self.original, result.circuit, network


def small_gates(size, length, seed):
    """With measurements, resets and control flow, on two qubits at a time."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(size, 2)
    for part in range(length // 3):
        gates = random_circuit(2, 3, 1000 * seed + part, dynamic=True)
        circuit.compose(gates, rng.permutation(size)[:2].tolist(), inplace=True)
    return circuit


def verified(original, output, network, **options):
    """On the inputs that the output was compiled for."""
    return verify(original, output, network, **{"zero_start": has_zero_start(output), **options})


def is_proved(*circuits, **options):
    return verified(*circuits, method="proof", **options).proved


def test_a_wide_stabilizer_state_before_any_gates():
    twins, clifford = Twins(32), random_clifford(32, seed=1)
    twins.original.compose(clifford.to_circuit(), inplace=True)
    stabilizers = clifford.to_labels(mode="S")
    twins.other.compose(synth_circuit_from_stabilizers(stabilizers), inplace=True)
    original, output, network = twins.add(small_gates(32, 60, 1)).output(zero_start=True)
    assert is_proved(original, output, network)
    assert not is_proved(original, output, network, zero_start=False)
    assert not is_proved(original.compose(ghz(2), front=True), output, network)


def test_several_states_in_a_circuit_too_wide_to_simulate():
    twins = Twins(60).prepare(range(0, 28, 2), 1).prepare(range(40, 30, -1), 2, resets=True)
    twins.prepare([1, 59, 3], 3).add(clifford_rich(60, 300, 4, rotations=0.3, unbound=True))
    assert is_proved(*twins.add(small_gates(60, 60, 5)).output(zero_start=True))


@pytest.mark.parametrize("seed", range(4))
def test_initialize_is_proved_for_all_inputs_wherever_it_stands(seed):
    twins = Twins(8).add(small_gates(8, 12, seed)).prepare([6, 1, 4, 2], seed, resets=True)
    twins.add(small_gates(8, 9, seed + 10)).prepare([4, 0, 1, 7], seed + 10, resets=True)
    report = verify(*twins.add(clifford_rich(8, 20, seed)).output(), method="proof")
    assert report.proved
    assert "on all inputs" in str(report)


def test_qubits_of_a_state_that_are_only_thrown_away_need_not_be_told_apart():
    twins = Twins(8).prepare(range(8), 1, resets=True).prepare([5, 2, 7, 0, 3], 2, resets=True)
    twins.other.data.insert(0, twins.other.data.pop(7))
    assert is_proved(*twins.output())
    wrong = Twins(8).prepare(range(8), 3, resets=True).prepare([5, 2, 7, 0, 3], 2, resets=True)
    assert not is_proved(wrong.original, *twins.output()[1:])


def test_gates_that_were_rebuilt_before_the_resets():
    twins = Twins(6).add(clifford_rich(6, 120, 3)).prepare(range(6), 1, resets=True)
    assert is_proved(*twins.output(resynthesize=True))


def in_a_loop(seed, jumps):
    body, twins = Twins(4).add(ghz(4)).prepare([3, 0, 2], seed, resets=True), Twins(4)
    for circuit, gates in zip(twins.both, body.both, strict=True):
        with circuit.for_loop(range(2)):
            for gate in gates.data:
                circuit.append(gate)
            circuit.measure(0, 0)
            with circuit.if_test((0, 1)):
                circuit.break_loop() if jumps else circuit.t(1)
            circuit.cx(2, 1)
    return twins


@pytest.mark.parametrize("jumps", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_initialize_in_a_loop(seed, jumps):
    original, output, network = in_a_loop(seed, jumps).output()
    assert is_proved(original, output, network)
    assert not is_proved(in_a_loop(seed + 1, jumps).original, output, network)


def test_a_state_is_made_by_matrices_that_stay_whole():
    amplitudes, twins = random_statevector(64, seed=1).data, Twins(6)
    high, weights, low = np.linalg.svd(amplitudes.reshape(8, 8))
    twins.original.prepare_state(amplitudes)
    twins.other.prepare_state(weights, range(3))
    twins.other.cx(range(3), range(3, 6))
    twins.other.unitary(low.T, range(3))
    twins.other.unitary(high, range(3, 6))
    original, output, network = twins.add(small_gates(6, 6, 2)).output(zero_start=True)
    assert "unitary" in output.count_ops()
    assert is_proved(original, output, network)


@pytest.mark.parametrize("work", [0, 2**24])
def test_the_distance_of_a_state_counts_against_the_tolerance(work, monkeypatch):
    monkeypatch.setattr(states, "CHEAP_ROTATION_WORK", work)
    twins = Twins(5).prepare(range(4), 1)
    twins.other.data.insert(0, twins.other.data[0].replace(operation=RYGate(2e-3)))
    circuits = twins.add(clifford_rich(5, 20, 1)).output(zero_start=True)
    assert "a distance of 0.001" in str(verified(*circuits, method="proof", tolerance=1.1e-3))
    assert "misses by 0.001" in verified(*circuits, method="proof", tolerance=0.9e-3).reason


def test_rotations_around_a_state_do_not_cancel_through_it():
    twins = Twins(3)
    twins.other.h(2), twins.other.rxx(0.4, 0, 2)
    twins.original.h(2), twins.original.prepare_state(np.array([0.6, 0, 0, 0.8]), [0, 1])
    twins.other.ry(2 * np.arccos(0.6), 0), twins.other.rxx(-0.4, 0, 2), twins.other.cx(0, 1)
    assert not is_proved(*twins.output(zero_start=True))


@pytest.mark.parametrize("case", ["no zero_start", "touched", "inverse", "in a branch"])
def test_amplitudes_count_only_on_qubits_in_zero(case):
    twins, (gates, amplitudes) = Twins(3), hidden(3, 1)
    preparation = StatePreparation(amplitudes, inverse=case == "inverse")
    for circuit, gate in zip(twins.both, (preparation, gates), strict=True):
        if case == "in a branch":
            circuit.x(0)
            with circuit.if_test((0, 0)):
                circuit.compose(gate, inplace=True)
        else:
            circuit.h(0) if case == "touched" else circuit.barrier()
            circuit.compose(gate, inplace=True)
    circuits = twins.output(zero_start=case != "no zero_start")
    assert verified(*circuits).verdict == "different"


def stabilizer_twins(seed):
    twins, clifford = Twins(3), random_clifford(3, seed=seed)
    twins.original.compose(clifford.to_circuit(), inplace=True)
    stabilizers = clifford.to_labels(mode="S")
    twins.other.compose(synth_circuit_from_stabilizers(stabilizers), inplace=True)
    return twins


SMALL = {
    "stabilizer": (stabilizer_twins, True),
    "prepared": (lambda seed: Twins(4).prepare([2, 0, 3], seed), True),
    "initialized": (lambda seed: Twins(4).add(ghz(4)).prepare([2, 0, 3], seed, resets=True), False),
    "loop": (lambda seed: in_a_loop(seed, seed % 2), False),
}


@pytest.mark.parametrize("kind", SMALL)
@pytest.mark.parametrize("seeds", [range(2), slow(range(2, 40))])
def test_no_mutant_is_proved_unless_it_makes_the_same_state(kind, seeds, monkeypatch):
    (make, zero_start), verdicts = SMALL[kind], Counter()
    for seed in seeds:
        monkeypatch.setattr(states, "CHEAP_ROTATION_WORK", seed % 2 << 24)
        twins, rng = make(seed), np.random.default_rng(seed)
        size = twins.other.num_qubits
        twins.add(small_gates(size, 3, seed))
        original, output, network = twins.output(Network([QPU(2, 1)] * 2), zero_start=zero_start)
        assert is_proved(original, output, network)
        state = (
            Statevector.from_int(0, 2**size) if zero_start else random_statevector(2**size, seed)
        )
        wanted = final_states(twins.other, state)
        layouts = output.layout.initial_index_layout(True), output.layout.final_index_layout()
        for mutation in MUTATIONS * 3:
            changed = mutant(output, mutation, rng)
            verdicts[proved := is_proved(original, changed, network, zero_start=zero_start)] += 1
            if proved:
                assert distance(wanted, logical_states(changed, state, 2, *layouts)) < 1e-5
    assert verdicts[False] > verdicts[True] > 0
