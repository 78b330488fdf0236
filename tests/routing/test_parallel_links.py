"""Pairs on different links or communication qubits share no protocol bit."""

from collections import Counter
from itertools import combinations

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume
from qiskit.circuit.random import random_circuit
from qiskit.synthesis import synth_qft_full

from qiskit_dqc import QPU, Network, distribute
from tests.support.coupling import line_qpu, uncoupled

both_ways = pytest.mark.parametrize("variant", [lambda n: n, uncoupled], ids=["routed", "unrouted"])


def pair_depth(circuit):
    """The longest chain of pairs that wait for one another, through qubits or through bits."""
    return circuit.depth(lambda item: item.name == "epr")


@both_ways
def test_pairs_on_different_links_overlap(variant):
    circuit = QuantumCircuit(4)
    for _ in range(3):
        circuit.cx([0, 2], [1, 3])
        circuit.barrier(0, 1)
        circuit.barrier(2, 3)
        circuit.h(range(4))
    network = variant(Network([line_qpu(1, 1)] * 4))
    result = distribute(circuit, network, initial_layout=[0, 2, 4, 6], restore_layout=True)
    assert len(result.epr_per_link) >= 2
    assert pair_depth(result.circuit) <= result.epr_pairs / 2


@both_ways
def test_pairs_on_one_link_overlap_on_two_communication_qubits(variant):
    circuit = QuantumCircuit(4)
    circuit.cz([0, 1], [2, 3])
    network = variant(Network([QPU(2, 2, coupling_map=combinations(range(4), 2))] * 2))
    result = distribute(circuit, network, initial_layout=[0, 1, 4, 5], restore_layout=True)
    assert (result.epr_pairs, pair_depth(result.circuit)) == (2, 1)


@both_ways
@pytest.mark.parametrize(
    "circuit",
    [synth_qft_full(12), quantum_volume(12, seed=1), random_circuit(12, 12, 3, seed=1)],
    ids=["qft", "volume", "random"],
)
def test_a_bit_serves_only_the_pairs_of_one_communication_qubit(circuit, variant):
    network = variant(Network([line_qpu(4, 2)] * 4))
    out = distribute(circuit, network, optimization_level=0).circuit
    used = {qubit for item in out.data if item.name == "epr" for qubit in item.qubits}
    owner = dict(zip(out.clbits, [qubit for qubit in out.qubits if qubit in used], strict=True))
    # Each end of a pair is followed by exactly one measurement, into the bit of that end.
    unmeasured = Counter()
    for item in out.data:
        if item.name == "epr":
            unmeasured.update(item.qubits)
        elif item.name == "measure":
            unmeasured[owner[item.clbits[0]]] -= 1
            assert unmeasured[owner[item.clbits[0]]] >= 0
    assert len(used) >= 3
    assert not any(unmeasured.values())
