"""`qiskit_dqc.transpile` and its arguments."""

import pytest
import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import QFTGate, efficient_su2, quantum_volume
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import Layout
from qiskit.transpiler.passes import HLSConfig
from qiskit_aer import AerSimulator

from qiskit_dqc import (
    QPU,
    BeamPartitionPass,
    DistributedBackend,
    DistributionError,
    Network,
    distribute,
    transpile,
    verify,
)
from qiskit_dqc._network.target import network_target
from tests.support.coupling import leaves
from tests.support.targets import foreign_instructions, unlike_qpus
from tests.support.versions import needs_variable_counters

NETWORK = Network.line(2, 2)
PROTOCOL = {"epr", "measure", "reset", "if_else"}


def swapping():
    circuit = QuantumCircuit(4)
    circuit.h(0)
    circuit.swap(0, 2)
    circuit.swap(2, 1)
    circuit.ccx(0, 1, 3)
    circuit.cry(0.3, 3, 2)
    return circuit


def dqc(circuit, *args, **options):
    return transpile(circuit, *args, **{"plugin": "dqc", "network": NETWORK, **options})


def test_without_the_plugin_it_is_qiskits():
    arguments = (swapping(), None, ["u", "cx"])
    assert transpile(*arguments, seed_transpiler=1) == qiskit.transpile(
        *arguments, seed_transpiler=1
    )


@pytest.mark.parametrize("level", range(4))
def test_without_basis_gates_the_users_gates_stay(level):
    out = dqc(swapping(), optimization_level=level)
    assert out.count_ops()["ccx"] == 1
    assert verify(swapping(), out, NETWORK)


@pytest.mark.parametrize(
    "options", [{}, {"basis_gates": ["u", "cx"], "optimization_method": "dqc"}]
)
def test_small_rotations_stay_and_inverses_cancel(options):
    circuit = QuantumCircuit(2)
    circuit.rzz(1e-7, 0, 1)
    circuit.barrier()
    circuit.cx([0, 0], [1, 1])
    kept = dqc(circuit, optimization_level=3, **options).count_ops()
    assert kept == ({"u": 1, "cx": 2, "barrier": 1} if options else {"rzz": 1, "barrier": 1})


def test_the_level_and_the_seed_reach_the_planner():
    circuit, network = quantum_volume(10, seed=1), Network.line(2, 6)
    starts = set()
    for level, seed in (0, 0), (0, 5), (1, 5):
        out = dqc(circuit, network=network, optimization_level=level, seed_transpiler=seed)
        result = distribute(circuit, network, optimization_level=level, seed=seed)
        assert out.count_ops()["epr"] == result.epr_pairs
        assert out.layout.final_index_layout() == result.final_layout
        starts.add(tuple(result.final_layout))
    assert len(starts) > 1


def test_a_list_comes_back_as_a_list_with_its_names():
    outs = dqc([swapping(), QuantumCircuit(1)], output_name=["first", "second"], num_processes=1)
    assert [(out.name, out.num_qubits) for out in outs] == [("first", 8), ("second", 8)]
    assert dqc([]) == []


def test_basis_gates_are_honoured():
    out = dqc(swapping(), basis_gates=["rz", "sx", "cz"])
    assert set(out.count_ops()) == {"rz", "sx", "cz", *PROTOCOL}
    assert verify(swapping(), out, NETWORK)


def test_each_qpus_own_gates_are_honoured():
    network = unlike_qpus()
    out = dqc(swapping(), network=network)
    assert {"ecr", "cx"} <= set(out.count_ops())
    assert foreign_instructions(out, network_target(network)) == []
    assert verify(swapping(), out, network)


@pytest.mark.parametrize("backend", [AerSimulator, lambda: GenericBackendV2(8, seed=1)])
def test_an_ordinary_backend_lends_its_gates(backend):
    out = dqc(swapping(), backend())
    assert out.count_ops()["epr"] > 0
    assert set(out.count_ops()) <= {*backend().operation_names, *PROTOCOL}
    assert verify(swapping(), out, NETWORK)


def test_plain_aer_runs_the_output_after_an_ordinary_transpile():
    circuit = QuantumCircuit(4)
    circuit.x(0)
    circuit.cx(0, [1, 2, 3])
    circuit.measure_all()
    simulator = AerSimulator()
    counts = (
        simulator.run(qiskit.transpile(dqc(circuit), simulator), shots=20).result().get_counts()
    )
    assert {outcome.split()[-1] for outcome in counts} == {"1111"}


@pytest.mark.parametrize("form", [list, dict, Layout])
def test_the_initial_layout_is_honoured_in_each_form(form):
    circuit, places = swapping(), [5, 0, 4, 1]
    layout = places if form is list else form(dict(zip(circuit.qubits, places, strict=True)))
    out = dqc(circuit, initial_layout=layout)
    assert out.layout.initial_index_layout(filter_ancillas=True) == places
    assert verify(circuit, out, NETWORK)


