"""Gates with many controls take one pair for each further QPU."""

import logging
import math

import numpy as np
import pytest
import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    ControlledGate,
    ControlModifier,
    Gate,
    InverseModifier,
    Parameter,
    PowerModifier,
    library,
)
from qiskit.quantum_info import random_unitary
from qiskit.transpiler.passes import HLSConfig

from benchmarks.circuits import benchmark_network
from benchmarks.whole import BASIS, count_cx, grover_search
from qiskit_dqc import QPU, DistributionError, Link, Network, distribute, transpile, verify
from qiskit_dqc._compiler.objectives.pairs import FewestPairs
from tests.support.checks import checked, first_slots
from tests.support.verifying import check_equivalent
from tests.support.wide_gates import alone, custom_gate, random_network, random_wide_circuit

GATES = {
    "x": lambda n: library.MCXGate(n - 1),
    "open x": lambda n: library.MCXGate(n - 1, ctrl_state=5),
    "phase": lambda n: library.MCPhaseGate(0.3, n - 1),
    "z": lambda n: library.ZGate().control(n - 1, annotated=True),
    "ry": lambda n: library.RYGate(0.3).control(n - 1, annotated=False),
    "annotated u": lambda n: library.UGate(1, 2, 3).control(n - 1, ctrl_state=2, annotated=True),
    "matrix": lambda n: AnnotatedOperation(
        library.UnitaryGate(random_unitary(2, seed=1)), ControlModifier(n - 1)
    ),
    "two targets": lambda n: library.MCMTGate(library.HGate(), n - 2, 2, ctrl_state=1),
    "swap": lambda n: library.SwapGate().control(n - 2, annotated=True),
    "own": lambda n: custom_gate().control(n - 2, annotated=True),
    "and": lambda n: library.AndGate(n - 1),
    "or": lambda n: library.OrGate(n - 1),
    "comparator": lambda n: library.IntegerComparatorGate(n - 1, 2 ** (n - 1) * 3 // 5 | 1),
}


def proved(circuit, network, **options):
    """For circuits that are too wide to simulate quickly."""
    result = distribute(circuit, network, **options)
    report = verify(circuit, result.circuit, network, method="proof")
    assert report.proved, str(report)
    assert result.circuit.count_ops().get("epr", 0) <= result.epr_pairs
    return result


def copies_functions(result):
    return any(operation.name == "function" for operation in result.plan.operations)


@pytest.mark.parametrize("name", GATES)
def test_one_pair_joins_two_full_qpus_with_one_communication_qubit(name):
    assert checked(alone(GATES[name](6)), Network.all_to_all(2, 3, 1)).epr_pairs == 1


@pytest.mark.parametrize("name", GATES)
@pytest.mark.parametrize(("qpus", "data", "comm"), [(2, 13, 2), (4, 6, 2), (4, 7, 1), (6, 4, 2)])
def test_each_further_qpu_takes_one_pair(name, qpus, data, comm):
    assert (
        proved(alone(GATES[name](24)), Network.all_to_all(qpus, data, comm)).epr_pairs == qpus - 1
    )


@pytest.mark.parametrize(
    "gate",
    [
        library.CRYGate(0.3).control(4, annotated=False),
        library.SGate()
        .control(2, ctrl_state=1, annotated=False)
        .control(3, ctrl_state=6, annotated=False),
    ],
    ids=["once", "twice"],
)
def test_further_controls_on_a_controlled_gate(gate):
    assert checked(alone(gate), Network.all_to_all(2, 3, 1)).epr_pairs == 1


def test_reading_a_controlled_gate_builds_no_definition_of_its_parts():
    gate = library.ZGate().control(39, annotated=False)
    circuit = QuantumCircuit(40)
    circuit.append(gate, circuit.qubits, copy=False)
    assert proved(circuit, Network.all_to_all(2, 20)).epr_pairs == 1
    wide = [item.operation for item in gate.definition.data if len(item.qubits) > 1]
    assert [each._definition for each in wide] == [None]


@pytest.mark.parametrize("base", [library.XGate(), library.ZGate(), library.HGate()])
def test_many_targets_share_their_work_without_an_ancilla(base):
    circuit, network = (
        alone(library.MCMTGate(base, 18, 6, ctrl_state=5)),
        Network.all_to_all(2, 12, 1),
    )
    assert proved(circuit, network).epr_pairs == 1
    ours = transpile(circuit, plugin="dqc", network=network, basis_gates=BASIS)
    assert count_cx(ours) <= 3 * count_cx(qiskit.transpile(circuit, basis_gates=BASIS))


@pytest.mark.parametrize("options", [{"preserve_distance": True}, {"method": "static"}, {}])
def test_translation_takes_an_ancilla_only_where_gates_may_change(options):
    circuit, network = alone(library.MCXGate(7)), Network.all_to_all(2, 8)
    native = transpile(circuit, plugin="dqc", network=network, basis_gates=BASIS, **options)
    assert len({qubit for item in native.data for qubit in item.qubits}) == 8 + (not options)


def test_a_toffoli_on_full_qpus_takes_one_pair():
    assert checked(alone(library.CCXGate()), Network([QPU(2, 1), QPU(1, 1)])).epr_pairs == 1


@pytest.mark.parametrize("comm", [1, 2])
def test_hundreds_of_controls_never_need_the_definition(comm):
    gate = library.MCPhaseGate(0.3, 199)
    circuit = QuantumCircuit(200)
    circuit.append(gate, circuit.qubits, copy=False)
    assert proved(circuit, Network.all_to_all(2, 100, comm)).epr_pairs == 1
    assert gate._definition is None


@pytest.mark.parametrize(
    ("network", "pairs"),
    [
        (Network.line(4, 4, 2), 3),
        (Network.line(4, 5, 1), 3),
        (Network([QPU(8, 1), QPU(0, 2), QPU(8, 1)], [Link(0, 1), Link(1, 2)]), 2),
        (Network.all_to_all(5, 4, 1), 4),
    ],
    ids=["full line", "line with spare data qubits", "relay", "room from a further QPU"],
)
def test_a_function_is_passed_on(network, pairs):
    assert proved(alone(library.MCXGate(15)), network).epr_pairs == pairs


def test_with_no_room_to_pass_a_function_on_the_gate_is_taken_apart():
    network = Network.all_to_all(3, 4, 1)
    assert not copies_functions(proved(alone(library.MCXGate(11)), network, optimization_level=0))


def test_the_homes_keep_each_gate_on_few_qpus():
    circuit = QuantumCircuit(24)
    for first in 0, 1:
        circuit.mcx(list(range(first, 22, 2)), 22 + first)
    assert proved(circuit, Network.all_to_all(4, 6, 2)).epr_pairs == 2


def test_a_given_layout_costs_its_own_qpus():
    network = Network.all_to_all(4, 8, 2)
    layout = first_slots(network, [qubit % 4 for qubit in range(16)])
    assert proved(alone(library.MCXGate(15)), network, initial_layout=layout).epr_pairs == 3


@pytest.mark.parametrize(
    ("between", "pairs"),
    [
        (lambda circuit: None, 1),
        (lambda circuit: (circuit.h(4), circuit.cx(4, 5), circuit.rzz(0.3, 4, 5)), 1),
        (lambda circuit: (circuit.t(0), circuit.cz(0, 1), circuit.x(1), circuit.x(1)), 1),
        (lambda circuit: circuit.h(3), 1),
        (lambda circuit: circuit.h(0), 2),
        (lambda circuit: circuit.cx(2, 0), 2),
    ],
    ids=["nothing", "targets", "phases", "near control", "far control", "far target"],
)
def test_a_copy_serves_several_gates_while_its_qubits_keep_their_values(between, pairs):
    circuit, network = QuantumCircuit(6), Network.all_to_all(2, 3, 1)
    circuit.mcx([0, 1, 2, 3], 4)
    between(circuit)
    circuit.append(library.RYGate(0.3).control(4, annotated=True), [0, 1, 2, 3, 5])
    layout = first_slots(network, [0, 0, 0, 1, 1, 1])
    assert checked(circuit, network, initial_layout=layout).epr_pairs == pairs


def test_a_small_term_does_not_pass_a_gate_on_its_control():
    circuit = QuantumCircuit(7)
    circuit.cx(5, 6)
    circuit.mcx([0, 1, 2, 3, 4], 6)
    circuit.h(5)
    circuit.mcx([0, 1, 2, 3, 4, 5], 6)
    assert copies_functions(checked(circuit, Network.all_to_all(2, 4, 1)))


def test_targets_on_several_qpus_get_the_whole_and():
    gate = library.MCMTGate(library.XGate(), 8, 8)
    assert proved(alone(gate), Network.all_to_all(4, 4, 2)).epr_pairs == 3


def test_terms_that_agree_on_one_qpu_share_a_pair():
    circuit, network = QuantumCircuit(8), Network.all_to_all(2, 4, 2)
    for far in [0, 1], [1, 2], [0, 2, 3]:
        circuit.append(library.ZGate().control(len(far) + 2, annotated=True), [*far, 5, 6, 7])
    layout = first_slots(network, [0] * 4 + [1] * 4)
    assert proved(circuit, network, initial_layout=layout).epr_pairs == 1


def test_a_sum_that_needs_too_many_copies_at_once_is_split():
    circuit, network = alone(library.IntegerComparatorGate(7, 85)), Network.all_to_all(4, 2, 2)
    layout = first_slots(network, [0, 1, 2, 0, 1, 2, 3, 3])
    assert copies_functions(proved(circuit, network, initial_layout=layout))


def test_grover_takes_two_pairs_a_round():
    assert proved(grover_search(16, 3), benchmark_network(16, 2)).epr_pairs == 6


def test_gates_gain_inside_other_gates_and_control_flow():
    inner = alone(library.MCXGate(5))
    circuit = QuantumCircuit(6, 1)
    circuit.append(inner.to_gate(), range(6))
    circuit.measure(0, 0)
    with circuit.for_loop(range(2)), circuit.if_test((0, 1)):
        circuit.mcp(0.3, list(range(5)), 5)
    assert checked(circuit, Network.all_to_all(2, 3, 1)).epr_pairs == 2


@pytest.mark.parametrize(
    "modifiers",
    [
        [InverseModifier(), ControlModifier(4, 3)],
        [ControlModifier(1, 0), PowerModifier(-2), ControlModifier(3, 6)],
        [ControlModifier(4), PowerModifier(0.5)],
    ],
)
def test_modifiers_apply_in_their_order(modifiers):
    circuit = alone(AnnotatedOperation(library.XXPlusYYGate(0.3, 0.8), modifiers))
    assert checked(circuit, Network.all_to_all(2, 3, 1)).epr_pairs == 1


def test_a_gate_and_its_inverse_leave_nothing():
    circuit = alone(library.MCXGate(11))
    circuit.mcx(list(range(11))[::-1], 11)
    assert proved(circuit, Network.all_to_all(2, 6, 1)).circuit.size() == 0


def test_a_power_of_zero_leaves_nothing():
    gate = AnnotatedOperation(library.SGate(), [ControlModifier(11), PowerModifier(0)])
    assert distribute(alone(gate), Network.all_to_all(2, 6, 1)).circuit.size() == 0


@pytest.mark.parametrize("comm", [1, 2])
def test_angles_stay_unbound(comm):
    angle, network = Parameter("angle"), Network.all_to_all(2, 3, comm)
    circuit = alone(library.RYGate(angle).control(5, annotated=True))
    circuit.mcp(2 * angle, list(range(5)), 5)
    result = checked(circuit, network)
    bound = (each.assign_parameters([0.7]) for each in (circuit, result.circuit))
    check_equivalent(*bound, network)
    assert result.epr_pairs == 1


def test_a_controlled_gate_with_another_definition_keeps_that():
    definition = QuantumCircuit(6)
    definition.cx(0, 5)
    gate = ControlledGate("c5x", 6, [], None, 5, definition, base_gate=library.XGate())
    result = checked(alone(gate), Network.all_to_all(2, 3, 1))
    assert result.circuit.count_ops() == {"cx": 1}


def test_an_opaque_base_is_refused_by_its_name():
    gate = AnnotatedOperation(Gate("mystery", 1, []), ControlModifier(11))
    with pytest.raises(DistributionError, match="mystery"):
        distribute(alone(gate), Network.all_to_all(2, 6))


@pytest.mark.parametrize(
    "options",
    [{"method": "static"}, {"method": "window"}, {"method": "qft"}, {"preserve_distance": True}],
)
def test_some_methods_keep_the_gates_as_written(options):
    result = proved(alone(library.MCXGate(5)), Network.all_to_all(2, 3, 1), **options)
    assert not copies_functions(result)
    assert result.epr_pairs > 1


def test_a_configured_synthesis_decides():
    arguments = {"plugin": "dqc", "network": Network.all_to_all(2, 3, 1), "optimization_level": 1}
    config, circuit = HLSConfig(mcx=["gray_code"]), alone(library.MCXGate(5))
    assert transpile(circuit, **arguments).count_ops()["epr"] == 1
    assert transpile(circuit, hls_config=config, **arguments).count_ops()["epr"] > 1


@pytest.mark.parametrize(
    ("label", "options", "is_kept"),
    [(None, {}, False), ("noisy", {}, True), (None, {"resynthesize": False}, True)],
)
def test_a_local_gate_takes_an_ancilla_unless_it_is_to_be_kept(label, options, is_kept):
    circuit = QuantumCircuit(8)
    circuit.append(library.MCXGate(5, label=label), range(6))
    result = proved(circuit, Network.all_to_all(2, 6), **options)
    assert result.epr_pairs == 0
    assert result.circuit.count_ops() == ({"mcx": 1} if is_kept else {"rccx": 6, "x": 4, "ccx": 1})


def test_the_gates_as_written_win_where_they_are_cheaper():
    """One copy of the target, along X, serves both gates across the barrier."""
    circuit, network = QuantumCircuit(4), Network([QPU(3, 2), QPU(1, 2)])
    circuit.mcx([0, 1, 2], 3)
    circuit.barrier()
    circuit.h(0)
    circuit.mcx([0, 1, 2], 3)
    result = checked(circuit, network, initial_layout=[0, 1, 2, 5], restore_layout=True)
    assert (result.epr_pairs, result.circuit.count_ops()["mcx"]) == (1, 2)


def test_copies_of_functions_do_not_displace_cheaper_rebuilt_gates(monkeypatch):
    circuits, network = [], Network.all_to_all(2, 3, 1)
    for seed in range(8):
        rng, circuit = np.random.default_rng(seed), QuantumCircuit(6)
        for _ in range(12):
            circuit.rzz(0.3, *rng.permutation(6)[:2].tolist())
        circuit.rx(0.2, range(6))
        circuit.mcx([0, 1, 2], 3)
        for _ in range(12):
            circuit.cx(*rng.permutation(6)[:2].tolist())
        circuits.append(circuit)
    found = distribute(circuits, network)
    monkeypatch.setattr(FewestPairs, "_with_function_copies", lambda _, __, plans: list(plans))
    for result, without in zip(found, distribute(circuits, network), strict=True):
        assert result.epr_pairs <= without.epr_pairs


def test_early_measurements_keep_the_gain():
    circuit = alone(library.MCXGate(5))
    circuit.h(range(6))
    circuit.measure_all()
    assert checked(circuit, Network.all_to_all(2, 3, 1), measure_early=True).epr_pairs == 1


@pytest.mark.parametrize(("qpus", "data", "comm"), [(2, 12, 1), (2, 13, 2), (4, 6, 2), (4, 7, 2)])
@pytest.mark.parametrize(
    "gate",
    [GATES[name](24) for name in ("x", "phase", "ry")]
    + [library.MCMTGate(library.XGate(), 12, 12)],
    ids=["x", "phase", "ry", "many targets"],
)
def test_local_gates_stay_near_those_for_one_qpu(gate, qpus, data, comm):
    network, circuit = Network.all_to_all(qpus, data, comm), alone(gate)
    ours = transpile(
        circuit, plugin="dqc", network=network, basis_gates=BASIS, optimization_level=1
    )
    assert count_cx(ours) <= 3 * count_cx(qiskit.transpile(circuit, basis_gates=BASIS))


def test_an_ancilla_is_clean_before_routing_reuses_its_qubit():
    network = Network([QPU(3, 2, coupling_map=[(q, q + 1) for q in range(4)])] * 2)
    circuit = alone(library.MCXGate(4))
    result = distribute(circuit, network)
    check_equivalent(circuit, result.circuit, network, must_prove=False)
    assert result.epr_pairs == 1


def test_budgets_are_kept():
    links = [Link(0, 1, max_pairs=1), Link(0, 2, max_pairs=1), Link(1, 2, max_pairs=1)]
    circuit = alone(library.MCXGate(11))
    assert proved(circuit, Network([QPU(4)] * 3, links)).epr_pairs == 2


def test_a_budget_that_functions_break_starts_the_compile_again(caplog):
    circuit, network = alone(library.MCXGate(9)), Network([QPU(5)] * 2, [Link(0, 1, max_pairs=1)])
    circuit.h(range(10))
    circuit.mcx(list(range(9)), 9)
    with (
        caplog.at_level(logging.INFO, "qiskit_dqc"),
        pytest.raises(DistributionError, match="max_pairs"),
    ):
        distribute(circuit, network, optimization_level=0)
    assert "without copies of functions" in caplog.text


def test_other_copies_make_way_and_come_back():
    circuit, network = QuantumCircuit(12), Network([QPU(6, 1), QPU(6, 1)])
    circuit.cp(0.3, 0, [6, 7, 8])
    circuit.mcx([1, 2, 3, 4, 5, 7, 8, 9, 10], 6)
    circuit.cp(0.3, 0, [6, 7, 8])
    result = proved(circuit, network, initial_layout=first_slots(network, [0] * 6 + [1] * 6))
    assert result.epr_pairs == 3


def check_random_circuit(seed):
    rng = np.random.default_rng(seed)
    width = int(rng.integers(5, 7))
    circuit = random_wide_circuit(seed, width, int(rng.integers(1, 5)), dynamic=seed % 4 == 3)
    network, options = random_network(seed, width), {"restore_layout": seed % 5 == 0}
    if seed % 3 == 1:
        links = [
            Link(e.a, e.b, cost=rng.integers(1, 5), rate=rng.integers(1, 4)) for e in network.links
        ]
        network, options["objective"] = Network(network.qpus, links), ["pairs", "time"][seed % 2]
    try:
        as_parts = distribute(circuit, network, method="qft", optimization_level=1, **options).cost
    except DistributionError:
        as_parts = math.inf
    result = checked(circuit, network, optimization_level=1, **options)
    assert result.cost <= as_parts or not network_is_uniform(network)


def network_is_uniform(network):
    count = len(network.qpus)
    return len(network.links) == count * (count - 1) // 2 and not network.links[0].rate


@pytest.mark.parametrize("seed", range(24))
def test_random_circuits_are_right_and_never_dearer(seed):
    check_random_circuit(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24, 200))
def test_many_random_circuits(seed):
    check_random_circuit(seed)
