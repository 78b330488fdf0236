"""Outputs that copy functions and use ancillas must be proved, and damaged ones must not."""

from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, Gate, InverseModifier, Parameter, PowerModifier
from qiskit.circuit import library as gates
from qiskit.converters import circuit_to_dag, dag_to_circuit

from qiskit_dqc import QPU, Network, distribute, read_circuit, transpile, verify
from tests.proof.mutations import MUTATIONS, mutant
from tests.proof.test_outputs import BASES, assert_proved
from tests.support.coupling import line_qpu
from tests.support.sizes import slow
from tests.support.wide_gates import alone, custom_gate, random_network, random_wide_circuit


def output(circuit, network, basis=None):
    if basis is None:
        return distribute(circuit, network, optimization_level=0).circuit
    options = {"basis_gates": basis, "optimization_level": 0, "seed_transpiler": 0}
    return transpile(circuit, plugin="dqc", network=network, **options)


def under(base, controls, state=None):
    return base.control(controls, ctrl_state=state, annotated=True)


@pytest.fixture
def no_wide_definitions(monkeypatch):
    def refuse(gate):
        raise AssertionError(f"{gate.name} was defined")

    for kind in gates.MCXGate, gates.MCPhaseGate:
        monkeypatch.setattr(kind, "_define", refuse)


