"""Qubits and couplers whose calibrated error is 1."""

import warnings
from itertools import combinations

import numpy as np
import pytest
import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.transpiler import CouplingMap, PassManager
from qiskit_ibm_runtime import fake_provider

from qiskit_dqc import (
    QPU,
    BeamPartitionPass,
    DistributedBackend,
    DistributionError,
    Link,
    Network,
    NetworkPlacementPass,
    TeleportationPass,
    distribute,
    transpile,
    verify,
)
from qiskit_dqc._network import topology_of
from qiskit_dqc._network.dead_parts import subnetworks
from tests.support.checks import checked, ghz, random_circuit
from tests.support.coupling import check_edges, leaves

pytestmark = pytest.mark.filterwarnings("error:The working qubits")

NO_GATES = ("barrier", "break_loop", "continue_loop")


def damaged(data, comm, edges, *, qubits=(), couplers=()):
    calibration = [("sx", (qubit,), 1.0, None) for qubit in qubits]
    calibration += [("cx", edge, 1.0, None) for edge in couplers]
    return QPU(data, comm, coupling_map=edges, calibration=calibration)


def gates_on_dead_parts(circuit, network):
    dead = [
        {offset + qubit for qubit in entry.qubits}
        for qpu, offset in zip(network.qpus, topology_of(network).offsets, strict=False)
        for entry in qpu.calibration
        if entry.error == 1
    ]
    gates = [on for item, on in leaves(circuit) if item.name not in NO_GATES]
    return sum(any(part.issubset(on) for part in dead) for on in gates)


