"""The benchmark setting, its circuits, and the baseline for speed."""

from __future__ import annotations

import math
import platform
import time
from collections.abc import Callable
from itertools import combinations
from pathlib import Path

import numpy as np
import qiskit
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.library import PauliEvolutionGate, QFTGate, quantum_volume
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import adder_ripple_c04
from qiskit.transpiler import CouplingMap

from qiskit_dqc import Network

BASIS = ["rz", "sx", "x", "cz"]


def benchmark_network(num_qubits: int, num_qpus: int) -> Network:
    """QPUs linked all to all, each with one spare data qubit and two communication qubits."""
    return Network.all_to_all(num_qpus, math.ceil(num_qubits / num_qpus) + 1, 2)


def load_qasmbench(folder: Path, name: str) -> QuantumCircuit:
    """A QASMBench circuit (Li et al., PNNL) from below `folder`, less its final measurements."""
    path = next(iter(sorted(folder.rglob(f"{name}.qasm"))), None)
    if path is None:
        raise SystemExit(f"There is no {name}.qasm below {folder}.")
    circuit = qasm2.load(path, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    # `remove_final_measurements` would also sort the gates.
    bare = QuantumCircuit(*circuit.qregs, *circuit.cregs, name=name)
    kept, busy = [], set()
    for item in reversed(circuit.data):
        if item.name not in ("measure", "barrier") or busy.intersection(item.qubits):
            kept.append(item)
            busy.update(item.qubits)
    for item in reversed(kept):
        bare.append(item)
    return bare


def baseline_seconds(circuit: QuantumCircuit) -> float:
    """The time of Qiskit's level-2 `transpile` onto a square grid."""
    side = math.ceil(math.sqrt(circuit.num_qubits))
    grid = CouplingMap.from_grid(side, side)
    began = time.perf_counter()
    qiskit.transpile(
        circuit, coupling_map=grid, basis_gates=BASIS, optimization_level=2, seed_transpiler=0
    )
    return time.perf_counter() - began


def machine() -> str:
    return f"{platform.machine()}, Python {platform.python_version()}, Qiskit {qiskit.__version__}"


def qaoa(
    size: int, *, probability: float = 0.5, layers: int = 3, shuffled: bool = False, seed: int = 0
) -> QuantumCircuit:
    """MaxCut on a random graph."""
    rng = np.random.default_rng(seed)
    edges = [edge for edge in combinations(range(size), 2) if rng.random() < probability]
    circuit = QuantumCircuit(size, name=f"qaoa_{size}{'_shuffled' if shuffled else ''}")
    circuit.h(range(size))
    for _ in range(layers):
        gamma, beta = rng.uniform(0.2, 1.3, 2)
        for a, b in rng.permutation(edges).tolist() if shuffled else edges:
            circuit.rzz(gamma, a, b)
        circuit.rx(beta, range(size))
    return circuit


def volume(size: int, *, seed: int = 0) -> QuantumCircuit:
    circuit = quantum_volume(size, seed=seed)
    circuit.name = f"volume_{size}"
    return circuit


def qft(size: int) -> QuantumCircuit:
    circuit = QuantumCircuit(size, name=f"qft_{size}")
    circuit.append(QFTGate(size), range(size))
    return circuit


def adder(size: int) -> QuantumCircuit:
    """A ripple-carry adder."""
    circuit = QuantumCircuit(size, name=f"adder_{size}")
    bits = (size - 2) // 2
    return circuit.compose(adder_ripple_c04(bits, kind="full"), range(2 * bits + 2))


def phase_estimation(size: int) -> QuantumCircuit:
    """The phase of an Ising chain on a quarter of the qubits."""
    counting = size - size // 4
    circuit = QuantumCircuit(size, name=f"phase_estimation_{size}")
    circuit.h(range(counting))
    for control in range(counting):
        for q in range(counting, size - 1):
            circuit.cx(q, q + 1)
            circuit.crz(0.37 * 2**control % math.tau, control, q + 1)
            circuit.cx(q, q + 1)
    circuit.append(QFTGate(counting).inverse(), range(counting))
    return circuit


def uccsd(size: int, *, excitations: int = 60, seed: int = 0) -> QuantumCircuit:
    """Random double excitations under the Jordan-Wigner mapping, eight Pauli strings each."""
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(size, name=f"uccsd_{size}")
    circuit.x(range(size // 2))
    for _ in range(excitations):
        i, j = sorted(rng.choice(size // 2, 2, replace=False).tolist())
        a, b = sorted((size // 2 + rng.choice(size - size // 2, 2, replace=False)).tolist())
        between = [*range(i + 1, j), *range(a + 1, b)]
        terms = [
            (letters + "Z" * len(between), [i, j, a, b, *between], 1 / 8)
            for letters in ("XXXY", "XXYX", "XYXX", "YXXX", "XYYY", "YXYY", "YYXY", "YYYX")
        ]
        operator = SparsePauliOp.from_sparse_list(terms, size)
        circuit.compose(PauliEvolutionGate(operator, rng.normal()).definition, inplace=True)
    return circuit


def trotter(size: int, *, steps: int = 8) -> QuantumCircuit:
    """The Heisenberg model on a square lattice."""
    side = math.ceil(math.sqrt(size))
    bonds = [(q, q + 1) for q in range(size - 1) if (q + 1) % side]
    bonds += [(q, q + side) for q in range(size - side)]
    circuit = QuantumCircuit(size, name=f"trotter_{size}")
    for _ in range(steps):
        for a, b in bonds:
            circuit.rxx(0.2, a, b)
            circuit.ryy(0.2, a, b)
            circuit.rzz(0.2, a, b)
        circuit.rz(0.1, range(size))
    return circuit


def random_gates(size: int, *, gates: int | None = None, seed: int = 0) -> QuantumCircuit:
    """CX between any two qubits, mixed with H and T."""
    rng = np.random.default_rng(seed)
    gates = gates or 60 * size
    circuit = QuantumCircuit(size, name=f"random_{size}")
    draws = rng.integers([4, size, size - 1], size=(gates, 3)).tolist()
    for kind, qubit, offset in draws:
        if kind < 2:
            circuit.cx(qubit, (qubit + 1 + offset) % size)
        else:
            (circuit.h if kind == 2 else circuit.t)(qubit)
    return circuit


FAMILIES: dict[str, Callable[[int], QuantumCircuit]] = {
    "qaoa": lambda size: qaoa(size, shuffled=True),
    "volume": volume,
    "qft": qft,
    "adder": adder,
    "phase_estimation": phase_estimation,
    "uccsd": uccsd,
    "trotter": trotter,
    "random": random_gates,
}