@pytest.mark.parametrize("qpus", [1, 2, 4])
@pytest.mark.usefixtures("no_wide_definitions")
def test_200_controls_are_proved_and_told_from_others_without_a_definition(qpus):
    state = 3**120
    circuit = alone(gates.MCXGate(200, ctrl_state=state))
    network = Network.all_to_all(max(qpus, 2), 201 // qpus + 2, 2)
    distributed = output(circuit, network)
    assert_proved(circuit, distributed, network)
    for other in gates.MCXGate(200, ctrl_state=state ^ 1 << 77), gates.MCPhaseGate(3, 200):
        assert verify(alone(other), distributed, network, method="proof").verdict == "undecided"


@pytest.mark.parametrize("seeds", [range(8), slow(range(8, 70))])
def test_random_mixes_in_either_order(seeds):
    for seed in seeds:
        width = [5, 6, 14][seed % 3]
        circuit = random_wide_circuit(seed, width, 1 + seed % 4, dynamic=seed % 5 == 0)
        network = random_network(seed, width)
        distributed = output(circuit, network)
        reordered = dag_to_circuit(circuit_to_dag(distributed))
        reordered._layout = distributed.layout
        for each in distributed, reordered:
            assert_proved(circuit, each, network)


ANGLE = Parameter("angle")
SPELLINGS = {
    "p": under(gates.PhaseGate(2 * ANGLE + 1), 9, 5),
    "rx": under(gates.RXGate(ANGLE), 9, 77),
    "u": under(gates.UGate(ANGLE, 0.2, -ANGLE), 9),
    "r": under(gates.RGate(0.3, ANGLE), 9),
    "inverse": AnnotatedOperation(under(custom_gate(), 9), [InverseModifier(), PowerModifier(2)]),
    "root": under(AnnotatedOperation(gates.HGate(), PowerModifier(0.5)), 9),
    "nested": under(gates.CUGate(0.1, 0.2, 0.3, 0.4), 9, 5),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_modifiers_and_unbound_angles(name):
    circuit, network = alone(SPELLINGS[name]), Network.all_to_all(3, 4, 2)
    distributed = output(circuit, network)
    assert_proved(circuit, distributed, network)
    other = QuantumCircuit(circuit.num_qubits)
    other.append(SPELLINGS[name], [*range(8), 9, 8, *range(10, circuit.num_qubits)])
    assert not verify(other, distributed, network, method="proof")


def test_a_matrix_under_many_controls_is_not_worked_out():
    circuit = alone(under(gates.UnitaryGate(gates.RGate(0.3, 0.4).to_matrix()), 14))
    network = Network.all_to_all(2, 15, 1)
    on_network = QuantumCircuit(network.num_qubits).compose(circuit)
    layouts = {"initial_layout": range(15), "final_layout": range(15)}
    assert_proved(circuit, on_network, network, **layouts)


def test_an_oracle_whose_cubes_are_factored():
    text = "(a & b & c & f) ^ (a & b & ~d & e) ^ (a & b & g & h) ^ (c & ~e & f & g & ~h)"
    network = Network.all_to_all(3, 4, 2)
    for gate in gates.PhaseOracleGate(text), gates.BitFlipOracleGate(text):
        assert_proved(alone(gate), output(alone(gate), network), network)


def test_gates_that_were_unrolled_beside_gates_that_were_not():
    circuit, network = QuantumCircuit(12), Network.all_to_all(2, 7, 2)
    circuit.mcx(list(range(11)), 11)
    circuit.append(under(custom_gate(), 3), range(5))
    circuit.mcp(0.3, [5, 1, 2, 3], 4)
    unrolled = circuit.decompose(["mcphase"])
    assert_proved(circuit, output(unrolled, network), network)


def test_a_gate_that_borrows_a_name_counts_as_qiskit_controls_it():
    false_x = Gate("x", 1, [])
    false_x.definition = alone(gates.HGate())
    body = alone(false_x).to_gate()
    network = Network.all_to_all(2, 4, 2)
    distributed = output(alone(under(gates.HGate(), 6)), network)
    assert_proved(alone(under(body, 6)), distributed, network)
    assert not verify(alone(body.control(6, annotated=False)), distributed, network, method="proof")


class WithMatrix(Gate):
    """Its definition is a CX, and its matrix that times a phase."""

    def __init__(self, phase):
        super().__init__("with_matrix", 2, [])
        self.phase, self.definition = phase, alone(gates.CXGate())

    def __array__(self, dtype=None, copy=None):
        return np.exp(1j * self.phase) * gates.CXGate().to_matrix()


def test_under_controls_the_phase_of_a_matrix_counts():
    network = Network.all_to_all(2, 6, 2)
    distributed = output(alone(gates.MCXGate(10)), network)
    assert_proved(alone(under(WithMatrix(0), 9)), distributed, network)
    assert not verify(alone(under(WithMatrix(0.1), 9)), distributed, network, method="proof")


def test_ancillas_of_the_user_stay_in_the_circuit():
    circuit, network = QuantumCircuit(7), Network.all_to_all(2, 7, 1)
    circuit.reset([4, 5])
    toffolis = [(0, 1, 4), (4, 2, 5)]
    for on in *toffolis, (5, 3, 6), *toffolis[::-1]:
        circuit.ccx(*on)
    circuit.mcx([0, 1, 2], 3)
    assert_proved(circuit, output(circuit, network), network)


def test_a_target_that_was_just_reset_is_no_ancilla():
    circuit, network = QuantumCircuit(12), Network.all_to_all(2, 7, 2)
    circuit.reset([0, 11])
    circuit.mcx(list(range(11)), 11)
    circuit.h(1)
    circuit.append(gates.MCMTGate(gates.HGate(), 2, 2), [1, 10, 2, 3])
    assert_proved(circuit, output(circuit, network), network)


def searching(width):
    """A comparison, then gates of each kind under shared controls."""
    circuit = alone(gates.IntegerComparatorGate(width - 1, 3**width % 2 ** (width - 1)))
    circuit.h(range(width))
    circuit.mcp(0.3, list(range(width - 1)), width - 1)
    circuit.sx(2)
    circuit.append(gates.MCMTGate(gates.UGate(0.2, 0.5, 0.9), width - 2, 2, 5), range(width))
    return circuit


@pytest.mark.parametrize("extension", ["qasm2", "qasm3", "qpy"])
def test_saved_outputs_also_after_a_dag(tmp_path, extension):
    circuit, network = searching(12), Network.all_to_all(3, 5, 2)
    result = distribute(circuit, network, optimization_level=0)
    result.save(path := tmp_path / f"out.{extension}")
    loaded = read_circuit(path)
    reordered = dag_to_circuit(circuit_to_dag(loaded))
    reordered._layout = loaded.layout
    for each in loaded, reordered:
        assert_proved(circuit, each, network)


@pytest.mark.parametrize("basis", [None, *BASES])
def test_ladders_that_were_routed_and_translated(basis):
    circuit, network = searching(14), Network([line_qpu(9, 2)] * 2)
    assert_proved(circuit, output(circuit, network, basis), network)


@pytest.mark.parametrize("base", [gates.XGate(), gates.PhaseGate(0.3), gates.RYGate(0.3)])
@pytest.mark.parametrize(("size", "basis"), [(2, BASES[2]), (3, BASES[0]), (4, None)])
def test_small_gates_without_ancillas_that_were_routed_and_translated(base, size, basis):
    circuit, network = alone(under(base, 2 * size - 1)), Network([line_qpu(size, 1)] * 2)
    assert_proved(circuit, output(circuit, network, basis), network)


def mutable_output(kind, seed):
    circuit = random_wide_circuit(seed, 6, 2, dynamic=kind == "dynamic")
    if kind in ("sums", "routed", "translated"):
        circuit = alone(gates.IntegerComparatorGate(5, 11 + 2 * seed % 8))
        circuit.append(under(gates.RYGate(0.4), 5, seed % 32), circuit.qubits[::-1])
    qpus = {"chain": [QPU(2, 2)] * 3, "full": [QPU(3, 1)] * 2, "routed": [line_qpu(4, 2)] * 2}
    network = Network(qpus.get(kind, [QPU(4, 2), QPU(3, 2)]))
    return (
        circuit,
        output(circuit, network, BASES[seed % 3] if kind == "translated" else None),
        network,
    )


@pytest.mark.parametrize(
    "kind", ["gates", "dynamic", "sums", "chain", "full", "routed", "translated"]
)
@pytest.mark.parametrize("seeds", [[2], slow(range(3, 12))])
def test_no_mutant_is_proved_unless_it_acts_like_the_original(kind, seeds):
    verdicts = Counter()
    for seed in seeds:
        original, distributed, network = mutable_output(kind, seed)
        assert_proved(original, distributed, network)
        rng = np.random.default_rng(seed)
        for mutation in MUTATIONS * (1 if len(seeds) == 1 else 6):
            changed = mutant(distributed, mutation, rng)
            report = verify(original, changed, network, method="proof")
            verdicts[report.verdict] += 1
            if report:
                simulated = verify(original, changed, network, method="statevector")
                assert simulated.verdict != "different", (mutation.__name__, seed, changed)
    assert verdicts["undecided"] > verdicts.total() / 4