@pytest.mark.parametrize("seed", range(24))
def test_random_circuits_keep_off_dead_parts(seed):
    # No one qubit and one coupler cut a complete graph, or a wheel whose hub works.
    rng = np.random.default_rng(seed)
    qpus = []
    for _ in range(2 + seed % 2):
        hub, *rim = rng.permutation(6).tolist()
        circle = list(zip(rim, [*rim[1:], rim[0]], strict=True))
        edges = None if rng.random() < 0.3 else [*circle, *((hub, qubit) for qubit in rim)]
        qpus.append(damaged(4, 2, edges, qubits=rim[:1], couplers=[circle[2]]))
    network = Network(qpus, [Link(p, p + 1) for p in range(len(qpus) - 1)])
    dead = {
        6 * p + e.qubits[0] for p, q in enumerate(qpus) for e in q.calibration if e.gate == "sx"
    }
    working = [q for q in range(network.num_qubits) if q % 6 < 4 and q not in dead]
    result = checked(
        random_circuit(5, 9, seed, dynamic=seed % 3 == 0),
        network,
        method=["beam", "window", "qft", "static"][seed // 6],
        initial_layout=rng.permutation(working)[:5].tolist() if seed % 4 == 1 else None,
        restore_layout=seed % 5 == 0,
    )
    check_edges(result.circuit, network)
    assert result.circuit.num_qubits == network.num_qubits
    assert gates_on_dead_parts(result.circuit, network) == 0
    assert dead.isdisjoint([*result.initial_layout, *result.final_layout])
    assert f"EPR pairs: {result.epr_pairs}" in str(result)


def test_the_passes_keep_off_dead_parts():
    ring = damaged(4, 2, CouplingMap.from_ring(6), couplers=[(4, 3)])
    network = Network([ring, damaged(4, 2, None, qubits=[0, 4])])
    passes = [
        kind(network) for kind in (BeamPartitionPass, NetworkPlacementPass, TeleportationPass)
    ]
    distributed = PassManager(passes).run(ghz(7))
    assert gates_on_dead_parts(distributed, network) == 0
    assert verify(ghz(7), distributed, network)


def test_a_circuit_that_fits_one_qpu_needs_no_communication_qubit():
    # Only data qubit 4 can reach the communication qubit.
    network = Network([damaged(5, 1, CouplingMap.from_line(6), couplers=[(3, 4)])] * 4)
    result = checked(ghz(4), network)
    assert (result.epr_pairs, gates_on_dead_parts(result.circuit, network)) == (0, 0)


@pytest.mark.parametrize("dead", [[2], [0, 1, 2]])
def test_a_qpu_that_cannot_make_pairs_is_left_out(dead):
    network = Network([damaged(2, 1, None, qubits=dead), QPU(2, 1), QPU(2, 1)])
    assert checked(ghz(4), network).epr_per_link == {(1, 2): 1}


@pytest.mark.parametrize(
    ("qpu", "options", "named"),
    [
        (damaged(3, 1, CouplingMap.from_line(4), couplers=[(0, 1)]), {}, "coupler 0-1 of QPU 0"),
        (damaged(3, 1, None, qubits=[1]), {}, "qubit 1 of QPU 0"),
        (damaged(3, 1, None, qubits=[3]), {}, "qubit 3 of QPU 0"),
        (damaged(5, 1, None, qubits=[1]), {"initial_layout": [0, 1, 2, 6, 7, 8]}, "qubit 1 of"),
    ],
)
def test_dead_parts_that_are_needed_are_used_and_named(qpu, options, named):
    with pytest.warns(UserWarning, match=f"do not suffice.*{named}") as caught:
        checked(ghz(6), Network([qpu, QPU(3, 1)]), **options)
    assert len(caught) == 1


@pytest.mark.parametrize("edges", [None, CouplingMap.from_grid(2, 4)])
def test_a_circuit_that_is_one_qubit_short_uses_one_dead_qubit(edges):
    network = Network([damaged(6, 2, edges, qubits=[0, 4, 7])] * 2)
    with pytest.warns(UserWarning, match=r"is 1: qubit [04] of QPU 0\. "):
        checked(ghz(9), network)


def test_a_dead_coupler_with_a_way_around_is_avoided_even_then():
    qpu = damaged(4, 1, [*CouplingMap.from_ring(4), (3, 4)], couplers=[(0, 1), (3, 4)])
    with pytest.warns(UserWarning, match=r"is 1: coupler 3-4 of QPU 0\. "):
        checked(random_circuit(6, 20, 1), Network([qpu, QPU(3, 1)]))


def test_a_budget_that_only_dead_parts_can_keep():
    circuit = QuantumCircuit(4)
    for a, b in list(combinations(range(3), 2)) * 3:
        circuit.rxx(0.3, a, b)
        circuit.rzz(0.4, a, b)
    circuit.cx(2, 3)
    network = Network([damaged(3, 1, None, qubits=[0]), QPU(2, 1)], [Link(0, 1, max_pairs=1)])
    with pytest.warns(UserWarning, match="qubit 0 of QPU 0"):
        assert checked(circuit, network).epr_pairs == 1


def test_an_opaque_wide_gate_still_compiles_beside_a_dead_coupler():
    circuit = QuantumCircuit(3)
    circuit.append(Gate("mystery", 3, []), range(3))
    network = Network([damaged(3, 1, None, couplers=[(0, 1)])])
    with pytest.warns(UserWarning, match="coupler 0-1"):
        assert distribute(circuit, network).circuit.count_ops() == {"mystery": 1}


def test_a_refusal_counts_all_qubits():
    with pytest.raises(DistributionError, match=r"only 6 data qubits \(3 \+ 3\)"):
        distribute(ghz(7), Network([damaged(3, 1, None, qubits=[0])] * 2))


@pytest.mark.parametrize("level", range(4))
def test_a_coupler_that_works_one_way_is_used_that_way(level):
    calibration = [("cx", (0, 1), 1.0, None), ("cx", (1, 0), 0.01, None)]
    qpu = QPU(2, 1, coupling_map=[(0, 1), (1, 2)], calibration=calibration)
    backend, circuit = DistributedBackend(Network([qpu] * 2)), random_circuit(4, 12, level)
    out = qiskit.transpile(circuit, backend, layout_method="dqc", optimization_level=level)
    used = {tuple(on) for item, on in leaves(out) if item.name == "cx"}
    assert (1, 0) in used and used.isdisjoint([(0, 1), (3, 4)])


@pytest.mark.parametrize("name", ["FakeSherbrooke", "FakeTorino", "FakeHanoiV2", "FakeCairoV2"])
def test_ghz_states_on_ibm_devices(name):
    device = getattr(fake_provider, name)()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The backend .* does not couple")
        network = Network([QPU.from_backend(device, comm_qubits=[12, 13])] * 2)
    circuit = ghz(device.num_qubits * 3 // 2)
    out = transpile(circuit, plugin="dqc", network=network, optimization_level=1)
    errors = {
        (entry.gate, tuple(offset + qubit for qubit in entry.qubits)): entry.error
        for offset in topology_of(network).offsets[:2]
        for entry in network.qpus[0].calibration
    }
    assert 1 in errors.values()
    assert all(errors.get((item.name, tuple(on))) != 1 for item, on in leaves(out))
    assert verify(circuit, out, network)


def pairs_of(circuit):
    return {tuple(sorted(on)) for item, on in leaves(circuit) if item.name == "epr"}


def test_ports_keep_their_qubits_beside_dead_ones():
    qpu = damaged(4, 3, None, qubits=[0, 4])
    network = Network([qpu] * 2, [Link(0, 1, ports=[(4, 5), (5, 6), (6, 4)])])
    assert pairs_of(checked(random_circuit(6, 20, 1), network).circuit) == {(5, 13)}


def test_a_link_whose_port_is_dead_is_bypassed():
    qpus = [damaged(2, 2, None, qubits=[2]), QPU(2, 2), QPU(0, 2)]
    links = [Link(0, 1, ports=[(2, 2)]), Link(0, 2, ports=[(3, 0)]), Link(1, 2)]
    assert set(checked(ghz(4), Network(qpus, links)).epr_per_link) == {(0, 2), (1, 2)}


def test_a_dead_port_that_is_needed_is_used_and_named():
    network = Network([damaged(2, 2, None, qubits=[2]), QPU(2, 2)], [Link(0, 1, ports=[(2, 3)])])
    with pytest.warns(UserWarning, match="qubit 2 of QPU 0"):
        assert pairs_of(checked(ghz(4), network).circuit) == {(2, 7)}


@pytest.mark.parametrize(
    ("ports", "pair"), [([(6, 6)], (6, 13)), ([(5, 6), (6, 5)], (5, 13))], ids=["one", "crossed"]
)
def test_the_piece_with_a_port_is_preferred_to_a_larger_one(ports, pair):
    qpu = damaged(5, 2, [(5, 0), (0, 1), (1, 2), (2, 3), (3, 4), (4, 6)], couplers=[(2, 3)])
    result = checked(ghz(4), Network([qpu] * 2, [Link(0, 1, ports=ports)]))
    assert pairs_of(result.circuit) == {pair}


def test_a_subnetwork_keeps_the_figures_of_its_qubits():
    calibration = [("sx", [0], 1.0, None), ("cx", [0, 1], 0.1, None), ("cx", [2, 1], 0.02, 1e-7)]
    qpu = QPU(2, 1, calibration=calibration, t1=[1.0, 2.0, 3.0], t2=0.5)
    (kept,) = subnetworks(Network([qpu]), 1, None)[0].network.qpus
    assert kept == QPU(1, 1, calibration=[("cx", [1, 0], 0.02, 1e-7)], t1=[2.0, 3.0], t2=0.5)
