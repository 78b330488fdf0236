from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager

from qiskit_dqc import (
    QPU,
    DistributionError,
    Link,
    Network,
    StaticPartitionPass,
    TeleportationPass,
    distribute,
    verify,
)
from qiskit_dqc._network import topology_of
from tests.support.sparse import mixed_circuit, random_network, seeds


def add_gates(circuit, count, a=0, b=1):
    """CX gates that need a pair each."""
    for _ in range(count):
        circuit.cx(a, b)
        circuit.u(1, 2, 3, [a, b])
    return circuit


def two_qpus(budget):
    return Network([QPU(1, name="a"), QPU(1, name="b")], [Link("a", "b", max_pairs=budget)])


def triangle(budget):
    return Network([QPU(1)] * 3, [Link(0, 1, max_pairs=budget), Link(0, 2), Link(1, 2)])


def spent_in_one_run(block, owners):
    owner, spent = dict(zip(block.qubits, owners, strict=True)), Counter()
    for item in block.data:
        qpus = [owner[qubit] for qubit in item.qubits]
        if item.name == "epr":
            spent[min(qpus), max(qpus)] += 1
        elif item.is_control_flow():
            worst = Counter()
            for body in item.operation.blocks:
                worst |= spent_in_one_run(body, qpus)
            for _ in item.operation.params[0] if item.name == "for_loop" else [0]:
                spent += worst
    return spent


def test_a_budget_is_spent_to_its_last_pair_and_no_further():
    circuit = add_gates(QuantumCircuit(2), 3)
    assert distribute(circuit, two_qpus(3), method="static").epr_pairs == 3
    with pytest.raises(DistributionError, match="link a-b needs 3 in one run and allows 2"):
        distribute(circuit, two_qpus(2), method="static")


def test_teleportation_alone_refuses_a_plan_over_budget():
    network = two_qpus(2)
    manager = PassManager([StaticPartitionPass(network), TeleportationPass(network)])
    with pytest.raises(DistributionError, match=r"link a-b needs 3.*Put NetworkPlacementPass"):
        manager.run(add_gates(QuantumCircuit(2), 3))


def test_the_busy_parts_go_on_a_link_with_the_budget_for_them():
    circuit = add_gates(add_gates(add_gates(QuantumCircuit(3), 5), 4, 0, 2), 1, 1, 2)
    result = distribute(circuit, triangle(1), method="static")
    assert (result.epr_pairs, result.epr_per_link[0, 1]) == (10, 1)
    assert result.placement.optimal


def test_pairs_beyond_a_budget_take_a_detour():
    circuit, network = add_gates(QuantumCircuit(2), 5), triangle(3)
    result = distribute(circuit, network, method="static", initial_layout=[0, 3])
    assert result.epr_per_link == {(0, 1): 3, (0, 2): 2, (1, 2): 2}
    assert verify(circuit, result.circuit, network)


def test_a_new_plan_is_made_where_no_placement_keeps_the_budget():
    # The first plan takes the two large QPUs, whose parts fit nowhere else.
    links = [Link(0, 1, max_pairs=1), Link(0, 2), Link(0, 3), Link(2, 3)]
    network = Network([QPU(2, 1), QPU(2, 1), QPU(1, 1), QPU(1, 1)], links)
    circuit = QuantumCircuit(4)
    for a in range(4):
        add_gates(circuit, 2, a, (a + 1) % 4)
    result = distribute(circuit, network, method="static")
    assert (0, 1) not in result.epr_per_link
    assert verify(circuit, result.circuit, network)


def test_a_loop_counts_times_its_repeats_and_alternatives_their_worst():
    circuit = QuantumCircuit(2, 1)
    with circuit.for_loop(range(4)):
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)) as otherwise:
            add_gates(circuit, 1)
        with otherwise:
            add_gates(circuit, 2)
    assert distribute(circuit, two_qpus(8), method="static").epr_pairs == 3
    with pytest.raises(DistributionError, match="needs 8 in one run and allows 7"):
        distribute(circuit, two_qpus(7), method="static")


def test_a_while_loop_spends_nothing_on_a_link_with_a_budget():
    circuit = QuantumCircuit(2, 1)
    with circuit.while_loop((0, 0)):
        add_gates(circuit, 1).measure(0, 0)
    result = distribute(circuit, triangle(100), method="static", initial_layout=[0, 3])
    assert result.epr_per_link == {(0, 2): 1, (1, 2): 1}
    with pytest.raises(DistributionError, match="link a-b needs pairs in a loop with no bound"):
        distribute(circuit, two_qpus(100), method="static")


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.sampled_from(["complete", "ring"]), st.sampled_from(["beam", "window"]), seeds)
def test_one_tight_link_with_a_way_around_it_is_always_kept(shape, method, seed):
    free, rng = random_network(shape, [1, 1, 1, 1], 2, seed), np.random.default_rng(seed)
    tight = replace(free.links[0], max_pairs=int(rng.integers(4)))
    network = Network(free.qpus, [tight, *free.links[1:]])
    circuit = mixed_circuit(4, 10, seed, dynamic=True)
    result = distribute(circuit, network, method=method, optimization_level=0)
    assert spent_in_one_run(result.circuit, topology_of(network).owners)[0, 1] <= tight.max_pairs
    assert verify(circuit, result.circuit, network)
