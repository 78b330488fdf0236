"""Placement against random assignment, as link weights and demands grow more skewed.

python -m benchmarks.paper_placement [QASMBENCH_FOLDER] [--qpus M] [--instances N]

Weights and demands are drawn from Beta(b, b): the lower b, the nearer to their two extremes.
With the folder, qft_n63 is measured too.
"""

from __future__ import annotations

import math
import time
from itertools import combinations
from statistics import fmean

import numpy as np
from qiskit import QuantumCircuit
from qiskit.synthesis import synth_qft_full

from benchmarks.circuits import load_qasmbench
from benchmarks.paper_common import argument_parser, new_figure, static
from benchmarks.table import Table
from qiskit_dqc import QPU, Link, Network

SKEWS = 10.0, 3.0, 1.0, 0.3, 0.1
MOST_DEMAND = 30


def skewed_network(qpus: int, size: int, skew: float, random: np.random.Generator) -> Network:
    """With one communication qubit, a full QPU cannot relay: each pair takes its direct link."""
    links = [Link(a, b, cost=random.beta(skew, skew)) for a, b in combinations(range(qpus), 2)]
    return Network([QPU(size, 1)] * qpus, links)


def skewed_demand(qpus: int, skew: float, random: np.random.Generator) -> QuantumCircuit:
    """One qubit per QPU, so that each CX gate is one pair."""
    circuit = QuantumCircuit(qpus)
    for a, b in combinations(range(qpus), 2):
        for _ in range(round(MOST_DEMAND * random.beta(skew, skew))):
            circuit.cx(a, b)
    return circuit


def saving(circuit: QuantumCircuit, qpus: int, skew: float, random: np.random.Generator) -> float:
    """The percentage by which the placed circuit is cheaper than a random assignment's mean."""
    size = math.ceil(circuit.num_qubits / qpus)
    padded = QuantumCircuit(size * qpus, circuit.num_clbits).compose(circuit)
    network = skewed_network(qpus, size, skew, random)
    result = static(padded, network)
    # A random assignment puts each two parts on each link equally often.
    expected = result.epr_pairs * fmean(link.weight for link in network.links)
    return 100 * (1 - result.cost / expected)


def time_solver(qpus: int, random: np.random.Generator) -> str:
    """One dense instance: the CPU time of all of `distribute`, and what was proved."""
    circuit, network = skewed_demand(qpus, 1, random), skewed_network(qpus, 1, 1, random)
    began = time.process_time()
    report = static(circuit, network).placement
    return f"\n{qpus} QPUs, {time.process_time() - began:.1f} s of CPU. {report}"


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--qpus", type=int, default=6)
    parser.add_argument("--instances", type=int, default=8)
    options = parser.parse_args()
    random, count = np.random.default_rng(0), options.instances
    batches = {
        f"b = {skew:g}": [skewed_demand(options.qpus, skew, random) for _ in range(count)]
        for skew in (10.0, 1.0, 0.1)
    }
    for width in 4 * options.qpus, 8 * options.qpus:
        approximate = synth_qft_full(width, do_swaps=False, approximation_degree=max(0, width - 11))
        batches[f"qft_{width}, 10 nearest"] = [approximate] * count
    if options.qasmbench:
        batches["qft_n63"] = [load_qasmbench(options.qasmbench, "qft_n63")] * count
    table = Table("Demand", *(f"Links b = {skew:g}" for skew in SKEWS))
    figure, (axes,) = new_figure()
    for name, circuits in batches.items():
        savings = [fmean(saving(c, options.qpus, skew, random) for c in circuits) for skew in SKEWS]
        table.add(name, *(f"{each:.0f}%" for each in savings))
        axes.plot(SKEWS, savings, "o-", label=name)
    axes.set(xscale="log", xlabel="b of the link weights", ylabel="Cost saved over random (%)")
    axes.invert_xaxis()
    axes.legend(title="Demand")
    for qpus in 7, 16, 32:
        table.note(time_solver(qpus, np.random.default_rng(0)))
    table.save(options.out, "paper_placement", figure)


if __name__ == "__main__":
    main()
