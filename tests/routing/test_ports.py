"""The router keeps to the ports of each link, also for pairs that are made ahead of their use."""

from itertools import pairwise

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume

from benchmarks.routing import grid_network
from qiskit_dqc import QPU, Link, Network, distribute
from tests.support.coupling import check_routed, leaves, line_qpu, uncoupled

# The communication qubits 3 and 4 are at the two ends of a line.
BOTH_ENDS = QPU(3, 2, coupling_map=[(3, 0), (0, 1), (1, 2), (2, 4)])
VOLUME = quantum_volume(6, depth=4, seed=1)


def pairs_of(result):
    return [tuple(sorted(on)) for item, on in leaves(result.circuit) if item.name == "epr"]


@pytest.mark.parametrize("ports", [[(4, 3)], [(3, 3), (4, 4)], [(3, 4), (4, 3), (4, 4)]])
@pytest.mark.parametrize(
    "qpus",
    [[BOTH_ENDS] * 2, [BOTH_ENDS, QPU(3, 2)], [QPU(3, 2), BOTH_ENDS]],
    ids=["both", "a", "b"],
)
def test_pairs_arrive_on_ports(qpus, ports):
    result = check_routed(VOLUME, Network(qpus, [Link(0, 1, ports=ports)]))
    assert {(a, b - 5) for a, b in pairs_of(result)} <= set(ports)
    assert result.epr_pairs > 3


@pytest.mark.parametrize("second_port", [3, 4], ids=["shared", "one for each side"])
def test_a_relay_keeps_to_its_ports(second_port):
    links = [Link(0, 1, ports=[(3, 3)]), Link(2, 1, ports=[(4, second_port)])]
    network = Network([BOTH_ENDS] * 3, links)
    result = check_routed(VOLUME, network, initial_layout=[0, 1, 5, 10, 11, 12])
    assert set(pairs_of(result)) == {(3, 8), (5 + second_port, 14)}


def test_bodies_keep_to_ports():
    circuit = QuantumCircuit(6)
    circuit.for_loop(range(2), None, VOLUME, range(6), [])
    network = Network([BOTH_ENDS] * 2, [Link(0, 1, ports=[(3, 4), (4, 3)])])
    assert set(pairs_of(check_routed(circuit, network))) <= {(3, 9), (4, 8)}


def test_the_layout_puts_a_qubit_beside_the_port_that_it_needs():
    circuit = QuantumCircuit(6)
    circuit.cx(range(5), range(1, 6))
    for port, beside in (3, 0), (4, 2):
        network = Network([BOTH_ENDS] * 2, [Link(0, 1, ports=[(port, port)])])
        result = check_routed(circuit, network, restore_layout=True)
        assert {result.initial_layout[2] % 5, result.initial_layout[3] % 5} == {beside}
        assert result.circuit.count_ops()["cx"] == 6


@pytest.mark.parametrize("ports", [None, [(3, 3), (4, 4)]])
@pytest.mark.parametrize("qpu", [BOTH_ENDS, line_qpu(3, 2)], ids=["apart", "side by side"])
def test_pairs_may_wait_for_their_use(qpu, ports):
    network = Network([qpu] * 3, [Link(0, 1, ports=ports), Link(1, 2, ports=ports)])
    result = check_routed(quantum_volume(7, depth=4, seed=2), network)
    names = [item.name for item in result.circuit.data if item.name in ("epr", "measure")]
    assert ("epr", "epr") in pairwise(names)


def test_pairs_that_wait_side_by_side_keep_their_own_qubits():
    network, circuit = grid_network(3, 3), quantum_volume(20, depth=10, seed=1)
    routed, unrouted = (
        distribute(circuit, each, optimization_level=0).estimates.epr_depth
        for each in (network, uncoupled(network))
    )
    assert routed <= 1.25 * unrouted
