"""Pairs, local gates and seconds for wide gates and states, and how the time grows with controls.

python -m benchmarks.whole [--tables pairs growth]
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from itertools import combinations

import numpy as np
import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit import Operation, library
from qiskit.quantum_info import random_clifford, random_statevector

import qiskit_dqc
from benchmarks.circuits import benchmark_network, machine
from benchmarks.table import Table
from qiskit_dqc import distribute, verify

BASIS = ["u", "cx"]


def of_gate(gate: Operation) -> QuantumCircuit:
    return QuantumCircuit(gate.num_qubits).compose(gate)


def grover_search(width: int, rounds: int) -> QuantumCircuit:
    """It looks for the state in which every third qubit is 0."""
    marked = sum(1 << qubit for qubit in range(width - 1) if qubit % 3)
    oracle = of_gate(library.MCPhaseGate(np.pi, width - 1, ctrl_state=marked))
    circuit = QuantumCircuit(width)
    circuit.h(circuit.qubits)
    for _ in range(rounds):
        circuit = circuit.compose(library.grover_operator(oracle))
    return circuit


def superposition(width: int, basis_states: list[int]) -> QuantumCircuit:
    amplitudes = np.bincount(basis_states, minlength=2**width) / np.sqrt(len(basis_states))
    return of_gate(library.Initialize(amplitudes))


def random_graph_state(width: int, density: float) -> QuantumCircuit:
    edges = np.array(list(combinations(range(width), 2)))
    circuit = QuantumCircuit(width)
    circuit.h(circuit.qubits)
    circuit.cz(*edges[np.random.default_rng(0).random(len(edges)) < density].T.tolist())
    return circuit


ON_ANY_INPUT: dict[str, Callable[[], QuantumCircuit]] = {
    "X, 23 controls": lambda: of_gate(library.MCXGate(23)),
    "Phase, 23 controls": lambda: of_gate(library.MCPhaseGate(0.3, 23)),
    "RY, 15 controls": lambda: of_gate(library.RYGate(0.3).control(15, annotated=True)),
    "H on 4 targets, 12 controls": lambda: of_gate(library.MCMTGate(library.HGate(), 12, 4)),
    "OR of 15": lambda: of_gate(library.OrGate(15)),
    "Comparison of 7 bits": lambda: of_gate(library.IntegerComparatorGate(7, 77)),
    "Grover, 16 qubits, 3 rounds": lambda: grover_search(16, 3),
    "`initialize`, GHZ on 8": lambda: superposition(8, [0, 255]),
    "`initialize`, W on 8": lambda: superposition(8, [2**qubit for qubit in range(8)]),
    "Random graph on 40": lambda: random_graph_state(40, 0.5),
}
FROM_ZERO: dict[str, Callable[[], QuantumCircuit]] = {
    "Random state on 10": lambda: of_gate(library.StatePreparation(random_statevector(1024, 1))),
    "Stabilizer state on 20": lambda: random_clifford(20, seed=1).to_circuit(),
    "Complete graph on 32": lambda: random_graph_state(32, 1),
}


def count_cx(circuit: QuantumCircuit) -> int:
    """Those in corrections too, though each of these runs only half the time."""
    flows = (item.operation for item in circuit.data if item.is_control_flow())
    inside = sum(count_cx(body) for flow in flows for body in flow.blocks)
    return circuit.count_ops().get("cx", 0) + inside


def timed(call: Callable, *arguments: object, **options: object) -> tuple:
    began = time.perf_counter()
    return call(*arguments, **options), time.perf_counter() - began


def pairs() -> None:
    """The parts are those that `method="qft"` plans with the same search: the gates as written."""
    columns = "QPUs", "Pairs as parts", "Pairs", "CX", "CX on one QPU", "s", "Proved"
    table = Table("Circuit", *columns, right_from=1)
    for name, build in (ON_ANY_INPUT | FROM_ZERO).items():
        circuit, start = build(), {"zero_start": name in FROM_ZERO}
        on_one = count_cx(qiskit.transpile(circuit, basis_gates=BASIS, seed_transpiler=0))
        for qpus in 2, 4:
            network = benchmark_network(circuit.num_qubits, qpus)
            result, seconds = timed(distribute, circuit, network, **start)
            native = qiskit_dqc.transpile(
                circuit,
                plugin="dqc",
                network=network,
                basis_gates=BASIS,
                seed_transpiler=0,
                **start,
            )
            report = verify(circuit, result.circuit, network, method="proof", **start)
            as_parts = distribute(circuit, network, method="qft").epr_pairs
            figures = as_parts, result.epr_pairs, count_cx(native), on_one, seconds
            title = name + ", `zero_start`" * start["zero_start"]
            table.add(title, qpus, *figures, "yes" if report.proved else "no")


def growth() -> None:
    """An X gate on four QPUs. The baseline is Qiskit's `transpile` for one QPU."""
    table = Table("Controls", "Pairs", "s", "Over baseline", "s to prove", right_from=0)
    for controls in 20, 200, 2000:
        circuit, network = of_gate(library.MCXGate(controls)), benchmark_network(controls + 1, 4)
        _, baseline = timed(qiskit.transpile, circuit, basis_gates=BASIS)
        result, seconds = timed(distribute, circuit, network)
        report, to_prove = timed(verify, circuit, result.circuit, network, method="proof")
        assert report.proved
        table.add(controls, result.epr_pairs, f"{seconds:.3f}", seconds / baseline, to_prove)


TABLES = {"pairs": pairs, "growth": growth}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    names = parser.parse_args().tables
    distribute(grover_search(8, 1), benchmark_network(8, 4))  # Numba loads its kernels.
    for name in names:
        TABLES[name]()
        print()
    print(machine())


if __name__ == "__main__":
    main()
