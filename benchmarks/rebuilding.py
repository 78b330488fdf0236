"""Chemistry and Clifford circuits, with the user's gates and with rebuilt ones.

python -m benchmarks.rebuilding [--qpus 2 4] [--only NAME ...] [--growth]

With --growth it runs one Trotter step with ever more terms instead.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from itertools import combinations, combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

from benchmarks.circuits import benchmark_network, machine
from benchmarks.table import Table
from qiskit_dqc import distribute


def excitation(created: tuple[int, ...], removed: tuple[int, ...], size: int) -> SparsePauliOp:
    """A product of fermionic ladder operators under the Jordan-Wigner mapping."""
    total = SparsePauliOp("I" * size)
    for mode, sign in [*product(created, [-1]), *product(removed, [1])]:
        qubits, string = range(mode + 1), "Z" * mode
        halves = [(string + "X", qubits, 0.5), (string + "Y", qubits, 0.5j * sign)]
        total = total @ SparsePauliOp.from_sparse_list(halves, size)
    return total


def molecule(orbitals: int, seed: int = 0) -> SparsePauliOp:
    """A molecule with a mirror symmetry and random integrals. The spins are in two blocks."""
    rng, size, terms = np.random.default_rng(seed), 2 * orbitals, []
    pairs = list(combinations_with_replacement(range(orbitals), 2))
    hops = {
        (p, q): SparsePauliOp.sum(
            [
                excitation((a + spin,), (b + spin,), size)
                for spin in (0, orbitals)
                for a, b in ((p, q), (q, p))
            ]
        ).simplify()
        for p, q in pairs
    }
    terms += [rng.normal() * hops[pair] for pair in pairs if sum(pair) % 2 == 0]
    for one, other in combinations_with_replacement(pairs, 2):
        if sum(one + other) % 2 == 0:
            terms.append(0.1 * rng.normal() * (hops[one] @ hops[other] + hops[other] @ hops[one]))
    return SparsePauliOp.sum(terms).simplify()


def uccsd_terms(orbitals: int, occupied: int, seed: int = 0) -> SparsePauliOp:
    """All single and double excitations that keep the spin, with random amplitudes."""
    rng, size = np.random.default_rng(seed), 2 * orbitals
    full = [mode for mode in range(size) if mode % orbitals < occupied]
    empty = [mode for mode in range(size) if mode not in full]
    terms = []
    for rank in 1, 2:
        for removed, created in product(combinations(full, rank), combinations(empty, rank)):
            if sum(m // orbitals for m in removed) == sum(m // orbitals for m in created):
                step = excitation(created, removed, size)
                terms.append((0.1j * rng.normal() * (step - step.adjoint())).simplify())
    return SparsePauliOp.sum(terms)


def evolution(terms: SparsePauliOp) -> QuantumCircuit:
    circuit = QuantumCircuit(terms.num_qubits)
    circuit.append(PauliEvolutionGate(terms, 0.1), circuit.qubits)
    return circuit


def transpiled(circuit: QuantumCircuit) -> QuantumCircuit:
    basis = ["rz", "sx", "cx"]
    return qiskit.transpile(circuit, basis_gates=basis, optimization_level=2, seed_transpiler=0)


def clifford(size: int, shares: dict[str, float], gates: int = 2000) -> QuantumCircuit:
    """Random gates with these shares, and CX for the rest."""
    rng, circuit = np.random.default_rng(0), QuantumCircuit(size)
    for name in rng.choice([*shares, "cx"], gates, p=[*shares.values(), 1 - sum(shares.values())]):
        getattr(circuit, name)(*rng.choice(size, 1 + (name == "cx"), replace=False).tolist())
    return circuit


CIRCUITS: dict[str, Callable[[], QuantumCircuit]] = {
    "trotter_12": lambda: evolution(molecule(6)),
    "trotter_16": lambda: evolution(molecule(8)),
    "trotter_16_transpiled": lambda: transpiled(evolution(molecule(8))),
    "uccsd_12": lambda: evolution(uccsd_terms(6, 2)),
    "uccsd_16": lambda: evolution(uccsd_terms(8, 4)),
    "uccsd_16_transpiled": lambda: transpiled(evolution(uccsd_terms(8, 4))),
    "cx_32": lambda: clifford(32, {}),
    "clifford_32": lambda: clifford(32, {"h": 0.2, "s": 0.2}),
    "clifford_t2_32": lambda: clifford(32, {"h": 0.2, "s": 0.2, "t": 0.02}),
    "clifford_t10_32": lambda: clifford(32, {"h": 0.2, "s": 0.2, "t": 0.1}),
}


class Run(NamedTuple):
    pairs: int
    gates: int
    seconds: float


def run(circuit: QuantumCircuit, qpus: int, resynthesize: bool | None) -> Run:
    network = benchmark_network(circuit.num_qubits, qpus)
    began = time.perf_counter()
    result = distribute(circuit, network, resynthesize=resynthesize)
    seconds, counts = time.perf_counter() - began, result.circuit.count_ops()
    return Run(result.epr_pairs, counts.get("cx", 0) + counts.get("cz", 0), seconds)


def print_families(names: list[str], counts: list[int]) -> None:
    columns = ["Pairs, kept", "Pairs, default", "Pairs, `True`", "Gates, kept", "Gates, default"]
    table = Table("Circuit", "QPUs", *columns, "Time, default over kept", right_from=1)
    for name, qpus in product(names, counts):
        circuit = CIRCUITS[name]()
        kept, default, always = (run(circuit, qpus, each) for each in (False, None, True))
        pairs = kept.pairs, default.pairs, always.pairs
        table.add(name, qpus, *pairs, kept.gates, default.gates, default.seconds / kept.seconds)


def print_growth(counts: list[int]) -> None:
    columns = ["Terms", "Pairs, kept", "Pairs, default", "Kept s", "Default s"]
    table = Table("QPUs", *columns, right_from=0)
    terms = molecule(14)
    for qpus, count in product(counts, (len(terms) // 10, len(terms))):
        # A random sample has terms as long as those of the whole.
        chosen = np.sort(np.random.default_rng(0).permutation(len(terms))[:count])
        kept, default = (run(evolution(terms[chosen]), qpus, each) for each in (False, None))
        table.add(qpus, count, kept.pairs, default.pairs, kept.seconds, default.seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--qpus", type=int, nargs="+", default=[2, 4])
    parser.add_argument("--only", nargs="+", choices=CIRCUITS, default=CIRCUITS, metavar="NAME")
    parser.add_argument("--growth", action="store_true")
    options = parser.parse_args()
    print(machine())
    # A first call loads the libraries and Numba's cache.
    run(clifford(8, {"h": 0.2, "t": 0.1}, 300), 2, True)
    if options.growth:
        print_growth(options.qpus)
    else:
        print_families(list(options.only), options.qpus)


if __name__ == "__main__":
    main()
