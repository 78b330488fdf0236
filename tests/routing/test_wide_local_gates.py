"""A wide gate that is taken apart inside one QPU, for its basis gates or its coupling map."""

from itertools import permutations

import pytest
import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, library
from qiskit.quantum_info import Operator
from qiskit.transpiler.passes import HLSConfig

import qiskit_dqc as dqc
from qiskit_dqc._circuits import size, structured
from qiskit_dqc._circuits.definitions import alone, definition_of
from qiskit_dqc._verify import meanings
from tests.support.verifying import check_equivalent

BASIS = ["rz", "sx", "x", "cx"]


def on_one_qpu(circuit, *, has_map=False, **options):
    edges = list(permutations(range(circuit.num_qubits), 2)) if has_map else None
    network = dqc.Network([dqc.QPU(circuit.num_qubits, 0, basis_gates=BASIS, coupling_map=edges)])
    options.update(plugin="dqc", network=network, optimization_level=0)
    return dqc.transpile(circuit, **options), network


@pytest.mark.parametrize("define", [definition_of, meanings.meaning_of])
def test_the_circuit_of_linear_size_is_the_gate_with_its_phase(define, monkeypatch):
    for module in size, structured, meanings:
        monkeypatch.setattr(module, "WIDEST_QUADRATIC", 2)
    for gate in (
        library.MCXGate(3),
        library.MCXGate(5, ctrl_state=6),
        library.MCPhaseGate(0.7, 4, ctrl_state=1),
        library.MCU1Gate(-2.1, 6),
    ):
        circuit = define(gate)
        assert "ccx" in circuit.count_ops()
        assert Operator(circuit) == Operator(gate.definition)


@pytest.mark.parametrize(
    "gate",
    [library.MCPhaseGate(0.3, 200), library.MCXGate(200), library.MCXGate(400)],
    ids=lambda gate: f"{gate.name}_{gate.num_qubits}",
)
def test_the_gates_grow_in_proportion_to_the_controls(gate):
    unrolled = qiskit.transpile(definition_of(gate), basis_gates=BASIS, optimization_level=0)
    assert unrolled.count_ops()["cx"] < 125 * gate.num_ctrl_qubits


@pytest.mark.parametrize(
    ("gate", "has_map"),
    [
        (library.MCPhaseGate(Parameter("a"), 34, ctrl_state=5), False),
        (library.SXGate().control(34, annotated=False), False),
        (library.MCXGate(34), True),
        (library.MCMTGate(library.HGate(), 14, 3), True),
        (library.MCMTGate(library.XGate(), 14, 3, ctrl_state=2), False),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_it_takes_fewer_gates_than_its_definition_has_and_is_proved(gate, has_map):
    output, network = on_one_qpu(alone(gate), has_map=has_map)
    assert dqc.verify(alone(gate), output, network, method="proof").proved
    written = alone(gate).decompose(reps=8).count_ops()["cx"]
    assert output.count_ops()["cx"] < 0.7 * written


def test_the_users_synthesis_still_decides():
    config = HLSConfig(HalfAdder=["qft_d00"])
    circuit = alone(library.HalfAdderGate(3))
    theirs = qiskit.transpile(circuit, basis_gates=BASIS, hls_config=config, optimization_level=0)
    assert on_one_qpu(circuit, hls_config=config)[0].count_ops()["cx"] == theirs.count_ops()["cx"]
    assert on_one_qpu(circuit)[0].count_ops()["cx"] != theirs.count_ops()["cx"]


@pytest.mark.parametrize(
    "gate",
    [
        library.WeightedSumGate(3, [1, 2, 3]),
        library.WeightedSumGate(2).control(1, annotated=True),
        library.IntegerComparatorGate(30, 7 << 27),
        library.PiecewiseLinearPauliRotationsGate(30, [0, 5 << 27], [0.0, 1e-9], [0.1, 0.2]),
    ],
    ids=lambda gate: gate.name,
)
def test_a_gate_that_qiskit_cannot_synthesise_there_is_translated(gate):
    output, network = on_one_qpu(alone(gate))
    assert dqc.verify(alone(gate), output, network, method="proof").proved


@pytest.mark.parametrize("has_map", [False, True])
@pytest.mark.parametrize(
    "gate", [library.MCXGate(7, ctrl_state=5), library.OrGate(7)], ids=lambda gate: gate.name
)
def test_it_takes_an_idle_qubit_of_its_own_qpu_as_an_ancilla(gate, has_map):
    edges = list(permutations(range(10), 2)) if has_map else None
    large = dqc.QPU(10, 0, basis_gates=BASIS, coupling_map=edges)
    network, circuit = (
        dqc.Network([dqc.QPU(2, 0, basis_gates=BASIS), large], links=[]),
        QuantumCircuit(9),
    )
    # Qubit 0 is idle too, but may hold any state.
    circuit.append(gate, range(1, 9))
    output = dqc.transpile(circuit, plugin="dqc", network=network, optimization_level=0)
    check_equivalent(circuit, output, network)
    assert output.count_ops()["cx"] < on_one_qpu(circuit)[0].count_ops()["cx"] / 3
    program = dqc.distribute(circuit, network).programs()[1]
    assert program.count_ops()["cx"] == output.count_ops()["cx"]


def test_a_gate_with_an_unbound_angle_is_still_proved_beside_an_idle_qubit():
    circuit = alone(library.MCPhaseGate(Parameter("a"), 6))
    network = dqc.Network([dqc.QPU(8, 0, basis_gates=BASIS)])
    output = dqc.transpile(circuit, plugin="dqc", network=network, optimization_level=0)
    assert dqc.verify(circuit, output, network, method="proof").proved


def test_it_takes_no_qubit_of_another_qpu_nor_one_that_is_used_later():
    circuit = alone(library.MCXGate(7))
    full = on_one_qpu(circuit)[0].count_ops()["cx"]
    network = dqc.Network([dqc.QPU(8, 0, basis_gates=BASIS), dqc.QPU(4, 0)], links=[])
    assert dqc.distribute(circuit, network).programs()[0].count_ops()["cx"] == full
    result = dqc.distribute(circuit, dqc.Network([dqc.QPU(9, 0, basis_gates=BASIS)]))
    result.circuit.x(8)
    assert result.programs()[0].count_ops()["cx"] == full
