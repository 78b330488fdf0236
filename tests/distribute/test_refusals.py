import threading
from functools import partial

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import BoxOp, Gate
from qiskit.circuit.classical import expr
from qiskit.circuit.library import UnitaryGate
from qiskit.transpiler import TranspilerError

from qiskit_dqc import (
    QPU,
    BeamPartitionPass,
    DistributionError,
    Link,
    Network,
    StaticPartitionPass,
    distribute,
    transpile,
    verify,
)

NETWORK = Network.all_to_all(2, 2)


def triangle():
    circuit = QuantumCircuit(3)
    circuit.cz([0, 1, 2], [1, 2, 0])
    return circuit


def test_too_wide_a_circuit_gives_both_numbers():
    with pytest.raises(TranspilerError, match=r"has 5 qubits.*only 4 data qubits \(2 \+ 2\)"):
        distribute(QuantumCircuit(5), NETWORK)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "best"}, "method must be .* not 'best'"),
        ({"method": BeamPartitionPass(Network.line(3, 2))}, "another network"),
        ({"optimization_level": 4}, "optimization_level .* from 0 to 3, not 4"),
        ({"seed": -1}, "seed .* not -1"),
        ({"max_error": float("nan")}, "max_error .* not nan"),
        ({"initial_layout": [0, 1]}, "lists 2 qubits, but the circuit has 3"),
        ({"initial_layout": [0, 1, 1]}, "qubit 1 twice"),
        ({"initial_layout": [0, 1, 2]}, "communication qubit of QPU 0"),
        ({"initial_layout": [0, 1, 8]}, "qubits end at 7"),
        ({"initial_layout": [0, 1, 4.5]}, "not 4.5"),
        ({"initial_layout": {0: 0, 1: 1, 2: 4}}, "must list"),
        ({"initial_layout": {4, 0, 1}}, "must list"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(DistributionError, match=message):
        distribute(triangle(), NETWORK, **options)


def test_an_opaque_gate_runs_if_its_qubits_can_meet_and_is_named_if_not():
    circuit = QuantumCircuit(2)
    circuit.append(Gate("mystery", 2, []), [0, 1])
    assert distribute(circuit, Network.all_to_all(2, 1, 2)).circuit.count_ops()["mystery"] == 1
    with pytest.raises(DistributionError, match="'mystery' has no definition"):
        distribute(circuit, Network.all_to_all(2, 1, 1))


def test_a_relay_with_no_room_is_named():
    network = Network([QPU(1, 1), QPU(1, 1, name="hub"), QPU(1, 1)], [Link(0, 1), Link(1, 2)])
    with pytest.raises(DistributionError, match="QPU 'hub' has no room"):
        distribute(triangle(), network)


def test_definitions_that_double_are_refused_before_they_are_unrolled():
    gate = Gate("level", 1, [])
    for _ in range(40):
        definition = QuantumCircuit(1)
        definition.append(gate, [0])
        definition.append(gate, [0])
        gate = Gate("level", 1, [])
        gate.definition = definition
    with pytest.raises(DistributionError, match=r"unrolls to .* over the limit of 20,000,000"):
        distribute(definition, NETWORK)


def test_a_definition_that_holds_itself_is_refused():
    gate, circuit = Gate("again", 1, []), QuantumCircuit(1)
    circuit.append(gate, [0])
    gate.definition = circuit
    with pytest.raises(DistributionError, match="'again' is nested more than 100"):
        distribute(circuit, NETWORK)


@pytest.mark.parametrize("angle", [float("inf"), float("nan")])
@pytest.mark.parametrize("data", [2, 3])
def test_an_angle_that_is_no_number_is_refused(angle, data):
    circuit = triangle()
    circuit.crx(angle, 0, 1)
    with pytest.raises(DistributionError, match=f"'crx' has the angle {angle}"):
        distribute(circuit, Network.all_to_all(2, data))


@pytest.mark.parametrize("size", [1, 2])
@pytest.mark.parametrize("data", [2, 3])
def test_a_matrix_that_holds_no_numbers_is_refused(size, data):
    circuit = triangle()
    circuit.append(UnitaryGate(np.full((2**size,) * 2, np.nan), check_input=False), range(size))
    with pytest.raises(DistributionError, match=r"'unitary' holds \(nan"):
        distribute(circuit, Network.all_to_all(2, data))


def test_metadata_that_cannot_be_copied_is_named():
    circuit = triangle()
    circuit.metadata = {"run": 1, "guard": threading.Lock()}
    for call in distribute, partial(transpile, plugin="dqc"):
        with pytest.raises(DistributionError, match=r"metadata\['guard'\] cannot be copied"):
            call(circuit, network=NETWORK)


@pytest.mark.parametrize(
    ("call", "names"),
    [
        (
            partial(distribute, circuit=triangle(), network=NETWORK),
            ["method", "restore_layout", "measure_early", "seed", "optimization_level"],
        ),
        (
            partial(transpile, triangle(), plugin="dqc", network=NETWORK),
            ["method", "plugin", "restore_layout", "layout_method", "basis_gates"],
        ),
        (partial(transpile, triangle()), ["method", "max_error"]),
        (partial(verify, triangle(), triangle(), NETWORK), ["method"]),
        (partial(StaticPartitionPass, NETWORK), ["partitioner", "reuse_pairs"]),
    ],
)
def test_an_array_in_place_of_one_value_is_named(call, names):
    for name in names:
        with pytest.raises(DistributionError, match=name):
            call(**{name: np.array([1, 2])})


@pytest.mark.parametrize("value", [3, np.array(3)])
def test_one_value_in_place_of_a_list_is_named(value):
    for call, name in [
        (partial(distribute, network=NETWORK), "circuit"),
        (partial(distribute, triangle(), NETWORK), "initial_layout"),
        (partial(QPU, 2), "calibration"),
        (partial(QPU, 2), "basis_gates"),
        (Network, "qpus"),
    ]:
        with pytest.raises(DistributionError, match=name):
            call(**{name: value})


def test_a_store_outside_a_nested_register_is_refused():
    body, circuit = QuantumCircuit(1, 2), QuantumCircuit(2, 3)
    body.store(expr.index(body.cregs[0], 3), True)
    circuit.append(BoxOp(body), [0], [2, 0])
    with pytest.raises(DistributionError, match=r"bit 3 of its register 'c', which has only 2"):
        distribute(circuit, Network.line(2, 1))
