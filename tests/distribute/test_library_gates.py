"""Library gates that get a definition of ours, and that `verify` reads by their meaning."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, library
from qiskit.quantum_info import Operator

from qiskit_dqc import DistributionError, Network, distribute, verify
from qiskit_dqc._circuits.definitions import alone, definition_of
from qiskit_dqc._verify.meanings import meaning_of


def network_for(circuit, qpus=2):
    data = math.ceil(circuit.num_qubits / qpus) + 1
    return Network.all_to_all(qpus, data_qubits=data, comm_qubits=2)


def proved(circuit, qpus=2, **options):
    network = network_for(circuit, qpus)
    result = distribute(circuit, network, **options)
    report = verify(circuit, result.circuit, network, method="proof")
    assert report.proved, str(report)
    return result


def flips(circuit, number):
    """Whether a circuit of controlled X gates flips its last qubit for this number."""
    total = 0
    for item in circuit.data:
        bits = [number >> circuit.find_bit(qubit).index & 1 for qubit in item.qubits[:-1]]
        state = getattr(item.operation, "ctrl_state", 0)
        total += sum(bit << i for i, bit in enumerate(bits)) == state
    assert total <= 1, "The cubes overlap."
    return bool(total)


@pytest.mark.parametrize("geq", [True, False])
@pytest.mark.parametrize("define", [definition_of, meaning_of])
def test_a_comparator_does_what_qiskits_definition_does(define, geq):
    for size, values in (1, range(3)), (3, [*range(-1, 10), 2.5, 0.2, 7.5, np.int64(5)]):
        for value in values:
            gate = library.IntegerComparatorGate(size, value, geq)
            assert Operator(define(gate)) == Operator(gate.definition), value


@pytest.mark.parametrize("geq", [True, False])
@pytest.mark.parametrize("define", [definition_of, meaning_of])
def test_a_wide_comparator_is_right_on_both_sides_of_each_bit(define, geq):
    value = 3**44 << 2
    circuit = define(library.IntegerComparatorGate(72, value, geq))
    assert len(circuit) <= 72
    for number in [value, value - 1, *(value ^ 1 << bit for bit in range(72))]:
        assert flips(circuit, number) == ((number >= value) == geq)


def test_a_comparator_takes_fewer_pairs_than_as_qiskit_writes_it():
    circuit = alone(library.IntegerComparatorGate(6, 22))
    as_written = distribute(circuit, network_for(circuit, 4), method="static")
    assert 5 * proved(circuit, 4).epr_pairs < as_written.epr_pairs


def test_the_papers_methods_keep_qiskits_definition_and_are_proved():
    circuit = alone(library.IntegerComparatorGate(4, 7))
    pairs = proved(circuit, method="static").epr_pairs
    assert pairs == proved(circuit.decompose(), method="static").epr_pairs


@pytest.mark.parametrize("method", ["beam", "static"])
def test_a_wide_comparator_is_never_defined_by_qiskit(method, monkeypatch):
    monkeypatch.delattr(library.IntegerComparatorGate, "_define")
    circuit = alone(library.IntegerComparatorGate(30, 5 << 27))
    circuit.append(circuit.data[0].operation.inverse(annotated=True), circuit.qubits)
    proved(circuit, method=method)


def test_a_comparison_with_another_value_is_refuted():
    circuit = alone(library.IntegerComparatorGate(4, 7))
    network = network_for(circuit)
    output = distribute(alone(library.IntegerComparatorGate(4, 6)), network).circuit
    assert verify(circuit, output, network).verdict == "different"


@pytest.mark.parametrize("value", [math.nan, Parameter("a"), "7"])
def test_a_comparison_with_no_number_is_refused(value):
    circuit = QuantumCircuit(5)
    circuit.append(library.IntegerComparatorGate(4, value), range(5))
    with pytest.raises(DistributionError, match="give it a real number"):
        distribute(circuit, network_for(circuit))
