"""Windows gets no PyMetis, and ARM Linux gets neither that nor Stim."""

import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit

from qiskit_dqc import (
    QPU,
    DistributionError,
    Network,
    StaticPartitionPass,
    WindowPartitionPass,
    distribute,
    verify,
)
from tests.support.checks import ghz
from tests.support.processes import run_python

NETWORK = Network.all_to_all(2, data_qubits=2)


@pytest.fixture(autouse=True)
def hidden(monkeypatch):
    for name in "pymetis", "stim":
        monkeypatch.setitem(sys.modules, name, None)


def test_the_first_command_and_a_simulation_import_neither():
    script = """
import sys
sys.modules.update(pymetis=None, stim=None)
import qiskit_dqc._verify.methods
from qiskit_dqc._cli import main
sys.exit(main(["compile", "examples/adder.qasm", "--qpus", "2", "--verify"]))
"""
    output = run_python(script)
    assert "EPR pairs: 2\n" in output and "Verdict: equivalent" in output


def test_the_default_method_still_finds_hidden_groups():
    """Three dense groups of shuffled qubits, joined by two gates."""
    random = np.random.default_rng(0)
    groups = np.split(random.permutation(15), [4, 9])
    circuit = QuantumCircuit(15)
    for group in groups:
        for _ in range(30):
            circuit.rxx(0.3, *(pair := random.choice(group, 2, replace=False).tolist()))
            circuit.t(pair)
    circuit.cz(groups[0][0], groups[1][0])
    circuit.cz(groups[1][1], groups[2][0])
    network = Network([QPU(4), QPU(5), QPU(6)])
    result = distribute(circuit, network, optimization_level=0)
    assert result.epr_pairs == 2
    assert verify(circuit, result.circuit, network).proved


@pytest.mark.parametrize("method", [StaticPartitionPass, WindowPartitionPass])
def test_asking_for_metis_names_the_package(method):
    assert distribute(ghz(4), NETWORK, method=method(NETWORK)).epr_pairs == 1
    with pytest.raises(DistributionError, match=r"needs the package pymetis.*partitioner='kl'"):
        distribute(ghz(4), NETWORK, method=method(NETWORK, partitioner="metis"))


def test_only_the_stabilizer_method_needs_stim():
    output = distribute(ghz(4), NETWORK, optimization_level=0).circuit
    report = verify(ghz(4), output, NETWORK, method="simulation")
    assert (report.verdict, report.method, report.proved) == ("equivalent", "statevector", False)
    report = verify(ghz(4), output, NETWORK, method="stabilizer")
    assert report.verdict == "undecided" and "needs the package stim" in report.reason
