"""How the CPU time for each pair grows with the QPUs, for QAOA on a sparse graph.

python -m benchmarks.many_qpus [--shape grid] [--qpus 4 16 64 256] [--level 2]
"""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Callable

from benchmarks.circuits import baseline_seconds, machine, qaoa
from benchmarks.table import Table
from qiskit_dqc import Network, distribute

QUBITS, MEAN_DEGREE = 512, 3
SHAPES: dict[str, Callable[[int, int, int], Network]] = {
    "grid": lambda qpus, data, comm: Network.grid(math.isqrt(qpus), math.isqrt(qpus), data, comm),
    "ring": Network.ring,
    "all_to_all": Network.all_to_all,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--shape", choices=SHAPES, default="grid")
    parser.add_argument("--qpus", type=int, nargs="+", default=[4, 16, 64, 256])
    parser.add_argument("--level", type=int, default=2)
    options = parser.parse_args()
    if options.shape == "grid" and any(math.isqrt(qpus) ** 2 != qpus for qpus in options.qpus):
        parser.error("A grid needs a square number of QPUs.")
    print(machine())
    # First calls load the libraries and Numba's cache.
    distribute(qaoa(24), Network.grid(4, 4, 2), optimization_level=0)
    baseline_seconds(qaoa(8))

    circuit = qaoa(QUBITS, probability=MEAN_DEGREE / (QUBITS - 1))
    began = time.process_time()
    baseline_seconds(circuit)
    baseline = time.process_time() - began
    ratio = f"Over that of {options.qpus[0]} QPUs"
    table = Table("QPUs", "Pairs", "CPU s", "ms per pair", ratio, "Baseline CPU s", right_from=0)
    first = None
    for qpus in options.qpus:
        network = SHAPES[options.shape](qpus, math.ceil(QUBITS / qpus) + 1, 2)
        began = time.process_time()
        pairs = distribute(circuit, network, optimization_level=options.level).epr_pairs
        seconds = time.process_time() - began
        per_pair = 1000 * seconds / pairs
        first = first or per_pair
        table.add(
            qpus, pairs, f"{seconds:.1f}", f"{per_pair:.1f}", per_pair / first, f"{baseline:.1f}"
        )


if __name__ == "__main__":
    main()
