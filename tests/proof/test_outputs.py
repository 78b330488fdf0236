"""Outputs that must be proved. Every test that calls `checked` or `check_routed` adds to these."""

import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.circuit import Parameter
from qiskit.circuit.library import QFTGate, TdgGate, efficient_su2, quantum_volume

from benchmarks.circuits import FAMILIES, adder, benchmark_network, random_gates
from qiskit_dqc import Link, Network, distribute, transpile, verify
from qiskit_dqc._verify.proof import stack
from tests.proof.small_outputs import toffolis, with_resets
from tests.support.checks import random_circuit
from tests.support.coupling import line_qpu
from tests.support.stretches import clifford_rich

BASES = [["rz", "sx", "cz"], ["u", "cx"], ["rz", "sx", "x", "ecr"]]


def assert_proved(circuit, distributed, network, **options):
    report = verify(circuit, distributed, network, method="proof", **options)
    assert report.proved and report.verdict == "equivalent", str(report)
    return report


def routed_line(size, qpus):
    return Network(
        [line_qpu(size // qpus + 1, 2)] * qpus, [Link(a, a + 1) for a in range(qpus - 1)]
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_wide_circuits_on_coupling_maps_and_relays(family):
    circuit, network = FAMILIES[family](24), routed_line(24, 3)
    result = distribute(circuit, network, optimization_level=0, resynthesize=False)
    assert_proved(circuit, result.circuit, network)


@pytest.mark.parametrize("method", ["beam", "window", "qft"])
def test_each_method(method):
    circuit, network = FAMILIES["qft"](32), Network.all_to_all(2, 16)
    assert_proved(circuit, distribute(circuit, network, method=method).circuit, network)


def test_verify_tries_the_proof_first():
    circuit, network = quantum_volume(40, 6, seed=0), benchmark_network(40, 4)
    report = verify(circuit, distribute(circuit, network, optimization_level=0).circuit, network)
    assert (report.verdict, report.method, report.proved) == ("equivalent", "proof", True)


@pytest.mark.parametrize("seed", range(6))
def test_outputs_that_are_only_translated(seed):
    network = Network.all_to_all(2, 4)
    for circuit in random_circuit(6, 15, seed, dynamic=seed % 2), clifford_rich(6, 60, seed):
        options = {"basis_gates": BASES[seed % 3], "optimization_level": 0, "seed_transpiler": 0}
        assert_proved(
            circuit, transpile(circuit, plugin="dqc", network=network, **options), network
        )


@pytest.mark.parametrize("seed", range(20, 27))
def test_qubits_that_are_reset_and_begin_anew_elsewhere(seed):
    circuit, network = with_resets(6, 40, seed), routed_line(6, 2)
    assert_proved(circuit, distribute(circuit, network, optimization_level=0).circuit, network)


def test_unbound_angles_are_proved_for_all_values():
    circuit, network = efficient_su2(30, reps=2, entanglement="circular"), benchmark_network(30, 3)
    distributed = distribute(circuit, network, optimization_level=0).circuit
    assert "all values of the parameters" in str(assert_proved(circuit, distributed, network))


def test_an_angle_that_agrees_only_for_some_values_is_not_proved():
    angle, network = Parameter("angle"), Network.all_to_all(2, 1)
    plain, folded = QuantumCircuit(2), QuantumCircuit(2)
    plain.rzz(angle, 0, 1)
    folded.rzz(angle.abs(), 0, 1)
    distributed = distribute(folded, network).circuit
    assert_proved(folded, distributed, network)
    assert not verify(plain, distributed, network, method="proof")


def test_the_distance_that_max_error_spends_is_bounded():
    circuit, network = QuantumCircuit(48), Network.all_to_all(2, 24)
    circuit.append(QFTGate(48), range(48))
    result = distribute(circuit, network, max_error=1e-2, optimization_level=0)
    report = assert_proved(circuit, result.circuit, network, tolerance=1e-2)
    assert 1e-4 < float(report.checked[-1].split()[-1]) <= 1e-2
    assert verify(circuit, result.circuit, network, method="proof").verdict == "undecided"


def test_a_circuit_from_a_file(tmp_path):
    circuit, network = adder(30), routed_line(30, 2)
    with open(tmp_path / "out.qpy", "w+b") as file:
        qpy.dump(distribute(circuit, network, optimization_level=0).circuit, file)
        file.seek(0)
        (loaded,) = qpy.load(file)
    loaded.metadata = {}
    assert_proved(circuit, loaded, network)


def test_more_rotations_than_are_kept_at_hand(monkeypatch):
    monkeypatch.setattr(stack, "ROTATIONS_AT_HAND", 8)
    circuit, network = random_gates(12, gates=600), benchmark_network(12, 3)
    distributed = distribute(circuit, network, optimization_level=0).circuit
    assert_proved(circuit, distributed, network)
    for position in [index for index, item in enumerate(circuit) if item.name == "t"][::25]:
        changed = circuit.copy()
        changed.data[position] = circuit.data[position].replace(operation=TdgGate())
        assert not verify(changed, distributed, network, method="proof")


@pytest.mark.parametrize("seed", [1, 8, 12])
def test_toffolis_that_begin_on_one_replica_and_wait_for_another(seed):
    circuit = toffolis(18, 300, seed)
    qpus = 2 + seed % 2
    network = Network([line_qpu(18 // qpus + 1, 2)] * qpus)
    assert_proved(circuit, distribute(circuit, network, optimization_level=0).circuit, network)


def test_a_gate_and_its_reverse_on_a_copy_are_no_swap():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    circuit.rxx(Parameter("angle"), 0, 1)
    network = Network.all_to_all(2, 1, 1)
    for layout in [0, 2], [2, 0]:
        result = distribute(circuit, network, initial_layout=layout, resynthesize=False)
        assert_proved(circuit, result.circuit, network)


def test_a_loop_of_a_tiny_rotation_keeps_its_true_axis():
    circuit, network = random_circuit(6, 20, 30, dynamic=True), Network.all_to_all(2, 4)
    result = distribute(circuit, network, optimization_level=0, restore_layout=True)
    assert_proved(circuit, result.circuit, network)
