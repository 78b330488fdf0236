"""Time the simulations of `verify` on wide circuits, and count the planted faults they catch.

python -m benchmarks.verification [QASMBENCH_FOLDER] [--mutants N]
"""

from __future__ import annotations

import argparse
import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import HGate
from qiskit.circuit.random import random_clifford_circuit

from benchmarks.circuits import benchmark_network
from benchmarks.table import Table
from qiskit_dqc import distribute, verify

simulate = partial(verify, method="simulation")
# The changed circuit, and the final layout that it claims.
Mutant = tuple[QuantumCircuit, list[int]]
Mutation = Callable[[QuantumCircuit, np.random.Generator], Mutant]


def circuits(folder: Path | None) -> Iterator[tuple[str, QuantumCircuit]]:
    gates = ["h", "s", "cx", "cz"]
    yield "clifford_n500", random_clifford_circuit(500, 10_000, gates=gates, seed=0)
    for name in ("multiplier_n45", "qft_n63") if folder else ():
        path = f"{folder}/{name}.qasm"
        yield name, qasm2.load(path, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)


def _edited(circuit: QuantumCircuit, changes: dict[int, list[CircuitInstruction]]) -> Mutant:
    copy = circuit.copy_empty_like()
    for position, item in enumerate(circuit.data):
        for new in changes.get(position, [item]):
            copy.append(new, copy=False)
    return copy, circuit.layout.final_index_layout()


def _positions(circuit: QuantumCircuit, *names: str) -> list[int]:
    return [position for position, item in enumerate(circuit.data) if item.name in names]


def correction_dropped(circuit: QuantumCircuit, rng: np.random.Generator) -> Mutant:
    return _edited(circuit, {int(rng.choice(_positions(circuit, "if_else"))): []})


def corrections_swapped(circuit: QuantumCircuit, rng: np.random.Generator) -> Mutant:
    corrections = _positions(circuit, "if_else")
    first = int(rng.integers(len(corrections) - 1))
    a, b = corrections[first : first + 2]
    return _edited(circuit, {a: [circuit.data[b]], b: [circuit.data[a]]})


def gate_changed(circuit: QuantumCircuit, rng: np.random.Generator) -> Mutant:
    position = int(rng.choice(_positions(circuit, "cx", "ccx", "rzz", "unitary")))
    on_target = CircuitInstruction(HGate(), circuit.data[position].qubits[-1:])
    return _edited(circuit, {position: [on_target]})


def wrong_layout(circuit: QuantumCircuit, rng: np.random.Generator) -> Mutant:
    layout = circuit.layout.final_index_layout()
    a, b = rng.choice(len(layout), 2, replace=False)
    layout[a], layout[b] = layout[b], layout[a]
    return circuit, layout


MUTATIONS: list[Mutation] = [correction_dropped, corrections_swapped, gate_changed, wrong_layout]


def main() -> None:
    parser = argparse.ArgumentParser(description="Time verify, and count the faults it catches.")
    parser.add_argument("qasmbench", nargs="?", type=Path, help="a folder of QASMBench files")
    parser.add_argument("--mutants", type=int, default=3, help="per circuit and kind of fault")
    options = parser.parse_args()
    columns = "Pairs", "Method", "Verdict", "CPU s", "Verdicts on faults", "Slowest, CPU s"
    table = Table("Circuit", *columns)
    for name, original in circuits(options.qasmbench):
        network = benchmark_network(original.num_qubits, 2)
        result = distribute(original, network)
        start = time.process_time()
        report = simulate(original, result.circuit, network)
        seconds = time.process_time() - start
        rng, slowest = np.random.default_rng(0), 0.0
        verdicts: Counter[str] = Counter()
        for mutation in MUTATIONS * options.mutants:
            mutant, layout = mutation(result.circuit, rng)
            start = time.process_time()
            verdicts[simulate(original, mutant, network, final_layout=layout).verdict] += 1
            slowest = max(slowest, time.process_time() - start)
        tally = ", ".join(f"{count} {verdict}" for verdict, count in sorted(verdicts.items()))
        cells = result.epr_pairs, report.method, report.verdict, round(seconds)
        table.add(f"`{name}`", *cells, tally, round(slowest))


if __name__ == "__main__":
    main()
