"""From a user's circuit to counts and expectation values."""

import numpy as np
import pytest
import qiskit
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.library import efficient_su2
from qiskit.primitives import BackendEstimatorV2, BackendSamplerV2
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import PassManager

from qiskit_dqc import (
    DistributedBackend,
    Link,
    Network,
    NetworkPlacementPass,
    StaticPartitionPass,
    TeleportationPass,
    distribute,
)
from tests.support.checks import ghz
from tests.support.targets import unlike_qpus

BACKEND = DistributedBackend(Network.line(2, 2, 1), seed_simulator=1)


def two_registers():
    low, high = ClassicalRegister(1, "low"), ClassicalRegister(3, "high")
    circuit = QuantumCircuit(QuantumRegister(4), low, high).compose(ghz(4))
    circuit.x(3)
    circuit.measure(range(4), range(4))
    return circuit


def test_counts_cover_the_users_registers():
    transpiled = qiskit.transpile(two_registers(), BACKEND, layout_method="dqc")
    distributed = distribute(two_registers(), BACKEND.network).circuit
    assert len(transpiled.cregs) > 2
    for counts in BACKEND.run([transpiled, distributed], shots=50).result().get_counts():
        assert set(counts) == {"100 0", "011 1"}


def test_the_sampler_reads_registers_before_and_after_the_protocols():
    out = qiskit.transpile(two_registers(), BACKEND, layout_method="dqc")
    out.add_register(ClassicalRegister(1, "again"))
    out.measure(out.layout.final_index_layout()[0], out.clbits[-1])
    data = BackendSamplerV2(backend=BACKEND).run([out], shots=50).result()[0].data
    shots = zip(*(data[name].get_bitstrings() for name in ("high", "low", "again")), strict=True)
    assert set(shots) == {("100", "0", "0"), ("011", "1", "1")}


def test_the_estimator_agrees_with_the_exact_values():
    ansatz = efficient_su2(4, reps=1)
    ansatz.swap(0, 3)
    values = np.random.default_rng(3).uniform(-1, 1, (2, ansatz.num_parameters))
    observable = SparsePauliOp(["ZIIZ", "IIZI", "IXXI"], [1, 0.5, -1])
    out = qiskit.transpile(ansatz, BACKEND, layout_method="dqc")
    estimator = BackendEstimatorV2(backend=BACKEND, options={"seed_simulator": 1})
    job = estimator.run([(out, observable.apply_layout(out.layout), values)], precision=0.03)
    exact = [Statevector(ansatz.assign_parameters(v)).expectation_value(observable) for v in values]
    assert job.result()[0].data.evs == pytest.approx(np.real(exact), abs=0.12)


def test_unlike_qpus_run_with_their_small_errors():
    backend = DistributedBackend(unlike_qpus())
    out = qiskit.transpile(two_registers(), backend, layout_method="dqc")
    counts = backend.run(out, shots=1000, seed_simulator=1).result().get_counts()
    assert 900 < counts["100 0"] + counts["011 1"] < 1000


def test_placement_raises_the_fidelity_on_a_skewed_network():
    circuit = ghz(3)
    circuit.barrier()
    circuit.compose(ghz(3).inverse(), inplace=True)
    circuit.measure_all()

    def fidelity(network, passes):
        out = PassManager(passes).run(circuit)
        job = DistributedBackend(network).run(out, shots=300, seed_simulator=1)
        return job.result().get_counts()["000"] / 300

    # The chain needs two of the three links. A plan for equal links avoids the bad one by luck.
    equal, ends = Network.all_to_all(3, 1, 1), [(0, 1), (0, 2), (1, 2)]
    unplaced, placed = [], []
    for bad in ends:
        skewed = Network(equal.qpus, [Link(*e, fidelity=0.5 if e == bad else 0.995) for e in ends])
        unplaced.append(fidelity(skewed, [StaticPartitionPass(equal), TeleportationPass(equal)]))
        kinds = StaticPartitionPass, NetworkPlacementPass, TeleportationPass
        placed.append(fidelity(skewed, [kind(skewed) for kind in kinds]))
    assert sorted(unplaced)[1] < 0.7
    assert min(placed) > 0.95
