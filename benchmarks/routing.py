"""Local two-qubit gates on a 2 x 2 network of grid QPUs, against Qiskit on one grid.

Run `python -m benchmarks.routing [QASMBENCH_FOLDER]`.
"""

from __future__ import annotations

import argparse
import math
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier
from qiskit.transpiler import CouplingMap

from benchmarks.circuits import BASIS, FAMILIES, load_qasmbench, machine
from benchmarks.table import Table
from qiskit_dqc import QPU, Network, distribute

FILES = [
    "qram_n20",
    "swap_test_n25",
    "QV_n32",
    "dnn_n33",
    "knn_n41",
    "ising_n42",
    "multiplier_n45",
    "square_root_n45",
    "qft_n63",
    "adder_n64",
    "qugan_n71",
    "multiplier_n75",
]


def grid_shape(num_qubits: int) -> tuple[int, int]:
    """The smallest near-square QPU for a quarter of the qubits, one spare and two for pairs."""
    size = math.ceil(num_qubits / 4) + 3
    columns = math.ceil(math.sqrt(size))
    return math.ceil(size / columns), columns


def grid_network(rows: int, columns: int) -> Network:
    """Four grid QPUs in a square. The communication qubits are in the middle of two sides."""
    comm = [columns // 2, rows // 2 * columns]
    order = [qubit for qubit in range(rows * columns) if qubit not in comm] + comm
    edges = [(order.index(a), order.index(b)) for a, b in CouplingMap.from_grid(rows, columns)]
    qpu = QPU(len(order) - 2, 2, coupling_map=edges)
    return Network([qpu] * 4, Network.grid(2, 2, 1).links)


def local_cz(distributed: QuantumCircuit, level: int) -> int:
    """The CZ gates once Qiskit has translated the circuit at `level`, moving no qubit."""
    local = QuantumCircuit(distributed.qubits, distributed.clbits)
    for item in distributed.data:
        # Nothing may be merged across a pair or a correction.
        is_boundary = item.name == "epr" or item.is_control_flow()
        local.append(item.replace(Barrier(len(item.qubits)), clbits=()) if is_boundary else item)
    translated = qiskit.transpile(
        local,
        basis_gates=BASIS,
        optimization_level=level,
        # Otherwise level 2 would make all swaps relabellings.
        routing_method="none",
        seed_transpiler=0,
    )
    if translated.layout is not None:
        raise RuntimeError("Qiskit relabelled qubits, so the count would miss swaps.")
    return translated.count_ops().get("cz", 0)


def one_grid_cz(circuit: QuantumCircuit, rows: int, columns: int) -> int:
    grid = CouplingMap.from_grid(rows, columns)
    routed = qiskit.transpile(
        circuit, coupling_map=grid, basis_gates=BASIS, optimization_level=2, seed_transpiler=0
    )
    return routed.count_ops()["cz"]


def circuits(folder: Path | None, sizes: list[int]) -> Iterator[QuantumCircuit]:
    yield from (family(size) for family in FAMILIES.values() for size in sizes)
    if folder is not None:
        yield from (load_qasmbench(folder, name) for name in FILES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("qasmbench", nargs="?", type=Path, help="the QASMBench folder")
    parser.add_argument("--sizes", nargs="+", type=int, default=[24, 52], help="generated widths")
    arguments = parser.parse_args()
    print(machine(), end="\n\n")
    counts = "Pairs", "One grid", "Emitted", "Ratio", "Optimised", "Ratio"
    table = Table("Circuit", "QPU", *counts, "CPU s", right_from=2)
    for circuit in circuits(arguments.qasmbench, arguments.sizes):
        rows, columns = grid_shape(circuit.num_qubits)
        began = time.process_time()
        result = distribute(circuit, grid_network(rows, columns))
        seconds = time.process_time() - began
        baseline = one_grid_cz(circuit, 2 * rows, 2 * columns)
        emitted, optimised = local_cz(result.circuit, 0), local_cz(result.circuit, 2)
        cells = baseline, emitted, emitted / baseline, optimised, optimised / baseline
        shape = f"{rows} x {columns}"
        table.add(f"`{circuit.name}`", shape, result.epr_pairs, *cells, f"{seconds:.1f}")
    means = [statistics.geometric_mean(row[column] for row in table.rows) for column in (5, 7)]
    table.note(f"| Geometric mean | | | | | {means[0]:.2f} | | {means[1]:.2f} | |")


if __name__ == "__main__":
    main()
