"""Distribute each gate and each circuit of Qiskit's library, beside Qiskit's own `transpile`.

python -m benchmarks.library [NAME ...] [--qpus 2 4] [--standard]

A row is run if its name holds one of the given ones. The standard gates are small, and get rows
only with `--standard`. What the library has and `library_circuits.py` lacks is named at the end.
"""

from __future__ import annotations

import argparse
import time
import warnings
from dataclasses import replace

import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit import library

from benchmarks.circuits import benchmark_network, machine, random_gates
from benchmarks.library_circuits import CASES, STANDARD, circuit_of, library_names
from benchmarks.table import Table
from qiskit_dqc import DistributionError, Network, distribute, verify
from qiskit_dqc._circuits.control_flow import walk
from qiskit_dqc._emit.translation import to_given_basis_gates

BASIS = ["rz", "sx", "x", "cx"]
# Qiskit would take far too long over these, which go through all values of their qubits.
BEYOND_QISKIT = {
    "IntegerComparatorGate",
    "PhaseOracleGate of an XOR",
    "BitFlipOracleGate of a DNF",
    "UnitaryGate under controls",
}


def local_gates(circuit: QuantumCircuit) -> int:
    return sum(item.name == "cx" for item, _ in walk(circuit))


def by_qiskit(name: str) -> tuple[int, float] | None:
    """The CX gates and seconds for one QPU, with no spare qubit unless Qiskit needs some."""
    if name in BEYOND_QISKIT:
        return None
    given = circuit_of(name)
    circuit = QuantumCircuit(given.num_qubits, given.num_clbits).compose(given)
    if needs_ancillas := isinstance(gate := given.data[0].operation, library.WeightedSumGate):
        circuit.add_register(qiskit.QuantumRegister(gate.num_sum_qubits))
    began = time.perf_counter()
    output = qiskit.transpile(
        circuit, basis_gates=BASIS, qubits_initially_zero=needs_ancillas, seed_transpiler=0
    )
    return local_gates(output), time.perf_counter() - began


def by_us(name: str, qpus: int) -> tuple[int, int, float, bool]:
    """The pairs, the local CX gates, the seconds with translation, and whether it is proved."""
    circuit = circuit_of(name)
    plain = benchmark_network(circuit.num_qubits, qpus)
    network = Network([replace(qpu, basis_gates=BASIS) for qpu in plain.qpus], plain.links)
    began = time.perf_counter()
    result = distribute(circuit, network)
    output = to_given_basis_gates(result.circuit, network)
    seconds = time.perf_counter() - began
    report = verify(circuit, result.circuit, network, method="proof")
    return result.epr_pairs, local_gates(output), seconds, report.proved


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=[""])
    parser.add_argument("--qpus", type=int, nargs="+", default=[2, 4])
    parser.add_argument("--standard", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", DeprecationWarning)
    print(machine())
    # The first calls load the libraries and Numba's cache.
    distribute(random_gates(16), benchmark_network(16, 2))
    by_qiskit("MCXGate")
    table = Table(
        "Gate or circuit", "Qubits", "Pairs", "Local CX", "Qiskit's CX", "Seconds",
        "Over Qiskit's", "Proved", right_from=1,
    )  # fmt: skip
    known = library_names() | {"Clifford"}
    for name in CASES:
        is_wanted = options.standard == (name in STANDARD) and name.split()[0] in known
        if not is_wanted or not any(part in name for part in options.names):
            continue
        try:
            runs = [by_us(name, qpus) for qpus in options.qpus]
        except DistributionError as error:
            table.add(name, f"refused: {error}")
            continue
        pairs, gates, seconds, proofs = zip(*runs, strict=True)
        theirs = by_qiskit(name)
        table.add(
            name,
            circuit_of(name).num_qubits,
            " / ".join(map(str, pairs)),
            " / ".join(f"{count:,}" for count in gates),
            f"{theirs[0]:,}" if theirs else "",
            " / ".join(f"{each:.2f}" for each in seconds),
            " / ".join(f"{each / theirs[1]:.1f}" for each in seconds) if theirs else "",
            "yes" if all(proofs) else " / ".join("yes" if each else "no" for each in proofs),
        )
    if missing := library_names() - {name.split()[0] for name in CASES}:
        table.note(f"\nNot measured: {', '.join(sorted(missing))}")


if __name__ == "__main__":
    main()
