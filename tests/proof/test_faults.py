"""Faults in circuits that no simulation can hold, and what the report says of them."""

import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume

from benchmarks.circuits import FAMILIES, benchmark_network
from benchmarks.verification import MUTATIONS
from qiskit_dqc import Network, distribute, verify
from tests.support.teleporting import positions, without


@pytest.mark.parametrize("family", ["qaoa", "adder", "trotter", "phase_estimation"])
def test_a_fault_in_a_wide_output_is_not_proved(family):
    circuit, network = FAMILIES[family](30), benchmark_network(30, 3)
    distributed = distribute(circuit, network, optimization_level=0, resynthesize=False).circuit
    assert verify(circuit, distributed, network, method="proof")
    rng = np.random.default_rng(0)
    for mutation in MUTATIONS:
        changed, layout = mutation(distributed, rng)
        report = verify(circuit, changed, network, method="proof", final_layout=layout)
        assert report.verdict == "undecided" and not report.proved, mutation.__name__


@pytest.fixture(scope="module")
def wide():
    circuit, network = quantum_volume(30, 4, seed=0), benchmark_network(30, 2)
    return circuit, distribute(circuit, network, optimization_level=0).circuit, network


def test_the_report_names_a_gate_that_was_added(wide):
    circuit, distributed, network = wide
    position = positions(distributed, "unitary")[20]
    changed = distributed.copy()
    extra = QuantumCircuit(distributed.qubits)
    extra.rx(0.3, distributed.data[position].qubits[0])
    changed.data.insert(position, extra.data[0])
    report = verify(circuit, changed, network, method="proof")
    named = int(report.reason.split("Instruction ")[1].split()[0])
    assert set(changed.data[named].qubits) & set(changed.data[position].qubits)
    assert named in (position, position + 1)


def test_the_report_names_a_measurement_without_its_correction(wide):
    circuit, distributed, network = wide
    correction = positions(distributed, "if_else")[3]
    (clbit,) = distributed.data[correction].clbits
    measurement = max(
        position
        for position in positions(distributed, "measure")
        if position < correction and clbit in distributed.data[position].clbits
    )
    report = verify(circuit, without(distributed, correction), network, method="proof")
    assert f"Instruction {measurement} of the distributed circuit measures" in report.reason


def test_simulation_takes_over_where_the_proof_gives_up():
    circuit, network = QuantumCircuit(2, 2), Network.all_to_all(2, 1)
    circuit.ry(0.4, 0)
    circuit.cry(0.7, 0, 1)
    circuit.measure([0, 1], [0, 1])
    distributed = distribute(circuit, network, measure_early=True).circuit
    assert verify(circuit, distributed, network, method="proof").verdict == "undecided"
    report = verify(circuit, distributed, network)
    assert (report.verdict, report.method, report.proved) == ("equivalent", "statevector", False)
    assert "No proof" in report.checked[-1]


def test_a_stabilizer_check_counts_as_a_proof():
    circuit, network = QuantumCircuit(2), Network.all_to_all(2, 1)
    circuit.cx(0, 1)
    assert verify(
        circuit, distribute(circuit, network).circuit, network, method="stabilizer"
    ).proved


def test_the_proof_keeps_the_time_limit(wide):
    report = verify(*wide, method="proof", time_limit=0)
    assert report.verdict == "undecided" and "time limit" in report.reason


def test_a_report_that_was_pickled_without_the_field_is_not_proved(wide):
    report = verify(*wide)
    del report.__dict__["proved"]
    assert pickle.loads(pickle.dumps(report)).proved is False
