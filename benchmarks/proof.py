"""Time the proof beside the compilation whose output it proves.

python -m benchmarks.proof [QASMBENCH_FOLDER] [--qpus 2 4]
python -m benchmarks.proof --gates 10000 100000 1000000

With no folder it runs generated circuits of each family. `--gates` shows how its time grows, on
random circuits of 1,000 qubits over 16 QPUs.
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path
from typing import NamedTuple

from qiskit import QuantumCircuit

from benchmarks.circuits import FAMILIES, benchmark_network, machine, random_gates
from benchmarks.growth import QUBITS
from benchmarks.pairs import ROWS, circuit_named, in_new_process
from benchmarks.table import Table
from qiskit_dqc import distribute, verify

COLUMNS = "Instructions", "Compile s", "Proof s", "Proved"


class Run(NamedTuple):
    instructions: int
    compiling: float
    proving: float
    proved: bool


def timed(circuit: QuantumCircuit, qpus: int, level: int) -> Run:
    # The small circuit loads the libraries and Numba's cache.
    for each, count in (random_gates(8), 2), (circuit, qpus):
        network = benchmark_network(each.num_qubits, count)
        began = time.perf_counter()
        output = distribute(each, network, optimization_level=level).circuit
        compiled = time.perf_counter()
        report = verify(each, output, network, method="proof", time_limit=3600, memory_limit_mb=1e5)
    return Run(len(output), compiled - began, time.perf_counter() - compiled, report.proved)


def run_named(folder: Path | None, name: str, qpus: int) -> Run:
    return timed(circuit_named(folder, name), qpus, 2)


def run_random(gates: int) -> Run:
    return timed(random_gates(QUBITS, gates=gates), 16, 0)


def print_circuits(folder: Path | None, all_qpus: list[int]) -> None:
    table, runs = Table("Circuit", "QPUs", *COLUMNS, right_from=1), []
    for qpus in all_qpus:
        for name in FAMILIES if folder is None else ROWS.get(qpus, ROWS[4]):
            runs.append(in_new_process(run_named, folder, name, qpus))
            table.add(name, qpus, *runs[-1])
    *sums, proved = map(sum, zip(*runs, strict=True))
    table.add("Sum", "", *sums, f"{proved} of {len(runs)}")


def print_growth(all_gates: list[int]) -> None:
    table = Table("Gates", *COLUMNS, "Proof µs per instruction", right_from=0)
    for gates in all_gates:
        run = in_new_process(run_random, gates)
        table.add(gates, *run, round(1e6 * run.proving / run.instructions))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?", help="a copy of QASMBench")
    parser.add_argument("--qpus", type=int, nargs="+", default=[2, 4])
    parser.add_argument("--gates", type=int, nargs="+")
    options = parser.parse_args()
    print(machine())
    if options.gates:
        print_growth(options.gates)
    else:
        print_circuits(options.folder, options.qpus)


if __name__ == "__main__":
    main()
