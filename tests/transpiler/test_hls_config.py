"""An `hls_config` reaches the operations that it names, wherever they stand, and no others."""

import copy

import numpy as np
import pytest
import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit.library import QFTGate
from qiskit.transpiler import generate_preset_pass_manager
from qiskit.transpiler.passes import HLSConfig

from qiskit_dqc import DistributedBackend, DistributionError, Network, transpile, verify
from qiskit_dqc._circuits import size
from tests.support.coupling import leaves

NETWORK = Network.line(2, data_qubits=2)
BACKEND = DistributedBackend(NETWORK)
CALLS = {
    "plugin": lambda c, config: transpile(c, plugin="dqc", network=NETWORK, hls_config=config),
    "backend": lambda c, config: transpile(c, BACKEND, plugin="dqc", hls_config=config),
    "layout": lambda c, config: qiskit.transpile(
        c, BACKEND, layout_method="dqc", hls_config=config
    ),
    "preset": lambda c, config: generate_preset_pass_manager(
        1, BACKEND, layout_method="dqc", hls_config=config
    ).run(c),
}


def placed(gate, where):
    circuit, inner = QuantumCircuit(4), QuantumCircuit(4)
    inner.append(gate, range(4))
    if where == "gate":
        circuit.append(inner.to_gate(), range(4))
    elif where == "loop":
        circuit.for_loop(range(3), None, inner, range(4), [])
    elif where == "inverse":
        circuit.append(inner.to_gate().inverse(annotated=True), range(4))
    return inner if where == "top" else circuit


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("where", ["top", "gate", "loop", "inverse"])
def test_the_chosen_synthesis_is_distributed(call, where):
    # All that this leaves of a QFT is its Hadamard gates.
    config = HLSConfig(qft=[("full", {"approximation_degree": 3, "reverse_qubits": True})])
    before = copy.deepcopy(config.methods)
    output = CALLS[call](placed(QFTGate(4), where), config)
    assert all(len(on) == 1 for _, on in leaves(output))
    hadamards = QuantumCircuit(4)
    hadamards.h(range(4))
    assert verify(placed(hadamards.to_gate(), where), output, NETWORK)
    assert config.methods == before


@pytest.mark.parametrize("methods", [{"clifford": ["ag"]}, {"qft": ["line"]}])
def test_gates_that_it_does_not_name_stay_whole(methods):
    rng, circuit = np.random.default_rng(3), QuantumCircuit(9)
    for _ in range(4):
        *controls, target = rng.permutation(9)[:5].tolist()
        circuit.mcx(controls, target)
    options = {"plugin": "dqc", "network": Network.all_to_all(3, data_qubits=3)}
    plain = transpile(circuit, seed_transpiler=0, **options)
    given = transpile(circuit, seed_transpiler=0, hls_config=HLSConfig(**methods), **options)
    assert given.count_ops() == plain.count_ops()


def test_the_limit_on_gates_counts_what_the_chosen_synthesis_leaves(monkeypatch):
    monkeypatch.setattr(size, "MAX_UNROLLED_GATES", 9)
    circuit = placed(QFTGate(4), "top")
    config = HLSConfig(qft=[("full", {"approximation_degree": 3, "reverse_qubits": True})])
    assert CALLS["backend"](circuit, config).num_nonlocal_gates() == 0
    with pytest.raises(DistributionError, match="over the limit of 9"):
        CALLS["backend"](circuit, None)
