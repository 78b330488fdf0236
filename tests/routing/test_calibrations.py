"""With error figures, the layout and the router prefer good qubits and couplers."""

from dataclasses import replace
from itertools import combinations

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume
from qiskit.transpiler import CouplingMap
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

from benchmarks.calibrated import AIM, compare, ghz
from qiskit_dqc import QPU, DistributedBackend, Link, Network, distribute
from tests.support.coupling import check_routed, leaves, line_qpu

USUAL_ERRORS = {"sx": 0.0003, "measure": 0.01, "cx": 0.005}
with_and_without_map = pytest.mark.parametrize("qpu", [line_qpu(6, 0), QPU(6, 0)], ids=["map", ""])


def calibrated(qpu, **unusual):
    """Each keyword is a gate, with its unusual errors by qubits."""
    qubits = range(qpu.num_qubits)
    singles, edges = [(q,) for q in qubits], qpu.coupling_map or list(combinations(qubits, 2))
    calibration = [
        (gate, on, unusual.get(gate, {}).get(on, error), None)
        for gate, error in USUAL_ERRORS.items()
        for on in (edges if gate == "cx" else singles)
    ]
    return replace(qpu, calibration=calibration)


def measured(circuit):
    return circuit.measure_all(inplace=False)


def places_of(result, *names):
    return {tuple(sorted(on)) for item, on in leaves(result.circuit) if item.name in names}


@with_and_without_map
@pytest.mark.parametrize(
    "errors",
    [{"cx": {(3, 4): 0.001}}, {"measure": {(3,): 0, (4,): 0}}, {"sx": {(3,): 0, (4,): 0}}],
    ids=["coupler", "readout", "one-qubit"],
)
def test_the_layout_takes_the_best_qubits(qpu, errors):
    result = check_routed(measured(ghz(2)), Network([calibrated(qpu, **errors)]))
    assert sorted(result.initial_layout) == [3, 4]


@with_and_without_map
def test_a_qubit_that_is_never_measured_takes_the_bad_readout(qpu):
    circuit = QuantumCircuit(6, 5).compose(ghz(6))
    circuit.measure(range(1, 6), range(5))
    result = check_routed(circuit, Network([calibrated(qpu, measure={(5,): 0.02})]))
    assert result.final_layout[0] == 5


@with_and_without_map
def test_a_given_layout_stays(qpu):
    network = Network([calibrated(qpu, cx={(3, 4): 0.001})])
    assert check_routed(ghz(2), network, initial_layout=[1, 0]).final_layout == [1, 0]


@pytest.mark.parametrize("bad", [(0, 1), (1, 2), (2, 3), (0, 3)])
@pytest.mark.parametrize("target", [1, 2])
def test_swaps_go_round_a_bad_coupler(bad, target):
    ring = calibrated(QPU(4, 0, coupling_map=CouplingMap.from_ring(4)), cx={bad: 0.2})
    result = check_routed(ghz(2), Network([ring]), initial_layout=[0, target])
    assert bad not in places_of(result, "cx", "swap")


def test_a_qubit_leaves_a_bad_readout_unless_the_layout_is_restored():
    network = Network([calibrated(line_qpu(3, 0), measure={(1,): 0.3})])
    options = {"initial_layout": [0, 1]}
    assert check_routed(measured(ghz(2)), network, **options).final_layout == [0, 2]
    check_routed(measured(ghz(2)), network, restore_layout=True, **options)


@pytest.mark.parametrize("edges", [None, [(3, 0), (0, 1), (1, 2), (2, 4)]])
@pytest.mark.parametrize("bad", [3, 4])
def test_a_pair_takes_the_better_communication_qubit_if_its_link_allows(edges, bad):
    qpus = [calibrated(QPU(3, 2, coupling_map=edges), measure={(bad,): 0.2})] * 2
    good = 7 - bad
    assert places_of(check_routed(ghz(6), Network(qpus)), "epr") == {(good, 5 + good)}
    bound = Network(qpus, [Link(0, 1, ports=[(bad, bad)])])
    assert places_of(check_routed(ghz(6), bound), "epr") == {(bad, 5 + bad)}


def test_qubits_that_meet_only_in_a_body_stay_together():
    circuit = QuantumCircuit(4)
    circuit.for_loop(range(2), None, ghz(4), range(4), [])
    qpu = calibrated(line_qpu(12, 0), measure={(q,): 0.001 for q in (0, 5, 11)})
    result = check_routed(measured(circuit), Network([qpu]))
    assert sum(item.name in ("cx", "swap") for item, _ in leaves(result.circuit)) == 3


def test_figures_count_beside_dead_parts():
    qpu = calibrated(line_qpu(7, 0), sx={(0,): 1.0}, cx={(4, 5): 0.001})
    assert sorted(check_routed(ghz(2), Network([qpu])).initial_layout) == [4, 5]


def test_durations_alone_change_nothing():
    qpu, circuit = line_qpu(4, 1), quantum_volume(7, depth=3, seed=0)
    timed = replace(qpu, calibration=[("cx", edge, None, 1e-7) for edge in qpu.coupling_map])
    plain, other = (
        distribute(circuit, Network([q] * 2), optimization_level=0) for q in (qpu, timed)
    )
    assert plain.circuit == other.circuit


def test_the_error_is_near_that_of_qiskit():
    rows = list(compare(FakeGuadalupeV2(), sizes=[4], comm=0, seed=0))
    assert max(row.transpiled / row.qiskit for row in rows) <= AIM


def test_a_noisy_run_avoids_the_errors():
    errors = {"measure": {(0,): 0.4, (5,): 0.4}, "cx": {(0, 1): 0.3, (4, 5): 0.3}}
    network = Network([calibrated(line_qpu(6, 0), **errors)])
    result = distribute(measured(ghz(3)), network)
    counts = DistributedBackend(network).run(result.circuit, seed_simulator=1).result().get_counts()
    assert counts["000"] + counts["111"] > 0.9 * sum(counts.values())
