"""Every way in to the stage plugins."""

import pytest
import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit.library import HalfAdderGate, HGate, MCMTGate, QFTGate
from qiskit.transpiler import CouplingMap, PassManager, generate_preset_pass_manager
from qiskit.transpiler.passes import BasicSwap, ElidePermutations
from qiskit_aer import AerSimulator

import qiskit_dqc
from qiskit_dqc import QPU, DistributedBackend, DistributionError, EPRGate, Network, verify
from qiskit_dqc._circuits.epr import count_pairs
from qiskit_dqc._network import topology_of
from tests.support.processes import run_python
from tests.support.targets import foreign_instructions, unlike_qpus

LEVELS = pytest.mark.parametrize("level", range(4))
ENTRIES = {
    "ours": lambda circuit, backend, level: qiskit_dqc.transpile(
        circuit, backend, plugin="dqc", optimization_level=level
    ),
    "qiskit": lambda circuit, backend, level: qiskit.transpile(
        circuit, backend, layout_method="dqc", optimization_level=level
    ),
    "preset": lambda circuit, backend, level: generate_preset_pass_manager(
        level, backend, layout_method="dqc"
    ).run(circuit),
}
NETWORK = Network.line(2, 2)


def tangled():
    circuit = QuantumCircuit(4, name="tangled", metadata={"run": 7}, global_phase=0.3)
    circuit.append(QFTGate(3), [0, 1, 2])
    circuit.swap(0, 1)
    circuit.swap(1, 3)
    circuit.ccx(0, 3, 2)
    circuit.ry(0.4, 1)
    circuit.cp(0.7, 1, 2)
    return circuit


def assert_right(circuit, out, backend):
    assert foreign_instructions(out, backend.target) == []
    report = verify(circuit, out, backend.network)
    assert report, report


@LEVELS
@pytest.mark.parametrize("entry", ENTRIES)
def test_each_entry_distributes_at_each_level(entry, level):
    circuit, backend = tangled(), DistributedBackend(NETWORK)
    out = ENTRIES[entry](circuit, backend, level)
    assert_right(circuit, out, backend)
    assert out.count_ops()["epr"] > 0
    assert (out.name, out.metadata) == ("tangled", {"run": 7})
    assert circuit == tangled()


@LEVELS
def test_pairs_inside_control_flow_survive_on_unlike_qpus(level):
    circuit, backend = QuantumCircuit(4, 1), DistributedBackend(unlike_qpus())
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.compose(tangled(), inplace=True)
    circuit.delay(100, 1)
    out = ENTRIES["qiskit"](circuit, backend, level)
    assert_right(circuit, out, backend)
    body = next(item.operation.blocks[0] for item in out.data if len(item.qubits) > 2)
    pairs = [item.operation for item in body.data if item.name == "epr"]
    assert pairs
    assert all(isinstance(pair, EPRGate) for pair in pairs)


@LEVELS
@pytest.mark.parametrize("entry", ["ours", "qiskit"])
def test_no_idle_qubit_is_taken_for_a_clean_ancilla(entry, level):
    circuit, backend = QuantumCircuit(7), DistributedBackend(Network([QPU(5, 1), QPU(2, 1)]))
    circuit.mcx([0, 1, 2], 3)
    circuit.append(MCMTGate(HGate(), 2, 2), range(4))
    circuit.append(HalfAdderGate(2), range(5))
    assert_right(circuit, ENTRIES[entry](circuit, backend, level), backend)


@pytest.mark.parametrize(("entry", "level"), [("ours", 2), ("qiskit", 0), ("qiskit", 2)])
def test_a_users_gate_named_epr_is_no_pair(entry, level):
    def written_with(name):
        gate = QuantumCircuit(2, name=name)
        gate.ry(0.4, 0)
        gate.cx(0, 1)
        circuit = QuantumCircuit(4)
        for qubits in [0, 1], [2, 3], [0, 1]:
            circuit.append(gate.to_gate(), qubits)
        return circuit

    backend = DistributedBackend(NETWORK)
    out = ENTRIES[entry](written_with("epr"), backend, level)
    assert "epr" not in out.count_ops()
    assert_right(written_with("other"), out, backend)


