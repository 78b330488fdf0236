"""The time of a compile at level 2, over that of Qiskit's `transpile` in the same run.

python -m benchmarks.speed [QASMBENCH_FOLDER] [--only WORK ...] [--each]

Without a folder, the row of QASMBench is left out.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

from qiskit import QuantumCircuit

from benchmarks.circuits import (
    FAMILIES,
    baseline_seconds,
    benchmark_network,
    load_qasmbench,
    machine,
)
from benchmarks.pairs import FAMILY_WIDTH, ROWS
from benchmarks.rebuilding import CIRCUITS, clifford
from benchmarks.table import Table
from qiskit_dqc import Network, distribute

TITLES = {
    "families": "The generated families, 2 and 4 QPUs",
    "cliffords": "`cx_32` and `clifford_32`, 2, 4 and 8 QPUs",
    "qasmbench": "QASMBench, 2 QPUs",
    "time": '`objective="time"`, over the default objective',
    "fidelity": '`objective="fidelity"`, over the default objective',
}


class Timing(NamedTuple):
    name: str
    pairs: int
    seconds: float
    baseline: float


def timed(circuit: QuantumCircuit, qpus: int, objective: str = "pairs") -> tuple[int, float]:
    bare = benchmark_network(circuit.num_qubits, qpus)
    network = Network(bare.qpus, [replace(link, rate=1e3, fidelity=0.99) for link in bare.links])
    began = time.perf_counter()
    pairs = distribute(circuit, network, objective=objective).epr_pairs
    return pairs, time.perf_counter() - began


def against_qiskit(circuits: dict[str, QuantumCircuit], counts: list[int]) -> Iterator[Timing]:
    for name, circuit in circuits.items():
        baseline = baseline_seconds(circuit)
        for qpus in counts:
            yield Timing(f"{name}, {qpus} QPUs", *timed(circuit, qpus), baseline)


def timings(work: str, folder: Path) -> Iterator[Timing]:
    if work == "cliffords":
        yield from against_qiskit({n: CIRCUITS[n]() for n in ("cx_32", "clifford_32")}, [2, 4, 8])
    elif work == "qasmbench":
        for name in ROWS[2]:
            yield from against_qiskit({name: load_qasmbench(folder, name)}, [2])
    elif work == "families":
        yield from against_qiskit({n: make(FAMILY_WIDTH) for n, make in FAMILIES.items()}, [2, 4])
    else:
        for name, qpus in product(FAMILIES, (2, 4)):
            circuit = FAMILIES[name](FAMILY_WIDTH)
            default = timed(circuit, qpus)[1]
            yield Timing(f"{name}, {qpus} QPUs", *timed(circuit, qpus, work), default)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?", help="a copy of QASMBench")
    parser.add_argument("--only", nargs="+", choices=TITLES, default=TITLES, metavar="WORK")
    parser.add_argument("--each", action="store_true", help="also print each compile")
    options = parser.parse_args()
    print(machine())
    # A first call loads the libraries and Numba's cache.
    small = clifford(8, {"h": 0.2, "t": 0.1}, 300)
    timed(small, 2, "fidelity")
    baseline_seconds(small)
    table = Table("Work", "Pairs", "Seconds", "Baseline s", "Ratio", right_from=1)
    for work in options.only:
        if work == "qasmbench" and options.folder is None:
            continue
        rows = list(timings(work, options.folder))
        total = Timing(TITLES[work], *map(sum, list(zip(*rows, strict=True))[1:]))
        for row in [*rows, total] if options.each else [total]:
            table.add(*row, row.seconds / row.baseline)


if __name__ == "__main__":
    main()