@pytest.mark.parametrize("init_method", [None, "default"])
@pytest.mark.parametrize(
    "options",
    [{"restore_layout": True}, {"method": BeamPartitionPass(NETWORK, restore_layout=True)}],
)
def test_the_layout_is_restored_even_after_qiskit_elides_the_swaps(init_method, options):
    out = dqc(swapping(), init_method=init_method, **options)
    assert out.layout.final_index_layout() == out.layout.initial_index_layout(filter_ancillas=True)
    assert verify(swapping(), out, NETWORK)


def test_an_hls_config_is_applied_before_planning():
    circuit = QuantumCircuit(4)
    circuit.append(QFTGate(4), range(4))
    out = dqc(circuit, hls_config=HLSConfig(qft=[("full", {"approximation_degree": 3})]))
    assert "cp" not in out.count_ops()
    assert "cp" in dqc(circuit).count_ops()


def test_options_do_not_stick_to_the_backend():
    backend = DistributedBackend(NETWORK)
    before = qiskit.transpile(swapping(), backend, layout_method="dqc")
    assert dqc(swapping(), backend, restore_layout=True) != before
    assert qiskit.transpile(swapping(), backend, layout_method="dqc") == before


def test_an_ansatz_is_distributed_once_and_bound_later():
    ansatz = efficient_su2(4, reps=1)
    out = dqc(ansatz, basis_gates=["rz", "sx", "cx"])
    values = [0.1 * k for k in range(ansatz.num_parameters)]
    assert verify(ansatz.assign_parameters(values), out.assign_parameters(values), NETWORK)


def test_a_network_without_any_edge_is_still_laid_out():
    out = dqc(QuantumCircuit(1), network=Network([QPU(1, 0)] * 2, []), basis_gates=["u"])
    assert (out.num_qubits, out.layout.final_index_layout()) == (2, [0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plugin": None}, 'pass plugin="dqc" too'),
        ({"plugin": "dcq"}, "not 'dcq'"),
        ({"network": None}, "network must be a Network"),
        ({"network": Network.line(2, 1, 1)}, "4 qubits, but the network has only 2"),
        ({"backend": DistributedBackend(Network.line(2, 3))}, "differs from the backend's"),
        ({"backend": GenericBackendV2(3, coupling_map=[[0, 1], [1, 2]])}, "QPU.from_backend"),
        ({"backend": "aer"}, "BackendV2"),
        ({"coupling_map": [[0, 1]]}, "give each QPU its own"),
        ({"layout_method": "sabre"}, "layout_method='sabre'"),
        ({"basis_gates": ["u", "cnot"]}, "'cnot'"),
        ({"basis_gates": ["rz", "cx"]}, "cannot be written in the gates of QPU"),
        ({"initial_layout": [0, 1, 2, 4]}, "communication qubit"),
        ({"initial_layout": {QuantumCircuit(4).qubits[0]: 0}}, "has no place for"),
        ({"method": "best"}, "'best'"),
        ({"optimization_level": 7}, "from 0 to 3, not 7"),
    ],
)
def test_what_cannot_be_honoured_is_refused(options, message):
    with pytest.raises(DistributionError, match=message):
        dqc(swapping(), **options)


def test_a_network_in_place_of_the_backend_is_named():
    with pytest.raises(DistributionError, match="pass it as network="):
        transpile(swapping(), Network.line(2, 2), plugin="dqc")


def test_what_is_no_circuit_is_refused():
    with pytest.raises(DistributionError, match="a list of them, not str"):
        dqc([swapping(), "circuit.qasm"])


def test_measuring_early_saves_the_pairs_of_a_qft():
    circuit = QuantumCircuit(4, 4)
    circuit.append(QFTGate(4), range(4))
    circuit.measure(range(4), range(4))
    assert "epr" in dqc(circuit).count_ops()
    assert "epr" not in dqc(circuit, measure_early=True).count_ops()


def test_the_error_spent_is_recorded():
    circuit = QuantumCircuit(4)
    circuit.cx([0, 2], [1, 3])
    circuit.cp(1e-3, 1, 2)
    assert "epr" in dqc(circuit).count_ops()
    out = dqc(circuit, max_error=1e-2)
    assert "epr" not in out.count_ops()
    assert 0 < out.metadata["dqc_approximation_error"] <= 1e-3
    assert circuit.metadata == {}


@needs_variable_counters
@pytest.mark.parametrize("level", [1, 3])
def test_a_loop_keeps_its_variable_counter_when_gates_in_it_cancel(level):
    circuit = QuantumCircuit(2, 1)
    with circuit.for_loop(range(2), expr.Var.new("i", types.Uint(2))) as counter:
        circuit.x([1, 1])
        with circuit.if_test(expr.index(counter, 0)):
            circuit.x(0)
    circuit.measure(0, 0)
    backend = DistributedBackend(Network.line(2, 2))
    distributed = transpile(circuit, backend, plugin="dqc", optimization_level=level)
    assert [item.name for item, _ in leaves(distributed)] == ["x", "measure"]
    assert backend.run(distributed, shots=3).result().get_counts() == {"1": 3}
