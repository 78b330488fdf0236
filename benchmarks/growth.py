"""How time and memory grow with the gates, on random circuits of 1,000 qubits.

python -m benchmarks.growth [--level 0] [--qpus 16] [--gates 10000 100000 1000000]
"""

from __future__ import annotations

import argparse

from benchmarks.circuits import machine, random_gates
from benchmarks.pairs import Run, in_new_process, timed
from benchmarks.table import Table

QUBITS = 1000


def run(gates: int, qpus: int, level: int) -> Run:
    return timed(random_gates(QUBITS, gates=gates), qpus, level)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--level", type=int, default=0)
    parser.add_argument("--qpus", type=int, default=16)
    parser.add_argument("--gates", type=int, nargs="+", default=[10_000, 100_000, 1_000_000])
    options = parser.parse_args()
    print(machine())
    table = Table("Gates", "Pairs", "Seconds", "Times the row above", "Peak MB", right_from=0)
    above = None
    for gates in options.gates:
        found = in_new_process(run, gates, options.qpus, options.level)
        ratio = f"{found.seconds / above:.1f}" if above else ""
        table.add(gates, found.pairs, f"{found.seconds:.1f}", ratio, round(found.megabytes))
        above = found.seconds


if __name__ == "__main__":
    main()
