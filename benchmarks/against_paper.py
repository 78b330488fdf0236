"""The default method against the paper's, on the same circuits and the same two QPUs.

python -m benchmarks.against_paper [QASMBENCH_FOLDER]

With no folder it runs generated circuits of each family instead.
"""

from __future__ import annotations

from statistics import geometric_mean

from benchmarks.circuits import FAMILIES, benchmark_network, load_qasmbench
from benchmarks.paper_common import argument_parser, wbcp
from benchmarks.quoted import PAPER
from benchmarks.table import Table
from qiskit_dqc import distribute

RIVALS = "WBCP", "WBCP, reuse"


def main() -> None:
    options = argument_parser(__doc__).parse_args()
    folder = options.qasmbench
    table = Table("Circuit", "Default", *RIVALS)
    for name in PAPER if folder else FAMILIES:
        circuit = load_qasmbench(folder, name) if folder else FAMILIES[name](20)
        network = benchmark_network(circuit.num_qubits, 2)
        results = (
            distribute(circuit, network),
            wbcp(circuit, network),
            distribute(circuit, network, method="window"),
        )
        table.add(name, *(result.epr_pairs for result in results))
    for column, rival in enumerate(RIVALS, 2):
        ratios = [row[column] / row[1] for row in table.rows]
        table.note(
            f"\n{rival} over the default: geometric mean {geometric_mean(ratios):.2f}, "
            f"from {min(ratios):.2f} to {max(ratios):.2f}"
        )
    table.save(options.out, "against_paper")


if __name__ == "__main__":
    main()
