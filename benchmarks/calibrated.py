"""The estimated error of circuits that fit one IBM device, against Qiskit's level-2 `transpile`.

Run `python -m benchmarks.calibrated`. It needs `qiskit-ibm-runtime`.
"""

from __future__ import annotations

import argparse
import math
import statistics
import time
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import qiskit
import rustworkx as rx
from qiskit import QuantumCircuit
from qiskit.circuit.library import efficient_su2, quantum_volume
from qiskit.providers import BackendV2
from qiskit_ibm_runtime import fake_provider

import qiskit_dqc
from benchmarks.circuits import adder, machine, qft
from benchmarks.table import Table
from qiskit_dqc import QPU, Network

DEVICES = ["ManilaV2", "LagosV2", "GuadalupeV2", "KolkataV2", "Sherbrooke", "Torino", "Fez"]
AIM = 1.2


class Comparison(NamedTuple):
    circuit: str
    qiskit: float
    transpiled: float
    distributed: float
    seconds: float


def ghz(size: int) -> QuantumCircuit:
    circuit = QuantumCircuit(size, name=f"ghz_{size}")
    circuit.h(0)
    circuit.cx(range(size - 1), range(1, size))
    return circuit


def sparse_qaoa(size: int) -> QuantumCircuit:
    """One layer on a random graph with three edges for every two qubits."""
    edges = min(size * 3 // 2, math.comb(size, 2))
    circuit = QuantumCircuit(size, name=f"qaoa_{size}")
    circuit.h(range(size))
    for a, b in rx.undirected_gnm_random_graph(size, edges, seed=size).edge_list():
        circuit.rzz(0.7, a, b)
    circuit.rx(0.4, range(size))
    return circuit


def ansatz(size: int) -> QuantumCircuit:
    circuit = efficient_su2(size, reps=2, entanglement="circular", name=f"ansatz_{size}")
    angles = np.random.default_rng(0).uniform(0, 3, circuit.num_parameters)
    circuit.assign_parameters(angles, inplace=True)
    return circuit


def volume(size: int) -> QuantumCircuit:
    circuit = quantum_volume(size, depth=min(size, 6), seed=0)
    circuit.name = f"volume_{size}"
    return circuit


def circuits(sizes: list[int]) -> Iterator[QuantumCircuit]:
    for size in sizes:
        for family in ghz, qft, sparse_qaoa, volume, adder, ansatz:
            if family is not adder or (size >= 4 and size % 2 == 0):
                circuit = family(size)
                circuit.measure_all()
                yield circuit


def estimated_error(circuit: QuantumCircuit, errors: dict[tuple, float]) -> float:
    """By the model of docs/reference/estimates.md, for a circuit in native gates."""
    success = 1.0
    for item in circuit.data:
        if item.name != "barrier":
            on = tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
            factor = 1 if item.name == "measure" else 1 + 0.5 ** len(on)
            success *= 1 - min(1, errors[item.name, on] * factor)
    return 1 - success


def compare(backend: BackendV2, sizes: list[int], comm: int, seed: int) -> Iterator[Comparison]:
    """The device's last `comm` qubits are communication qubits, which Qiskit may use freely."""
    qpu = QPU.from_backend(backend, range(backend.num_qubits - comm, backend.num_qubits))
    network, target = Network([qpu]), backend.target
    our_errors = {(entry.gate, entry.qubits): entry.error for entry in qpu.calibration}
    errors = {
        (name, on): known.error for name in target for on, known in target[name].items() if known
    }
    options = {"optimization_level": 2, "seed_transpiler": seed}
    for circuit in circuits([size for size in sizes if size <= qpu.data_qubits]):
        reference = qiskit.transpile(circuit, backend, **options)
        transpiled = qiskit_dqc.transpile(circuit, plugin="dqc", network=network, **options)
        began = time.process_time()
        result = qiskit_dqc.distribute(circuit, network)
        seconds = time.process_time() - began
        yield Comparison(
            circuit.name,
            estimated_error(reference, errors),
            estimated_error(transpiled, our_errors),
            1 - result.estimates.fidelity,
            seconds,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", nargs="+", default=DEVICES, help="names without 'Fake'")
    parser.add_argument("--sizes", nargs="+", type=int, default=[2, 3, 4, 6, 10, 14, 20])
    parser.add_argument("--comm", type=int, default=0, help="communication qubits")
    parser.add_argument("--seed", type=int, default=0, help="for both transpilers")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "The backend .* does not couple")
    print(machine(), end="\n\n")
    ratios = "`transpile`, mean", "Worst", f"Above {AIM}", "`distribute`, mean", "Worst"
    table = Table("Device", "Qubits", "Circuits", *ratios, "Most CPU s", right_from=1)
    misses = []
    for name in arguments.devices:
        backend = getattr(fake_provider, f"Fake{name}")()
        rows = list(compare(backend, arguments.sizes, arguments.comm, arguments.seed))
        transpiled = [row.transpiled / row.qiskit for row in rows]
        distributed = [row.distributed / row.qiskit for row in rows]
        missed = [row for row in rows if row.transpiled > AIM * row.qiskit]
        misses += [f"{name}, {r.circuit}: {r.transpiled:.4f} to {r.qiskit:.4f}" for r in missed]
        table.add(
            f"`Fake{name}`",
            backend.num_qubits,
            len(rows),
            statistics.geometric_mean(transpiled),
            max(transpiled),
            len(missed),
            statistics.geometric_mean(distributed),
            max(distributed),
            f"{max(row.seconds for row in rows):.1f}",
        )
    table.note("\n".join(["", *misses]))


if __name__ == "__main__":
    main()
