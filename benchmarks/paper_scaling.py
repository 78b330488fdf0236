"""Quantum Volume and QAOA against width and number of QPUs, by the static method and by WBCP.

python -m benchmarks.paper_scaling [QASMBENCH_FOLDER] [--widths N ...] [--qpus M ...]

With the folder, the table has QV_n32 too. The paper averages `--instances 20`.
"""

from __future__ import annotations

import math
from statistics import fmean

from qiskit import QuantumCircuit

from benchmarks.circuits import load_qasmbench, qaoa, volume
from benchmarks.paper_common import argument_parser, new_figure, static, wbcp
from benchmarks.table import Table
from qiskit_dqc import Network

FAMILIES = {"volume": volume, "qaoa": lambda width, seed: qaoa(width, layers=1, seed=seed)}


def mean_pairs(circuits: list[QuantumCircuit], qpus: int) -> tuple[float, float]:
    """By the static method and by WBCP, on balanced QPUs."""
    network = Network.all_to_all(qpus, math.ceil(circuits[0].num_qubits / qpus))
    return (
        fmean(static(circuit, network).epr_pairs for circuit in circuits),
        fmean(wbcp(circuit, network).epr_pairs for circuit in circuits),
    )


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--widths", nargs="+", type=int, default=[12, 24, 36])
    parser.add_argument("--qpus", nargs="+", type=int, default=[2, 3, 4])
    parser.add_argument("--instances", type=int, default=2)
    options = parser.parse_args()
    table = Table("Circuit", "QPUs", *(f"{width} qubits" for width in options.widths))
    figure, panels = new_figure(len(FAMILIES))
    for (name, family), axes in zip(FAMILIES.items(), panels, strict=True):
        batches = [[family(n, seed=s) for s in range(options.instances)] for n in options.widths]
        for qpus in options.qpus:
            means = [mean_pairs(batch, qpus) for batch in batches]
            table.add(name, qpus, *(f"{one:g} / {other:g}" for one, other in means))
            unmoved, moved = zip(*means, strict=True)
            (line,) = axes.plot(options.widths, moved, "o-", label=f"WBCP ({qpus})")
            axes.plot(options.widths, unmoved, "x--", c=line.get_color(), label=f"static ({qpus})")
        axes.set(title=name, xlabel="Qubits", ylabel="EPR pairs")
        axes.legend(title="Method (QPUs)")
    table.note("\nEach cell is static / WBCP.")
    if options.qasmbench:
        circuit = load_qasmbench(options.qasmbench, "QV_n32")
        for qpus in options.qpus:
            table.note(
                "\nQV_n32 on {} QPUs: {:g} / {:g}".format(qpus, *mean_pairs([circuit], qpus))
            )
    table.save(options.out, "paper_scaling", figure)


if __name__ == "__main__":
    main()
