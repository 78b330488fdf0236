import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit

from qiskit_dqc import (
    QPU,
    DistributionError,
    Link,
    Network,
    StaticPartitionPass,
    WindowPartitionPass,
    distribute,
    verify,
)
from tests.support.sparse import SHAPES, mixed_circuit, random_network, seeds


def fan_out(size, *targets):
    circuit = QuantumCircuit(size)
    circuit.cx(0, targets)
    return circuit


@pytest.mark.parametrize("shape", SHAPES)
@settings(derandomize=True, deadline=None, max_examples=10)
@given(
    # With one communication qubit and none to spare, nothing can be relayed.
    room=st.sampled_from([([1, 1, 1, 1], 2, 0), ([2, 1, 2], 2, 0), ([2, 2, 2, 2], 1, 1)]),
    window=st.sampled_from([None, 2, 5, 1000]),
    partitioner=st.sampled_from(["kl", "metis"]),
    flags=st.tuples(*[st.booleans()] * 4),
    seed=seeds,
)
def test_any_shape_gives_an_equivalent_circuit(shape, room, window, partitioner, flags, seed):
    (data, comm, spare), (weighted, dynamic, reuse, restore) = room, flags
    network = random_network(shape, data, comm, seed, weighted=weighted)
    circuit = mixed_circuit(sum(data) - spare, 8, seed, dynamic=dynamic)
    method = WindowPartitionPass(network, window=window, partitioner=partitioner, reuse_pairs=reuse)
    result = distribute(circuit, network, method=method, restore_layout=restore)
    assert verify(circuit, result.circuit, network)
    assert set(result.epr_per_link) <= {(link.a, link.b) for link in network.links}
    assert not restore or result.final_layout == result.initial_layout


@pytest.mark.parametrize(("reuse_pairs", "pairs"), [(True, 3), (False, 6)])
@pytest.mark.parametrize("targets", [(1, 2, 3), (3, 2, 1)])
def test_a_replica_part_of_the_way_is_reused(targets, reuse_pairs, pairs):
    circuit, network = fan_out(4, *targets), Network.line(4, 1)
    method = StaticPartitionPass(network, reuse_pairs=reuse_pairs, initial_layout=[0, 3, 6, 9])
    result = distribute(circuit, network, method=method)
    assert result.epr_pairs == pairs
    assert verify(circuit, result.circuit, network)


def test_a_dearer_path_is_taken_around_a_full_relay():
    network = Network([QPU(1, 1)] * 3, [Link(0, 1, cost=1), Link(1, 2, cost=1), Link(0, 2, cost=9)])
    result = distribute(fan_out(3, 2), network, method="static", initial_layout=[0, 2, 4])
    assert result.epr_per_link == {(0, 2): 1}


def test_qubits_move_aside_and_back_where_one_slot_is_spare():
    network = Network([QPU(n, 1) for n in (1, 3, 1, 1)], [Link(0, 1), Link(1, 2), Link(2, 3)])
    circuit = fan_out(5, 4)
    result = distribute(circuit, network, method="static", initial_layout=[0, 2, 3, 6, 8])
    assert verify(circuit, result.circuit, network)


@pytest.mark.parametrize("method", ["static", "window"])
def test_a_relay_with_no_room_is_named(method):
    with pytest.raises(DistributionError, match="QPU 1 has no room"):
        distribute(fan_out(3, 2), Network.line(3, 1, 1), method=method, initial_layout=[0, 2, 4])


@pytest.mark.parametrize("method", ["static", "window"])
@pytest.mark.parametrize("layout", [None, [0, 3, 6]])
def test_a_qpu_out_of_reach_is_named(method, layout):
    network = Network([QPU(1)] * 3, [Link(0, 1)])
    with pytest.raises(DistributionError, match=r"joins QPU \d and QPU 2"):
        distribute(fan_out(3, 1, 2), network, method=method, initial_layout=layout)
