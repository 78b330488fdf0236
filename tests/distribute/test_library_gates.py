"""Library gates that get a definition of ours, and that `verify` reads by their meaning."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, library
from qiskit.quantum_info import Operator, Statevector, random_statevector, random_unitary
from qiskit.synthesis import multiplier_qft_r17, synth_weighted_sum_carry

from qiskit_dqc import DistributionError, Network, distribute, verify
from qiskit_dqc._circuits.definitions import alone, definition_of
from qiskit_dqc._verify.definitions import CheckedDefinitions
from qiskit_dqc._verify.meanings import meaning_of
from tests.support.checks import checked, data_slots


def network_for(circuit, qpus=2):
    data = math.ceil(circuit.num_qubits / qpus) + 1
    return Network.all_to_all(qpus, data_qubits=data, comm_qubits=2)


def proved(circuit, network=None, **options):
    network = network or network_for(circuit)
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
    assert 5 * proved(circuit, network_for(circuit, 4)).epr_pairs < as_written.epr_pairs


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
    output = distribute(QuantumCircuit(5), network_for(circuit)).circuit
    assert verify(circuit, output, network_for(circuit)).verdict == "undecided"


def random_formula(rng, depth):
    if not depth:
        return f"{'~' * rng.integers(2)}x{rng.integers(5)}"
    left, right = (random_formula(rng, rng.integers(depth // 2, depth)) for _ in "ab")
    return f"({rng.choice(['', '~', 'not '])}({left} {rng.choice([*'&|^'])} {right}))"


def clauses(size, count, inner, outer, length=3):
    rng = np.random.default_rng(0)
    terms = (
        inner.join(f"{'~' * rng.integers(2)}x{q}" for q in rng.permutation(size)[:length])
        for _ in range(count)
    )
    return outer.join(f"({term})" for term in terms)


def small_gates():
    rng, pieces = np.random.default_rng(1), [[0.1, 0.2, -0.3], [0.4, 0.5], [1, -2, 3]]
    formulas = ["a", "~a", "a | ~a", "a & ~a", *(random_formula(rng, 4) for _ in range(12))]
    yield from map(library.PhaseOracleGate, formulas)
    yield from map(library.BitFlipOracleGate, formulas)
    yield library.PhaseOracleGate("a & ~b | c", var_order=["c", "a", "b"])
    for size in 1, 2, 3, 4:
        yield from (library.HalfAdderGate(size), library.ModularAdderGate(size))
    yield from (library.MultiplierGate(*sizes) for sizes in [(1,), (2,), (2, 3), (3, 3)])
    for basis in "XYZ":
        yield library.PolynomialPauliRotationsGate(3, [0.3, -0.2, 0, 0.7, 0.01], basis)
        yield library.PiecewisePolynomialPauliRotationsGate(3, [0, 2, 5], pieces, basis)
    yield library.PiecewisePolynomialPauliRotationsGate(3, [1, 3.5, 6, 8], pieces)
    yield library.PiecewisePolynomialPauliRotationsGate(2, [0], pieces[:1])


def reference_for(gate):
    """Qiskit 2.1 cannot define an oracle that always holds, nor a product with few bits."""
    if isinstance(gate, library.MultiplierGate):
        return multiplier_qft_r17(gate.num_state_qubits, gate.num_result_qubits)
    if (formula := getattr(gate, "boolean_expression", None)) is None:
        return gate.definition
    size = formula.num_bits
    holds = np.array([formula.simulate(f"{x:0{size}b}"[::-1]) for x in range(2**size)], int)
    if isinstance(gate, library.PhaseOracleGate):
        return Operator(np.diag(1 - 2 * holds))
    return Operator(np.kron(np.eye(2), np.diag(1 - holds)) + np.kron(1 - np.eye(2), np.diag(holds)))


def test_each_definition_and_each_meaning_does_what_qiskit_says():
    for gate in small_gates():
        state = random_statevector(2**gate.num_qubits, seed=0)
        wanted = state.copy().evolve(reference_for(gate))
        assert state.copy().evolve(definition_of(gate)) == wanted, gate
        assert state.copy().evolve(meaning_of(gate)) == wanted, gate


def test_each_meaning_comes_to_the_gates_of_the_definition():
    for gate in small_gates():
        if not isinstance(gate, library.PiecewisePolynomialPauliRotationsGate):
            assert meaning_of(gate) == definition_of(gate), gate


@pytest.mark.parametrize("weights", [[3, 0, 2], [1], [0, 0], [2.7, 1.2, 1], [5, 6]])
@pytest.mark.parametrize("define", [definition_of, meaning_of])
def test_a_weighted_sum_adds_to_any_number_as_qiskits_synthesis_does(define, weights):
    gate = library.WeightedSumGate(len(weights), weights)
    theirs, state = synth_weighted_sum_carry(gate), random_statevector(2**gate.num_qubits, seed=0)
    zeros = Statevector.from_int(0, 2 ** (theirs.num_qubits - gate.num_qubits))
    wanted = Statevector(np.kron(zeros.data, state.data)).evolve(theirs)
    assert np.allclose(np.kron(zeros.data, state.evolve(define(gate)).data), wanted.data)


@pytest.mark.parametrize("method", ["beam", "window"])
def test_a_weighted_sum_is_distributed(method):
    circuit = alone(library.WeightedSumGate(3, [1, 2, 3]))
    checked(circuit, network_for(circuit), method=method)


def test_a_product_with_few_bits_is_distributed():
    proved(alone(library.MultiplierGate(2, 3)), optimization_level=0)


@pytest.mark.parametrize("weights", [[4, -1], [1, 2, 3]])
def test_weights_without_a_meaning_are_refused(weights):
    circuit = alone(library.WeightedSumGate(2, weights))
    with pytest.raises(DistributionError, match="none below 0"):
        distribute(circuit, network_for(circuit))


def test_a_matrix_under_annotated_controls_has_their_states_and_powers():
    gate = library.UnitaryGate(random_unitary(4, seed=0)).control(2, ctrl_state=1, annotated=True)
    gate = gate.power(-2, annotated=True).control(1, ctrl_state=0, annotated=True).inverse()
    assert Operator(definition_of(gate)) == Operator(gate)
    assert Operator(CheckedDefinitions().synthesis(gate)) == Operator(gate)


@pytest.mark.parametrize(
    ("gate", "most_pairs"),
    [
        (library.HalfAdderGate(20), 2),
        (library.ModularAdderGate(8), 2),
        (library.PolynomialPauliRotationsGate(11, [0.1, 0.02, 0.003, 1e-4]), 12),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_gate_takes_at_most_half_the_pairs_of_qiskits_definition(gate, most_pairs):
    as_written = distribute(gate.definition, network_for(gate), resynthesize=False)
    assert proved(alone(gate)).epr_pairs <= min(most_pairs, as_written.epr_pairs / 2)


@pytest.mark.parametrize(
    "gate",
    [
        library.PhaseOracleGate(clauses(60, 12, "&", "^", 5)),
        library.BitFlipOracleGate(clauses(60, 3, "|", "&", 15)),
        library.PolynomialPauliRotationsGate(40, [0.1, 1e-12]),
        library.UnitaryGate(random_unitary(2, seed=0)).control(22, annotated=True),
    ],
    ids=lambda gate: gate.name,
)
def test_a_gate_that_qiskit_could_not_define_in_a_day_is_proved(gate):
    assert gate.num_qubits > 22
    proved(alone(gate), optimization_level=0)


def test_an_oracle_has_a_gate_for_each_term_of_its_expression():
    gate = library.BitFlipOracleGate("(a & b) ^ (c & ~d) ^ (e & f) ^ (g & h)")
    assert len(definition_of(gate)) == 4 < len(gate.definition) / 4


def test_qiskits_definition_is_tried_too_and_kept_if_it_is_cheaper():
    gate = library.HalfAdderGate(4)
    network = Network.line(3, data_qubits=3)
    slots = np.random.default_rng(4).permutation(data_slots(network)).tolist()
    ours, theirs, best = (
        proved(each, network, initial_layout=slots, optimization_level=0).epr_pairs
        for each in (definition_of(gate), gate.definition, alone(gate))
    )
    assert best == theirs < ours


def test_a_formula_with_few_solutions_is_found_by_its_table():
    gate = library.PhaseOracleGate(clauses(18, 66, "|", "&"))
    assert 0 < len(definition_of(gate)) < 100
    assert definition_of(gate) == meaning_of(gate)


def test_a_formula_with_too_many_terms_is_refused():
    circuit = alone(library.PhaseOracleGate(clauses(60, 40, "|", "&")))
    with pytest.raises(DistributionError, match="compute its parts into ancillas"):
        distribute(circuit, network_for(circuit))


def test_an_expression_that_is_no_formula_is_refused():
    circuit = alone(library.PhaseOracleGate("a + b + c + d"))
    with pytest.raises(DistributionError, match="no formula"):
        distribute(circuit, network_for(circuit))
