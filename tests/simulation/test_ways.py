"""Which way a circuit runs, and what the user sees of it."""

import math
import sys
from collections import Counter
from concurrent.futures import CancelledError
from threading import Event

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume
from qiskit.providers import JobStatus
from qiskit.quantum_info import Statevector
from qiskit.result import marginal_distribution
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveProbabilities
from qiskit_aer.noise import NoiseModel

from qiskit_dqc import QPU, DistributedBackend, Link, Network, distribute, transpile
from qiskit_dqc._simulation.reduced.run import ReducedRun, logical_circuit
from qiskit_dqc._support import progress
from tests.support.sizes import slow

BACKEND = DistributedBackend(Network([QPU(2), QPU(2)], [Link(0, 1, fidelity=0.9)]))


def tilted_ghz(size=4):
    circuit = QuantumCircuit(size)
    circuit.ry(1, 0)
    circuit.cx(range(size - 1), range(1, size))
    circuit.measure_all()
    return circuit


def compiled(circuit=None, backend=BACKEND, **options):
    return transpile(circuit or tilted_ghz(), backend, plugin="dqc", seed_transpiler=0, **options)


def metadata_of(circuit, backend=BACKEND, **options):
    options = {"shots": 200, "seed_simulator": 0, **options}
    return backend.run(circuit, **options).result().results[0].metadata


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize(("size", "qpu", "most_runs"), [(6, QPU(3, 1), 40), slow(12, QPU(7), 30)])
def test_every_level_of_transpile_runs_on_the_logical_qubits(level, size, qpu, most_runs):
    circuit = quantum_volume(size, 4, seed=0)
    circuit.measure_all()
    backend = DistributedBackend(Network([qpu] * 2, [Link(0, 1, fidelity=0.97)]))
    found = metadata_of(compiled(circuit, backend, optimization_level=level), backend)
    assert found["simulation"] == "reduced"
    assert found["num_qubits"] <= size and 1 < found["runs"] < most_runs


def test_a_literal_run_on_request():
    assert metadata_of(compiled(), literal=True)["simulation"] == "literal"
    always = DistributedBackend(BACKEND.network, literal=True)
    assert metadata_of(compiled(), always)["simulation"] == "literal"
    assert metadata_of(compiled(), always, literal=False)["simulation"] == "reduced"


def saving():
    circuit = compiled()
    circuit.append(SaveProbabilities(1), [0])
    return circuit


def looping():
    circuit = tilted_ghz()
    with circuit.while_loop((0, 1)):
        circuit.h(0)
        circuit.measure(0, 0)
    return compiled(circuit)


def uncorrected():
    whole = compiled()
    circuit = whole.copy_empty_like()
    for item in whole:
        if item.name != "if_else":
            circuit.append(item)
    return circuit


@pytest.mark.parametrize(
    ("make", "options", "reason"),
    [
        (compiled, {"noise_model": NoiseModel()}, "noise_model"),
        (compiled, {"method": "density_matrix"}, "density_matrix"),
        (saving, {}, "save_probabilities"),
        (looping, {}, "while loop"),
        (uncorrected, {}, "no correction reads"),
        (lambda: compiled(tilted_ghz(2)), {}, "no pair"),
    ],
)
def test_the_result_says_why_a_run_was_literal(make, options, reason):
    found = metadata_of(make(), literal=False, **options)
    assert found["simulation"] == "literal" and reason in found["simulation_reason"]


def test_a_seed_repeats_the_shots_and_memory_agrees_with_the_counts():
    first, again, other = (
        BACKEND.run(compiled(), shots=300, seed_simulator=seed, memory=True).result()
        for seed in (1, 1, 2)
    )
    assert first.results[0].metadata["simulation"] == "reduced"
    assert first.get_memory() == again.get_memory() != other.get_memory()
    assert Counter(first.get_memory()) == first.get_counts()
    # Shots with the same errors are not listed together.
    assert len(set(first.get_memory()[:30])) > 1


def test_a_shallow_circuit_reuses_qubits_for_its_rare_errors():
    size, shots = 16, 4000
    circuit = QuantumCircuit(size)
    circuit.ry(0.9, range(size))
    circuit.cry(1.3, range(size - 1), range(1, size))
    wanted = Statevector(circuit).probabilities([size - 1, 7])
    circuit.measure_all()
    run = ReducedRun(compiled(circuit, backend := wide_backend(size)), backend.target)
    narrow = logical_circuit(run._ideal_ops, run.ideal.num_clbits, shots=1)
    assert narrow.num_qubits < 4
    counts = AerSimulator().run(narrow, shots=shots, seed_simulator=0).result()
    found = marginal_distribution(counts.get_counts(), [size - 1, 7])
    for outcome, chance in enumerate(wanted):
        assert found[f"{outcome:02b}"] / shots == pytest.approx(chance, abs=2 / math.sqrt(shots))


def wide_backend(size):
    return DistributedBackend(Network([QPU(size // 2)] * 2, [Link(0, 1, fidelity=0.9)]))


def test_a_circuit_too_wide_for_a_statevector():
    backend = wide_backend(60)
    output = compiled(tilted_ghz(60), backend, optimization_level=0)
    result = backend.run(output, shots=2000, seed_simulator=0).result()
    assert result.results[0].metadata["simulation"] == "reduced"
    whole = sum(result.get_counts()[bit * 60] for bit in "01")
    # Two of the three errors on a pair flip the copy.
    assert whole / 2000 == pytest.approx(1 - 0.1 * 2 / 3, abs=0.02)


@pytest.fixture
def gate(monkeypatch):
    """A reduced run waits until this is set."""
    event, result = Event(), ReducedRun.result
    monkeypatch.setattr(ReducedRun, "result", lambda *given: event.wait(60) and result(*given))
    return event


def test_a_reduced_run_can_be_cancelled(gate):
    job = BACKEND.run(compiled(), literal=False)
    assert job.status() in (JobStatus.QUEUED, JobStatus.RUNNING)
    job.cancel()
    gate.set()
    with pytest.raises(CancelledError):
        job.result()
    assert job.status() is JobStatus.CANCELLED


def test_a_later_change_of_the_circuit_does_not_reach_the_job(gate):
    circuit = compiled()
    circuit.name, circuit.metadata = "first", {"number": 1}
    job = BACKEND.run(circuit, literal=False)
    circuit.name, circuit.metadata["number"] = "second", 2
    gate.set()
    header = job.result().results[0].header
    assert (header["name"], header["metadata"]["number"]) == ("first", 1)


def test_a_long_run_shows_progress_on_a_terminal(gate, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    show = progress.Progress.show
    monkeypatch.setattr(progress.Progress, "show", lambda *given: (show(*given), gate.set()))
    output = transpile(tilted_ghz(), BACKEND, plugin="dqc", optimization_level=0)
    gate.clear()
    assert sum(BACKEND.run(output, shots=10, literal=False).result().get_counts().values()) == 10
    assert "Simulating" in capsys.readouterr().err


def test_a_copy_of_a_function_runs_literally():
    circuit = QuantumCircuit(6)
    circuit.x(range(5))
    circuit.mcx(list(range(5)), 5)
    circuit.measure_all()
    backend = DistributedBackend(Network([QPU(3, 1)] * 2, [Link(0, 1, fidelity=0.9)]))
    output = distribute(circuit, backend.network, optimization_level=0).circuit
    result = backend.run(output, shots=200, seed_simulator=0).result()
    assert result.results[0].metadata["simulation"] == "literal"
    # Two of the three errors of the one pair flip the copy.
    assert 170 < marginal_distribution(result.get_counts(), range(6))["111111"] < 198
