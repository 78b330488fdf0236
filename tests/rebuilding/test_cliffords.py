"""A Clifford stretch costs the rank of its cuts, at any depth."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford

from qiskit_dqc import Network
from tests.support.checks import checked, first_slots
from tests.support.stretches import clifford_rich, is_rebuilt

QUICK = {"resynthesize": True, "optimization_level": 0}


def rank(matrix):
    rows, found = [int("".join(map(str, row)), 2) for row in matrix.astype(int)], 0
    while rows := [row for row in rows if row]:
        pivot, found = max(rows), found + 1
        rows = [min(row, row ^ pivot) for row in rows]
    return found


@pytest.mark.parametrize("comm", [1, 2])
@pytest.mark.parametrize(("qpus", "most_per_qubit"), [(2, 1), (4, 3)])
@pytest.mark.parametrize("length", [1500, 4000])
def test_the_pairs_do_not_grow_with_the_depth(length, qpus, most_per_qubit, comm):
    circuit = clifford_rich(16, length, length, rotations=0)
    result = checked(circuit, Network.all_to_all(qpus, 16 // qpus, comm), **QUICK)
    assert result.epr_pairs <= most_per_qubit * 16


@pytest.mark.parametrize("crossings", range(6))
def test_with_fixed_homes_the_pairs_are_the_rank(crossings):
    circuit, network = QuantumCircuit(12), Network.all_to_all(2, 6, 2)
    scrambled = clifford_rich(12, 200, crossings, rotations=0)
    circuit.compose(scrambled, inplace=True)
    circuit.compose(scrambled.inverse(), inplace=True)
    for seed in range(crossings):
        circuit.compose(clifford_rich(6, 30, seed, rotations=0), range(6), inplace=True)
        circuit.compose(clifford_rich(6, 30, seed + 9, rotations=0), range(6, 12), inplace=True)
        circuit.cx(0, 6)
    layout = first_slots(network, [0] * 6 + [1] * 6)
    result = checked(circuit, network, initial_layout=layout, restore_layout=True, **QUICK)
    here = np.arange(24) % 12 < 6
    assert result.epr_pairs == rank(Clifford(circuit).symplectic_matrix[here][:, ~here])


@pytest.mark.parametrize(("comm", "pairs"), [(2, 2), (1, 3)])
def test_a_hidden_swap_takes_two_moves_or_with_no_room_three_gates(comm, pairs):
    network, scrambled = Network.all_to_all(2, 3, comm), clifford_rich(6, 80, 0, rotations=0)
    circuit = scrambled.compose(scrambled.inverse())
    circuit.iswap(0, 5)
    circuit.cz(0, 5)
    layout = first_slots(network, [0, 0, 0, 1, 1, 1])
    result = checked(circuit, network, initial_layout=layout, restore_layout=True, **QUICK)
    assert result.epr_pairs == pairs


@pytest.mark.parametrize("network", [Network.line(4, 4, 2), Network.grid(2, 3, 3, 2)])
def test_sparse_networks_relay_the_copies(network):
    assert is_rebuilt(checked(clifford_rich(16, 1500, 0, rotations=0), network, **QUICK))
