"""One circuit of a useful width for each gate class and circuit function of Qiskit's library.

A name begins with that of the class or the function. Words after it tell several uses apart.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction, Operation
from qiskit.circuit import library as lib
from qiskit.quantum_info import (
    Pauli,
    SparseObservable,
    SparsePauliOp,
    random_clifford,
    random_hermitian,
    random_statevector,
    random_unitary,
)
from qiskit.synthesis.linear import random_invertible_binary_matrix


def library_names() -> set[str]:
    """All that makes a gate or a circuit, except the templates, which are identities."""
    return {
        name
        for name, value in vars(lib).items()
        if (inspect.isclass(value) and issubclass(value, Instruction))
        or (inspect.isfunction(value) and ".templates." not in value.__module__)
    } - {"get_standard_gate_name_mapping"}


def circuit_of(name: str) -> QuantumCircuit:
    if isinstance(made := CASES[name](), QuantumCircuit):
        return made.assign_parameters(_angles(made.num_parameters))
    circuit = QuantumCircuit(made.num_qubits, made.num_clbits)
    circuit.append(made, circuit.qubits, circuit.clbits)
    return circuit


def _angles(count: int) -> list[float]:
    return np.random.default_rng(0).uniform(-3, 3, count).tolist()


def _symmetric(size: int, below: int) -> np.ndarray:
    upper = np.triu(np.random.default_rng(0).integers(below, size=(size, size)), 1)
    return upper + upper.T


def _ising(size: int, field: str = "X") -> SparsePauliOp:
    bonds = [("ZZ", [q, (q + 1) % size], 1.0) for q in range(size)]
    return SparsePauliOp.from_sparse_list(bonds + [(field, [q], 0.5) for q in range(size)], size)


def _formula(size: int, terms: int, length: int, inner: str, outer: str) -> str:
    """Random terms of literals, in which each variable occurs."""
    rng = np.random.default_rng(0)
    order = np.concatenate([rng.permutation(size) for _ in range(terms)])[: terms * length]
    literals = [f"{'~' * rng.integers(2)}x{q}" for q in order]
    groups = (literals[start : start + length] for start in range(0, len(literals), length))
    return f" {outer} ".join(f"({f' {inner} '.join(group)})" for group in groups)


def _marking(size: int) -> QuantumCircuit:
    oracle = QuantumCircuit(size)
    oracle.mcp(np.pi, list(range(size - 1)), size - 1, ctrl_state=5)
    return oracle


def _layer_of(gate: Instruction) -> QuantumCircuit:
    """A standard gate is small, so it is put on 24 random sets of 12 qubits."""
    rng, circuit = np.random.default_rng(0), QuantumCircuit(12, gate.num_clbits)
    for _ in range(24):
        circuit.append(gate, rng.permutation(12)[: gate.num_qubits].tolist(), circuit.clbits)
    return circuit


def _standard_cases() -> dict[str, Callable[[], QuantumCircuit]]:
    gates = [*lib.get_standard_gate_name_mapping().values(), lib.C3XGate(), lib.C4XGate()]
    gates += [lib.RVGate(0.1, 0.2, 0.3), lib.Barrier(12)]
    return {gate.base_class.__name__: lambda gate=gate: _layer_of(gate) for gate in gates}


STANDARD = _standard_cases()
_PIECES = [0, 77, 150]
CASES: dict[str, Callable[[], Operation | QuantumCircuit]] = {
    # Controls
    "MCXGate": lambda: lib.MCXGate(23),
    "MCPhaseGate": lambda: lib.MCPhaseGate(0.3, 23),
    "MCU1Gate": lambda: lib.MCU1Gate(0.3, 11),
    "MCXGrayCode": lambda: lib.MCXGrayCode(9),
    "MCXRecursive": lambda: lib.MCXRecursive(14),
    "MCXVChain": lambda: lib.MCXVChain(12),
    "MCMTGate": lambda: lib.MCMTGate(lib.HGate(), 12, 4),
    "MCGupDiag": lambda: lib.MCGupDiag(random_unitary(2, seed=0).data, 7, 0, 0),
    "RYGate under controls": lambda: lib.RYGate(0.3).control(15, annotated=True),
    "UnitaryGate under controls": lambda: lib.UnitaryGate(random_unitary(4, seed=0)).control(
        14, annotated=True
    ),
    # Logic
    "AndGate": lambda: lib.AndGate(15),
    "OrGate": lambda: lib.OrGate(15),
    "BitwiseXorGate": lambda: lib.BitwiseXorGate(16, 12345),
    "random_bitwise_xor": lambda: lib.random_bitwise_xor(16, 0),
    "InnerProductGate": lambda: lib.InnerProductGate(12),
    "PhaseOracleGate of a CNF": lambda: lib.PhaseOracleGate(_formula(12, 8, 3, "|", "&")),
    "PhaseOracleGate of an XOR": lambda: lib.PhaseOracleGate(_formula(32, 12, 4, "&", "^")),
    "BitFlipOracleGate of a DNF": lambda: lib.BitFlipOracleGate(_formula(24, 4, 8, "&", "|")),
    "grover_operator": lambda: lib.grover_operator(_marking(16)),
    # Arithmetic
    "IntegerComparatorGate": lambda: lib.IntegerComparatorGate(23, 5_000_001),
    "HalfAdderGate": lambda: lib.HalfAdderGate(16),
    "FullAdderGate": lambda: lib.FullAdderGate(16),
    "ModularAdderGate": lambda: lib.ModularAdderGate(16),
    "MultiplierGate": lambda: lib.MultiplierGate(6),
    "WeightedSumGate": lambda: lib.WeightedSumGate(16, [*range(1, 17)]),
    "QuadraticFormGate": lambda: lib.QuadraticFormGate(6, _symmetric(10, 3), [1] * 10, 3),
    "ExactReciprocalGate": lambda: lib.ExactReciprocalGate(7, 1 / 128),
    "LinearPauliRotationsGate": lambda: lib.LinearPauliRotationsGate(15, 1e-4, 0.2),
    "PolynomialPauliRotationsGate": lambda: lib.PolynomialPauliRotationsGate(
        11, [0.1, 1e-3, 1e-6, 1e-9]
    ),
    "PiecewiseLinearPauliRotationsGate": lambda: lib.PiecewiseLinearPauliRotationsGate(
        8, _PIECES, [0.01, 0.02, -0.01], [0.1, 0.5, 0.9]
    ),
    "PiecewisePolynomialPauliRotationsGate": lambda: lib.PiecewisePolynomialPauliRotationsGate(
        8, _PIECES, [[0.1, 0.01, 1e-4], [0.2, -0.01, 2e-4], [0.3, 0.02, -1e-4]]
    ),
    "PiecewiseChebyshevGate": lambda: lib.PiecewiseChebyshevGate(
        lambda x: np.arcsin(1 / (x + 2)), 8, 2, _PIECES
    ),
    "LinearAmplitudeFunctionGate": lambda: lib.LinearAmplitudeFunctionGate(
        8, [0, 1], [0, 0], (0, 3), (0, 2), 0.25, [0, 1]
    ),
    "QFTGate": lambda: lib.QFTGate(24),
    "phase_estimation": lambda: lib.phase_estimation(5, lib.efficient_su2(5, reps=1)),
    # Tables and matrices
    "DiagonalGate": lambda: lib.DiagonalGate(np.exp(1j * np.array(_angles(256)))),
    "UCGate": lambda: lib.UCGate([random_unitary(2, seed=i).data for i in range(128)]),
    "UCPauliRotGate": lambda: lib.UCPauliRotGate(_angles(128), "Y"),
    "UCRXGate": lambda: lib.UCRXGate(_angles(128)),
    "UCRYGate": lambda: lib.UCRYGate(_angles(128)),
    "UCRZGate": lambda: lib.UCRZGate(_angles(128)),
    "UnitaryGate": lambda: lib.UnitaryGate(random_unitary(64, seed=0)),
    "HamiltonianGate": lambda: lib.HamiltonianGate(random_hermitian(64, seed=0), 0.3),
    "Isometry": lambda: lib.Isometry(random_unitary(64, seed=0).data[:, :4], 0, 0),
    "fourier_checking": lambda: lib.fourier_checking(*np.sign(_angles(512)).reshape(2, -1)),
    # Cliffords and Paulis
    "PermutationGate": lambda: lib.PermutationGate(np.random.default_rng(0).permutation(24)),
    "LinearFunction": lambda: lib.LinearFunction(random_invertible_binary_matrix(20, seed=0)),
    "Clifford": lambda: random_clifford(20, seed=0),
    "PauliGate": lambda: lib.PauliGate("XYZ" * 8),
    "PauliProductRotationGate": lambda: lib.PauliProductRotationGate(Pauli("XYZ" * 8), 0.3),
    "PauliProductMeasurement": lambda: lib.PauliProductMeasurement(Pauli("XYZ" * 8)),
    "PauliEvolutionGate": lambda: lib.PauliEvolutionGate(_ising(24), 0.3),
    "PauliEvolutionGate of projectors": lambda: lib.PauliEvolutionGate(
        SparseObservable.from_list([("01+-" * 4, 1.0), ("1XZ0" * 4, 0.5)]), 0.3
    ),
    "MSGate": lambda: lib.MSGate(16, 0.3),
    "hidden_linear_function": lambda: lib.hidden_linear_function(_symmetric(24, 2)),
    "iqp": lambda: lib.iqp(_symmetric(16, 8)),
    "random_iqp": lambda: lib.random_iqp(16, seed=0),
    "quantum_volume": lambda: lib.quantum_volume(12, seed=0),
    # States
    "Initialize": lambda: lib.Initialize(random_statevector(256, seed=0)),
    "StatePreparation": lambda: lib.StatePreparation(random_statevector(256, seed=0)),
    "UniformSuperpositionGate": lambda: lib.UniformSuperpositionGate(43_691, 16),
    "GraphStateGate": lambda: lib.GraphStateGate(_symmetric(24, 2)),
    # Variational circuits
    "n_local": lambda: lib.n_local(16, "ry", "cz"),
    "efficient_su2": lambda: lib.efficient_su2(24),
    "real_amplitudes": lambda: lib.real_amplitudes(24),
    "excitation_preserving": lambda: lib.excitation_preserving(12),
    "pauli_two_design": lambda: lib.pauli_two_design(24, seed=0),
    "evolved_operator_ansatz": lambda: lib.evolved_operator_ansatz(_ising(24), 3),
    "hamiltonian_variational_ansatz": lambda: lib.hamiltonian_variational_ansatz(_ising(24), 3),
    "qaoa_ansatz": lambda: lib.qaoa_ansatz(_ising(24, "Z"), 3),
    "z_feature_map": lambda: lib.z_feature_map(24),
    "zz_feature_map": lambda: lib.zz_feature_map(16),
    "pauli_feature_map": lambda: lib.pauli_feature_map(12, paulis=["Z", "XY"]),
    "unitary_overlap": lambda: lib.unitary_overlap(lib.efficient_su2(16), lib.real_amplitudes(16)),
    **STANDARD,
}
