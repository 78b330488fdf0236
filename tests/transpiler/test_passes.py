import pickle

import pytest
from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import (
    ApplyLayout,
    BasicSwap,
    ElidePermutations,
    RemoveBarriers,
    SetLayout,
)

from qiskit_dqc import (
    BeamPartitionPass,
    DistributionError,
    Network,
    TeleportationPass,
    distribute,
    verify,
)
from tests.support.checks import random_circuit

NETWORK = Network.line(2, 2)


def with_swaps():
    circuit = QuantumCircuit(4)
    circuit.cx(range(3), range(1, 4))
    circuit.swap([0, 2], [2, 3])
    circuit.barrier()
    circuit.t(3)
    circuit.cx(0, 3)
    return circuit


def test_the_passes_pickle_and_give_what_distribute_gives():
    circuit = random_circuit(4, 20, 7)
    passes = [BeamPartitionPass(NETWORK, seed=3), TeleportationPass(NETWORK)]
    out = PassManager(pickle.loads(pickle.dumps(passes))).run(circuit)
    result = distribute(circuit, NETWORK, seed=3)
    assert out == result.circuit
    assert out.layout.final_index_layout() == result.final_layout


@pytest.mark.parametrize("earlier", [ElidePermutations(), BasicSwap(CouplingMap.from_line(4))])
@pytest.mark.parametrize("restore", [False, True])
def test_the_layout_takes_in_what_earlier_passes_permuted(earlier, restore):
    partition = BeamPartitionPass(NETWORK, restore_layout=restore)
    out = PassManager([earlier, partition, TeleportationPass(NETWORK)]).run(with_swaps())
    assert verify(with_swaps(), out, NETWORK)
    if restore:
        assert out.layout.final_index_layout() == out.layout.initial_index_layout(True)


@pytest.mark.parametrize(
    ("passes", "message"),
    [
        ([], "no plan. Put BeamPartitionPass"),
        ([BeamPartitionPass(Network.line(2, 3))], "another network"),
        ([BeamPartitionPass(NETWORK), RemoveBarriers()], "changed after it was planned"),
    ],
)
def test_teleportation_needs_a_plan_for_this_circuit_and_network(passes, message):
    with pytest.raises(DistributionError, match=message):
        PassManager([*passes, TeleportationPass(NETWORK)]).run(with_swaps())


def test_an_earlier_layout_is_refused_unless_it_changes_nothing():
    def after(layout):
        passes = [BeamPartitionPass(NETWORK), TeleportationPass(NETWORK)]
        return PassManager([SetLayout(layout), ApplyLayout(), *passes]).run(with_swaps())

    assert verify(with_swaps(), after([0, 1, 2, 3]), NETWORK)
    with pytest.raises(DistributionError, match="earlier pass has set a layout"):
        after([2, 0, 3, 1])
