"""The estimated and the simulated success of each objective, on small noisy networks.

python -m benchmarks.objectives [--shots 2000]

Each circuit is followed by its inverse, so a run without errors measures only zeros.
"""

from __future__ import annotations

import argparse
import math
import warnings
from collections.abc import Iterator
from itertools import permutations, product

from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume
from qiskit_ibm_runtime import fake_provider

from benchmarks.circuits import machine, qaoa, random_gates
from benchmarks.table import Table
from qiskit_dqc import QPU, DistributedBackend, Link, Network, distribute

OBJECTIVES = "pairs", "time", "fidelity"


def mirrored(circuit: QuantumCircuit) -> QuantumCircuit:
    both = circuit.copy()
    both.barrier()
    return both.compose(circuit.inverse()).measure_all(inplace=False)


def even_qpu(data: int, error: float, **options: float) -> QPU:
    """All qubits coupled. CX has this error and takes 1 us, and all else a tenth of both."""
    qubits = range(data + 2)
    calibration = [("cx", pair, error, 1e-6) for pair in permutations(qubits, 2)]
    for name, qubit in product(("rz", "sx", "x", "measure", "reset"), qubits):
        calibration.append((name, [qubit], error / 10, 1e-7))
    return QPU(data, 2, basis_gates=["rz", "sx", "x", "cx"], calibration=calibration, **options)


def cases() -> Iterator[tuple[str, QuantumCircuit, Network]]:
    volume = quantum_volume(4, seed=1)
    links = [
        Link(0, 1, fidelity=0.99, rate=20),
        Link(0, 2, fidelity=0.97, rate=1000),
        Link(1, 2, fidelity=0.85, rate=5000),
    ]
    yield "Qubits decay", volume, Network([even_qpu(2, 1e-3, t1=2, t2=1)] * 3, links)

    equal = [Link(a, b, fidelity=0.98, rate=1000) for a, b in ((0, 1), (0, 2), (1, 2))]
    qpus = [even_qpu(3, error) for error in (1e-2, 2e-3, 1e-3)]
    yield "Unequal QPUs", quantum_volume(6, seed=1), Network(qpus, equal)

    mixed = random_gates(12, gates=140, seed=3)
    for title, fidelity, error in ("Poor link", 0.95, 1e-4), ("Poor gates", 0.999, 3e-3):
        link = Link(0, 1, fidelity=fidelity, rate=1000)
        yield title, mixed, Network([even_qpu(7, error)] * 2, [link])

    backends = fake_provider.FakeBelemV2, fake_provider.FakeQuitoV2, fake_provider.FakeManilaV2
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Some report a T2 above twice T1.
        chips = [QPU.from_backend(backend(), [2, 4], coherence=True) for backend in backends]
    on_chip = [Link(link.a, link.b, fidelity=0.98, rate=1e6) for link in equal]
    yield "IBM chips", qaoa(5, layers=1), Network(chips, on_chip)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--shots", type=int, default=2000)
    shots = parser.parse_args().shots
    print(machine(), end="\n\n")
    columns = "Pairs", "Local gates", "Duration, ms", "Estimate", "Simulated"
    table = Table("Case", "Objective", *columns, right_from=2)
    for title, circuit, network in cases():
        for objective in OBJECTIVES:
            result = distribute(mirrored(circuit), network, objective=objective)
            job = DistributedBackend(network).run(result.circuit, shots=shots, seed_simulator=0)
            success = job.result().get_counts().get("0" * circuit.num_qubits, 0) / shots
            error = math.sqrt(success * (1 - success) / shots)
            table.add(
                title,
                objective,
                result.epr_pairs,
                sum(len(i.qubits) == 2 and i.name != "epr" for i in result.circuit.data),
                f"{result.estimates.duration * 1e3:.3g}",
                result.estimates.fidelity,
                f"{success:.2f} ± {error:.2f}",
            )


if __name__ == "__main__":
    main()
