"""What would unroll past the limit is refused before it takes the memory."""

import sys

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_dqc import QPU, DistributedBackend, DistributionError, Network, distribute
from qiskit_dqc._circuits.size import least_gates
from tests.distribute.huge_circuits import evolution, holding
from tests.support.processes import run_python

UNDER_A_CAP = """
import resource
from qiskit_dqc import DistributionError
from tests.distribute.huge_circuits import calls, circuits

resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
for name, circuit in circuits().items():
    for call, run in calls(circuit).items():
        try:
            run()
        except DistributionError as error:
            print(name, call, error, sep=": ")
        else:
            print(name, call, "not refused", sep=": ")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces this cap on memory.")
def test_each_call_refuses_each_huge_circuit_under_a_cap_on_memory():
    lines = run_python(UNDER_A_CAP, RAYON_NUM_THREADS="1").splitlines()
    assert len(lines) == 15 * 7
    assert [line for line in lines if "over the limit of 20,000,000" not in line] == []


def test_the_backend_counts_each_iteration_of_a_loop():
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(10**4)), circuit.for_loop(range(10**4)):
        circuit.x(0)
    network = Network([QPU(1, 0)])
    with pytest.raises(DistributionError, match="100,000,000 gates or more"):
        DistributedBackend(network).run(distribute(circuit, network).circuit)


def test_a_root_under_many_controls_is_refused_before_qiskit_multiplies_it_out():
    controlled = library.UnitaryGate([[0, 1], [1j, 0]]).control(22, annotated=True)
    circuit = holding(controlled.power(0.5, annotated=True))
    with pytest.raises(DistributionError, match="over the limit"):
        distribute(circuit, Network.line(2, data_qubits=12))


def test_a_huge_gate_that_stays_whole_is_not_refused():
    circuit = holding(evolution(LieTrotter(reps=10**8)))
    assert distribute(circuit, Network([QPU(4, 0)])).circuit.count_ops() == {"PauliEvolution": 1}


@pytest.mark.parametrize(
    "gate",
    [
        evolution(LieTrotter(reps=3)),
        evolution(SuzukiTrotter(order=2, reps=3)),
        evolution(SuzukiTrotter(order=6)),
        library.QFTGate(7),
        library.MultiplierGate(3),
        library.IntegerComparatorGate(4, 5),
    ],
    ids=lambda gate: gate.name,
)
def test_no_gate_is_counted_as_larger_than_it_is(gate):
    assert 0 < least_gates(gate) <= holding(gate).decompose(reps=6).size()
