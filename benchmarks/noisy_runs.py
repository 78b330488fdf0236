"""Time noisy shots on `DistributedBackend`, against Aer's run of the undistributed circuit.

python -m benchmarks.noisy_runs [--qubits 12 16 20] [--levels 0 1 2 3]
"""

from __future__ import annotations

import argparse
import statistics
import time
from collections.abc import Callable
from itertools import product
from typing import Any

from qiskit.circuit.library import quantum_volume
from qiskit_aer import AerSimulator

from benchmarks.circuits import benchmark_network, machine
from benchmarks.table import Table
from qiskit_dqc import DistributedBackend, Link, Network, transpile

SHOTS, DEPTH, FIDELITY = 1024, 4, 0.97


def seconds(run: Callable[..., Any], circuit: Any, repeats: int) -> float:
    times = []
    for seed in range(repeats):
        began = time.perf_counter()
        run(circuit, shots=SHOTS, seed_simulator=seed).result()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--qubits", type=int, nargs="+", default=[12, 16, 20])
    parser.add_argument("--levels", type=int, nargs="+", default=[0, 1, 2, 3])
    options = parser.parse_args()
    print(machine())
    levels = [f"Level {level}" for level in options.levels]
    table = Table("Qubits", "QPUs", "Aer s", *levels, "Pairs, by level", right_from=0)
    for size, qpus in product(options.qubits, (2, 4)):
        circuit = quantum_volume(size, DEPTH, seed=0)
        circuit.measure_all()
        ideal = benchmark_network(size, qpus)
        links = [Link(link.a, link.b, fidelity=FIDELITY) for link in ideal.links]
        backend = DistributedBackend(Network(ideal.qpus, links))
        outputs = [
            transpile(circuit, backend, plugin="dqc", optimization_level=level)
            for level in options.levels
        ]
        baseline = seconds(AerSimulator().run, circuit, 9)
        ratios = [round(seconds(backend.run, output, 3) / baseline) for output in outputs]
        pairs = ", ".join(str(output.count_ops().get("epr", 0)) for output in outputs)
        table.add(size, qpus, f"{baseline:.3f}", *ratios, pairs)


if __name__ == "__main__":
    main()
