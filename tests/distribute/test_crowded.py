"""Sparse networks whose QPUs are all but full."""

import pytest
from qiskit import QuantumCircuit

from qiskit_dqc import QPU, Link, Network
from tests.support.checks import checked, data_slots


@pytest.mark.parametrize(
    ("data", "comm", "gates", "restore"),
    [
        ([1, 1, 1, 2, 1], [2, 1, 1, 1, 2], [(0, 3)], False),
        ([1, 1, 1, 1, 2], [2, 1, 1, 2, 1], [(3, 1), (0, 4)], True),
    ],
)
def test_the_default_method_finds_a_way_through_full_relays(data, comm, gates, restore):
    links = [Link(qpu, qpu + 1) for qpu in range(len(data) - 1)]
    network = Network([QPU(*sizes) for sizes in zip(data, comm, strict=True)], links)
    circuit = QuantumCircuit(sum(data))
    for control, target in gates:
        circuit.cx(control, target)
    layout = data_slots(network)
    checked(circuit, network, initial_layout=layout, restore_layout=restore, optimization_level=0)


@pytest.mark.parametrize("method", ["beam", "qft"])
def test_a_start_that_needs_no_relay_is_found(method):
    network = Network([QPU(1, 1), QPU(1, 1), QPU(2, 1)], [Link(0, 1), Link(0, 2)])
    circuit = QuantumCircuit(4)
    circuit.cx(2, 1)
    circuit.swap(0, 3)
    result = checked(circuit, network, method=method, restore_layout=True, optimization_level=0)
    assert not result.windows
