import pytest
from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager

from qiskit_dqc import (
    QPU,
    DistributionError,
    Network,
    StaticPartitionPass,
    TeleportationPass,
    WindowPartitionPass,
    distribute,
)
from tests.support.checks import checked

NETWORK = Network.all_to_all(2, 2)


def chain():
    circuit = QuantumCircuit(4)
    circuit.cx([0, 0, 1, 2], [1, 1, 2, 3])
    return circuit


def test_the_function_gets_the_weighted_graph_and_its_parts_are_kept():
    calls = []

    def split(graph, capacities):
        calls.append((graph.nodes(), sorted(graph.weighted_edge_list()), capacities))
        return [1, 0, 1, 0]

    method = StaticPartitionPass(NETWORK, partitioner=split, reuse_pairs=False)
    result = checked(chain(), NETWORK, method=method)
    assert calls == [([0, 1, 2, 3], [(0, 1, 2), (1, 2, 1), (2, 3, 1)], [2, 2])]
    assert result.windows[0].allocation == (1, 0, 1, 0) and result.epr_pairs == 4
    manager = PassManager([method, TeleportationPass(NETWORK)])
    assert manager.run(chain()).count_ops()["epr"] == 4


def test_a_window_has_only_its_own_qubits_with_their_numbers():
    nodes = []

    def split(graph, capacities):
        nodes.append(graph.nodes())
        return [node // 2 for node in graph.node_indices()]

    checked(chain(), NETWORK, method=WindowPartitionPass(NETWORK, partitioner=split, window=2))
    assert nodes[-1] == [1, 2, 3]


def test_a_qpu_without_data_qubits_is_no_part():
    network = Network([QPU(0), QPU(3), QPU(1)])
    method = StaticPartitionPass(
        network, partitioner=lambda _, sizes: [p for p, n in enumerate(sizes) for _ in range(n)]
    )
    assert checked(chain(), network, method=method).windows[0].allocation == (1, 1, 1, 2)


@pytest.mark.parametrize(
    ("parts", "fault"),
    [
        ([0, 0, 0, 1], "put 3 nodes in part 0, whose capacity is 2"),
        ([0, 0, 1], "returned parts for 3 nodes, but the graph has 4"),
        ([0, 0, 1, 2], "gave node 3 must be a whole number from 0 to 1, not 2"),
        ([0, 0, 1, -1], "not -1"),
        ([{0, 1}, {2, 3}], "gave node 0 must be a whole number"),
        ({0: 0, 1: 0, 2: 1, 3: 1}, "must return a list with the part of each node, not a dict"),
        (None, "not a NoneType"),
    ],
)
def test_a_wrong_partition_is_refused(parts, fault):
    def split(graph, capacities):
        return parts

    with pytest.raises(DistributionError, match=f"partitioner 'split'.* {fault}"):
        distribute(chain(), NETWORK, method=StaticPartitionPass(NETWORK, partitioner=split))