def test_qiskits_init_stage_leaves_wide_gates_to_the_planner():
    manager = generate_preset_pass_manager(
        1, DistributedBackend(unlike_qpus()), layout_method="dqc"
    )
    assert manager.init.run(tangled()).count_ops() == tangled().count_ops()


def test_a_bare_target_is_enough():
    backend = DistributedBackend(NETWORK)
    out = qiskit.transpile(tangled(), target=backend.target, layout_method="dqc")
    assert_right(tangled(), out, backend)


def test_a_qpu_with_a_three_qubit_gate_keeps_it():
    backend = DistributedBackend(Network([QPU(3, 1, basis_gates=["u", "cx", "ccx"])] * 2))
    circuit = QuantumCircuit(3)
    circuit.ccx(0, 1, 2)
    assert ENTRIES["qiskit"](circuit, backend, 2).count_ops() == {"ccx": 1}


def test_permutations_that_earlier_passes_recorded_are_composed():
    backend = DistributedBackend(NETWORK)
    manager = generate_preset_pass_manager(0, backend, layout_method="dqc")
    manager.pre_layout = PassManager([ElidePermutations(), BasicSwap(CouplingMap.from_line(4))])
    assert_right(tangled(), manager.run(tangled()), backend)


def test_the_result_is_left_in_the_property_set():
    manager = generate_preset_pass_manager(1, DistributedBackend(NETWORK), layout_method="dqc")
    out = manager.run(tangled())
    assert manager.property_set["dqc_result"].epr_per_link == count_pairs(
        out, topology_of(NETWORK).owners
    )


def test_forgetting_the_layout_method_says_so():
    backend = DistributedBackend(NETWORK)
    with pytest.raises(DistributionError, match='pass layout_method="dqc"'):
        qiskit.transpile(tangled(), backend)
    with pytest.raises(DistributionError, match='pass layout_method="dqc"'):
        generate_preset_pass_manager(2, backend)


@pytest.mark.filterwarnings("ignore:Providing `coupling_map`")
def test_a_target_without_a_network_says_so():
    backend = DistributedBackend(NETWORK)
    with pytest.raises(DistributionError, match="find no network"):
        qiskit.transpile(tangled(), backend, basis_gates=["u", "cx"], layout_method="dqc")
    with pytest.raises(DistributionError, match="find no network"):
        qiskit.transpile(tangled(), AerSimulator(), init_method="dqc", layout_method="dqc")


def test_neither_the_import_nor_anyones_transpile_loads_a_heavy_library():
    script = """
import sys
# Its plugins load Aer. Qiskit skips a plugin that it cannot import.
sys.modules["qiskit_ibm_runtime"] = None
import qiskit, qiskit_dqc
qiskit.transpile(qiskit.QuantumCircuit(2), coupling_map=[[0, 1]])
qiskit_dqc.DistributedBackend(qiskit_dqc.Network.line(2, 2))
assert "qiskit_dqc._transpiler.plugins" in sys.modules
heavy = {"numba", "ortools", "qiskit_aer", "matplotlib", "pymetis", "stim", "tqdm"}
print(sorted(heavy & {*sys.modules}))
"""
    assert run_python(script).strip() == "[]"


def test_a_list_gives_the_same_circuits_in_other_processes():
    script = """
import os
os.environ["QISKIT_PARALLEL"] = "TRUE"
import qiskit, qiskit_dqc
from qiskit.circuit.library import quantum_volume
from qiskit.utils import should_run_in_parallel
assert should_run_in_parallel(2)
circuits = [quantum_volume(4, 2, seed=seed) for seed in range(2)]
backend = qiskit_dqc.DistributedBackend(qiskit_dqc.Network.line(2, 2))
for transpile, options in [
    (qiskit.transpile, {"layout_method": "dqc"}),
    (qiskit_dqc.transpile, {"plugin": "dqc", "restore_layout": True}),
]:
    serial, parallel = (transpile(circuits, backend, num_processes=n, **options) for n in (1, 2))
    ends = [[out.layout.final_index_layout() for out in run] for run in (serial, parallel)]
    print(serial == parallel, ends[0] == ends[1])
"""
    assert run_python(script).split() == ["True"] * 4
