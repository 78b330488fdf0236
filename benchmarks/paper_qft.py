"""The pairs of the distributed QFT, beside the paper's bounds and WBCP.

python -m benchmarks.paper_qft [QASMBENCH_FOLDER] [--widths N ...] [--qpus M ...]

With the folder, qft_n63 is measured too. It is written out in CX gates, and has no SWAP gates.
"""

from __future__ import annotations

import math

from qiskit import QuantumCircuit

from benchmarks.circuits import load_qasmbench, qft
from benchmarks.paper_common import argument_parser, new_figure, wbcp
from benchmarks.table import Table
from qiskit_dqc import Network, distribute

COLUMNS = "Restored", "Bound k m m / 2", "Not restored", "Bound k m (m - 1) / 2", "WBCP"


def measure(circuit: QuantumCircuit, qpus: int) -> list[int]:
    """The paper's setting: blocks of k qubits, on k + 1 data and one communication qubit."""
    k = math.ceil(circuit.num_qubits / qpus)
    network = Network.all_to_all(qpus, k + 1, 1)
    blocks = [q // k * (k + 2) + q % k for q in range(circuit.num_qubits)]
    restored, unrestored = (
        distribute(circuit, network, method="qft", initial_layout=blocks, restore_layout=restore)
        for restore in (True, False)
    )
    return [
        restored.epr_pairs,
        k * qpus * qpus // 2,
        unrestored.epr_pairs,
        k * qpus * (qpus - 1) // 2,
        wbcp(circuit, network).epr_pairs,
    ]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--widths", nargs="+", type=int, default=[12, 24, 48])
    parser.add_argument("--qpus", nargs="+", type=int, default=[2, 3, 4])
    options = parser.parse_args()
    table = Table("Circuit", "QPUs", *COLUMNS)
    figure, panels = new_figure(len(options.qpus))
    for qpus, axes in zip(options.qpus, panels, strict=True):
        rows = [measure(qft(width), qpus) for width in options.widths]
        for width, row in zip(options.widths, rows, strict=True):
            table.add(f"qft_{width}", qpus, *row)
        for label, style, *pairs in zip(COLUMNS, ("o", "--", "s", ":", "x-"), *rows, strict=True):
            axes.plot(options.widths, pairs, style, label=label)
        axes.set(title=f"{qpus} QPUs", xlabel="Qubits", ylabel="EPR pairs")
        axes.legend()
        if options.qasmbench:
            table.add("qft_n63", qpus, *measure(load_qasmbench(options.qasmbench, "qft_n63"), qpus))
    table.save(options.out, "paper_qft", figure)


if __name__ == "__main__":
    main()
