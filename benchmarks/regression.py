"""The pairs, rounds and durations of seeded compiles over all options, to compare two commits.

python -m benchmarks.regression before.json
python -m benchmarks.regression after.json --against before.json
"""

from __future__ import annotations

import argparse
import json
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from qiskit import QuantumCircuit

from benchmarks.circuits import FAMILIES, uccsd
from benchmarks.rebuilding import clifford, evolution, molecule
from benchmarks.table import Table
from qiskit_dqc import QPU, DistributionError, Link, Network, distribute

COMPILES = 300
FIGURES = "pairs", "rounds", "duration"
OPTIONS = {
    "method": ["beam"] * 9 + ["static", "window", "qft"],
    "optimization_level": [0, 1, 2, 2, 2, 2],
    "objective": ["pairs"] * 4 + ["time", "fidelity"],
    "restore_layout": [False] * 5 + [True],
    "measure_early": [False] * 7 + [True],
    "max_error": [None] * 7 + [0.05],
    "resynthesize": [None] * 4 + [False, True],
    "reorder_terms": [False] * 5 + [True],
}


def with_feedback(size: int) -> QuantumCircuit:
    """Rounds of parity checks, each with a reset and a correction."""
    circuit = QuantumCircuit(size, 1)
    for step in range(2 * size):
        check, *data = ((3 * step + offset * (step % 3 + 1)) % size for offset in range(4))
        circuit.reset(check)
        circuit.cx(data, check)
        circuit.measure(check, 0)
        with circuit.if_test((0, 1)):
            circuit.cz(*data[:2])
    return circuit


CIRCUITS = {
    **FAMILIES,
    "uccsd": lambda size: uccsd(size, excitations=12),
    "molecule": lambda size: evolution(molecule(4 + size // 20)),
    "cx": lambda size: clifford(size, {}, 40 * size),
    "clifford": lambda size: clifford(size, {"h": 0.2, "s": 0.2, "t": 0.02}, 40 * size),
    "feedback": with_feedback,
}


def network_for(width: int, rng: np.random.Generator) -> Network:
    count, comm = int(rng.choice([2, 2, 3, 4, 4, 6])), int(rng.choice([1, 2, 2, 2, 3, 4]))
    data = -(-width // count) + int(rng.integers(3))
    chain = [(qubit, qubit + 1) for qubit in range(data + comm - 1)]
    qpu = QPU(data, comm, coupling_map=chain if rng.random() < 0.1 else None)
    shape = [Network.all_to_all, Network.all_to_all, Network.line][rng.integers(3)](count, data)
    spread = rng.choice([0, 0, 1])
    links = [
        Link(link.a, link.b, rate=1e3 * (1 + spread * k), fidelity=0.99 - 0.01 * spread * k)
        for link, k in zip(shape.links, rng.integers(3, size=len(shape.links)), strict=True)
    ]
    return Network([qpu] * count, links)


def compiles() -> Iterator[tuple[str, QuantumCircuit, Network, dict]]:
    for seed in range(COMPILES):
        rng, name = np.random.default_rng(seed), list(CIRCUITS)[seed % len(CIRCUITS)]
        circuit = CIRCUITS[name](int(rng.choice([12, 16, 24, 32])))
        options = {key: values[rng.integers(len(values))] for key, values in OPTIONS.items()}
        yield (
            f"{name} {seed}",
            circuit,
            network_for(circuit.num_qubits, rng),
            options | {"seed": seed},
        )


def figures_of(circuit: QuantumCircuit, network: Network, options: dict) -> dict | None:
    began = time.process_time()
    try:
        result = distribute(circuit, network, **options)
    except DistributionError:
        return None
    seconds, estimates = time.process_time() - began, result.estimates
    figures = result.epr_pairs, estimates.epr_depth, estimates.link_duration
    return {**dict(zip(FIGURES, figures, strict=True)), "seconds": seconds}


def compare(before: dict, after: dict) -> None:
    both = [name for name in after if before[name] and after[name]]
    table = Table("Figure", "Geometric mean", "Lower", "Higher", "Worst", right_from=1)
    for figure in (*FIGURES, "seconds"):
        ratios = {n: after[n][figure] / before[n][figure] for n in both if before[n][figure]}
        worst, values = max(ratios, key=ratios.__getitem__), list(ratios.values())
        mean = geometric_mean([value for value in values if value])
        counts = sum(value < 1 for value in values), sum(value > 1 for value in values)
        table.add(figure, f"{mean:.4f}", *counts, f"{ratios[worst]:.2f} ({worst})")
    changed = [name for name in after if (before[name] is None) != (after[name] is None)]
    table.note(f"\n{len(both)} compiles. Refused by only one of the two: {changed or 'none'}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("record", type=Path, help="the file to write")
    parser.add_argument("--against", type=Path, help="the record of another commit")
    arguments = parser.parse_args()
    # Some of the drawn options are ignored by the drawn method.
    warnings.filterwarnings("ignore", message=".* is ignored")
    record = {name: figures_of(*given) for name, *given in compiles()}
    arguments.record.write_text(json.dumps(record, indent=1), encoding="utf-8")
    if arguments.against:
        compare(json.loads(arguments.against.read_text(encoding="utf-8")), record)


if __name__ == "__main__":
    main()
