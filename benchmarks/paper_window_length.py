"""Pairs against window length, for QAOA on 50 qubits and two QPUs.

python -m benchmarks.paper_window_length [QASMBENCH_FOLDER] [--lengths N ...]

With the folder, QV_n32 is measured too.
"""

from __future__ import annotations

from benchmarks.circuits import benchmark_network, load_qasmbench, qaoa
from benchmarks.paper_common import argument_parser, new_figure, static, wbcp
from benchmarks.table import Table


def main() -> None:
    parser = argument_parser(__doc__)
    lengths = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]
    parser.add_argument("--lengths", nargs="+", type=int, default=lengths)
    options = parser.parse_args()
    circuits = [qaoa(50, layers=1)]
    if options.qasmbench:
        circuits.append(load_qasmbench(options.qasmbench, "QV_n32"))
    table = Table("Circuit", "Partitioner", *map(str, options.lengths), "Sweep", "Static")
    figure, panels = new_figure(len(circuits))
    for circuit, axes in zip(circuits, panels, strict=True):
        network = benchmark_network(circuit.num_qubits, 2)
        for partitioner in "kl", "metis":
            *pairs, swept = (
                wbcp(circuit, network, length, partitioner).epr_pairs
                for length in [*options.lengths, None]
            )
            unmoved = static(circuit, network, partitioner).epr_pairs
            table.add(circuit.name, partitioner, *pairs, swept, unmoved)
            (line,) = axes.plot(options.lengths, pairs, "o-", label=f"WBCP, {partitioner}")
            axes.axhline(unmoved, ls="--", color=line.get_color(), label=f"static, {partitioner}")
        axes.set(title=circuit.name, xscale="log", xlabel="CX gates per window", ylabel="EPR pairs")
        axes.legend()
    table.save(options.out, "paper_window_length", figure)


if __name__ == "__main__":
    main()
