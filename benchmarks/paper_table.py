"""The paper's table: pairs on two QPUs by the static method and by WBCP.

python -m benchmarks.paper_table [QASMBENCH_FOLDER] [--only NAME ...] [--baseline]
"""

from __future__ import annotations

import math
import time
from statistics import geometric_mean

from matplotlib.figure import Figure
from qiskit import QuantumCircuit

from benchmarks.circuits import FAMILIES, baseline_seconds, benchmark_network, load_qasmbench
from benchmarks.paper_common import argument_parser, new_figure, static, wbcp
from benchmarks.quoted import PAPER
from benchmarks.table import Table
from qiskit_dqc import Network, distribute

COLUMNS = "Paper's KL", "Static", "Paper's WBCP", "WBCP", "WBCP, balanced", "WBCP, reuse"


def measure(circuit: QuantumCircuit) -> tuple[list[object], int, float]:
    """The pairs under `COLUMNS`, and the window length and CPU seconds of WBCP."""
    network = benchmark_network(circuit.num_qubits, 2)
    balanced = Network.all_to_all(2, math.ceil(circuit.num_qubits / 2))
    their_static, their_wbcp = PAPER.get(circuit.name, ("", ""))
    pairs = [their_static, static(circuit, network).epr_pairs, their_wbcp]
    began = time.process_time()
    result = wbcp(circuit, network)
    seconds = time.process_time() - began
    pairs += [result.epr_pairs, wbcp(circuit, balanced).epr_pairs]
    pairs.append(distribute(circuit, network, method="window").epr_pairs)
    return pairs, len(result.windows[0].gates), seconds


def baseline_cpu_seconds(circuit: QuantumCircuit) -> float:
    began = time.process_time()
    baseline_seconds(circuit)
    return time.process_time() - began


def plot(table: Table) -> Figure:
    figure, (axes,) = new_figure()
    for column, (label, marker) in enumerate(zip(COLUMNS, "x+xo^s", strict=True), 1):
        rows = [row for row in table.rows if row[column] != ""]
        if rows:
            axes.plot([row[0] for row in rows], [row[column] for row in rows], marker, label=label)
    axes.set(yscale="log", ylabel="EPR pairs on 2 QPUs")
    axes.tick_params("x", labelrotation=90)
    figure.legend(loc="outside right upper")
    return figure


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=[*PAPER, *FAMILIES], metavar="NAME")
    parser.add_argument("--baseline", action="store_true", help="also time Qiskit's transpile")
    options = parser.parse_args()
    names = options.only or list(PAPER if options.qasmbench else FAMILIES)
    if not options.qasmbench and not set(names) <= set(FAMILIES):
        parser.error("the paper's circuits need the QASMBench folder")
    table = Table("Circuit", *COLUMNS, "Window", "Seconds", *["transpile"] * options.baseline)
    for name in names:
        circuit = (
            FAMILIES[name](20) if name in FAMILIES else load_qasmbench(options.qasmbench, name)
        )
        pairs, length, seconds = measure(circuit)
        baseline = [baseline_cpu_seconds(circuit)] if options.baseline else []
        table.add(circuit.name, *pairs, length, seconds, *baseline)
    if compared := [row for row in table.rows if row[0] in PAPER]:
        for column in 4, 5:
            ratios = [row[column] / row[3] for row in compared]
            table.note(
                f"\n{COLUMNS[column - 1]} over the paper's: "
                f"geometric mean {geometric_mean(ratios):.2f}, at most {max(ratios):.2f}"
            )
    table.save(options.out, "paper_table", plot(table))


if __name__ == "__main__":
    main()
