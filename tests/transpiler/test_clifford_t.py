"""QPUs whose gates take no angle."""

from math import pi

import numpy as np
import pytest
import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, random_unitary

from qiskit_dqc import (
    QPU,
    DistributedBackend,
    DistributionError,
    Network,
    distribute,
    transpile,
    verify,
)
from tests.support.coupling import leaves

BASES = [["h", "s", "sdg", "t", "tdg", "x", "z", "cx"], ["h", "t", "cz"]]
NOT_GATES = {"epr", "measure", "reset", "barrier"}


def network_of(basis, qpus=2, size=3):
    return Network([QPU(size, basis_gates=basis)] * qpus)


def random_circuit(seed, size=5, length=40):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(size)
    for _ in range(length):
        a, b, c = rng.permutation(size)[:3].tolist()
        angle = int(rng.integers(-7, 8)) * pi / 4
        name, arguments = [
            *[(name, [a]) for name in ("h", "h", "t", "t", "tdg", "s", "sx", "y")],
            *[(name, [a, b]) for name in ("cx", "cx", "cx", "cx", "cz", "swap", "cs", "ch")],
            *[(name, [angle, a]) for name in ("rz", "rx", "ry", "p")],
            *[(name, [angle, a, b]) for name in ("rzz", "rxx")],
            ("cp", [2 * angle, a, b]),
            ("ccx", [a, b, c]),
        ][rng.integers(24)]
        getattr(circuit, name)(*arguments)
    return circuit


def names_in(circuit):
    return {item.name for item, _ in leaves(circuit)} - NOT_GATES


@pytest.mark.parametrize("seed", range(8))
def test_a_circuit_is_transpiled_split_and_run_in_the_basis(seed):
    circuit, basis = random_circuit(seed), BASES[seed % 2]
    network = network_of(basis)
    output = transpile(circuit, plugin="dqc", network=network, optimization_level=seed // 2)
    assert names_in(output) <= set(basis)
    assert verify(circuit, output, network)
    result = distribute(circuit, network)
    for program in result.programs():
        assert names_in(program) - {"send", "receive", "recv", "epr_half"} <= set(basis)
    assert DistributedBackend(network).run(result.circuit, shots=1).result().success


@pytest.mark.parametrize("level", range(4))
def test_qiskits_own_transpile_reaches_the_basis(level):
    circuit, network = random_circuit(level), network_of(BASES[0])
    backend = DistributedBackend(network)
    # The higher levels of Qiskit 2.1 merge the gates into matrices.
    stage = "dqc" if qiskit.__version__.startswith("2.1.") else None
    output = qiskit.transpile(
        circuit,
        backend,
        layout_method="dqc",
        init_method=stage,
        optimization_method=stage,
        optimization_level=level,
    )
    assert names_in(output) <= set(BASES[0])
    assert verify(circuit, output, network)


def test_basis_gates_of_the_call_count_too():
    circuit, network = random_circuit(9), Network.line(2, data_qubits=3)
    output = transpile(circuit, plugin="dqc", network=network, basis_gates=BASES[0])
    assert names_in(output) <= set(BASES[0])
    assert verify(circuit, output, network)


@pytest.mark.parametrize("basis", BASES)
def test_each_eighth_of_a_turn_is_exact_with_its_phase(basis):
    circuit = QuantumCircuit(1)
    for eighths in range(-8, 9):
        circuit.rz(eighths * pi / 4, 0)
        circuit.u(eighths * pi / 4, pi / 4, 3 * pi / 4, 0)
    output = transpile(circuit, plugin="dqc", network=Network([QPU(1, 0, basis_gates=basis)]))
    assert np.abs(Operator(output).data - Operator(circuit).data).max() < 1e-12


@pytest.mark.parametrize("angle", [0.3, pi / 4 + 1e-9, Parameter("a")], ids=str)
def test_another_angle_is_refused_and_not_approximated(angle):
    circuit = QuantumCircuit(1)
    circuit.rz(angle, 0)
    with pytest.raises(DistributionError, match="which take no angle"):
        transpile(circuit, plugin="dqc", network=network_of(BASES[0]))


def test_a_qpu_without_angles_costs_the_others_nothing():
    usual = QPU(3, basis_gates=["rz", "sx", "cx"])
    circuit = QuantumCircuit(6)
    for target in range(1, 6):
        circuit.cx(0, target)
        circuit.ry(0.3, 0)
        circuit.unitary(random_unitary(4, seed=target), [1, 2])
    options = {"plugin": "dqc", "initial_layout": [0, 1, 2, 5, 6, 7], "seed_transpiler": 0}
    alike, mixed = (
        transpile(circuit, network=Network([usual, usual, last]), **options).count_ops()
        for last in (usual, QPU(3, basis_gates=BASES[0]))
    )
    assert (mixed["epr"], mixed["cx"]) == (alike["epr"], alike["cx"])


def test_a_circuit_in_the_basis_may_use_both_kinds_of_qpu():
    circuit = random_circuit(3)
    network = Network([QPU(3, basis_gates=basis) for basis in (["rz", "sx", "cx"], BASES[0])])
    assert verify(circuit, transpile(circuit, plugin="dqc", network=network), network)
