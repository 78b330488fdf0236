"""Exact circuits for the gates that are given by a matrix, by amplitudes or by a table of angles.

Qiskit's syntheses round: they take a gate within about 3e-5 of a simpler one for that one. So each
is run on a probe state, and one that is off is replaced by a synthesis that never rounds.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import ControlledGate, Operation, QuantumCircuit
from qiskit.circuit.library import (
    Isometry,
    RXGate,
    RYGate,
    RZGate,
    StatePreparation,
    UCGate,
    UCPauliRotGate,
    UnitaryGate,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector
from qiskit.synthesis import OneQubitEulerDecomposer, TwoQubitWeylDecomposition

from qiskit_dqc._circuits.operations import is_plainly_controlled, is_unbound

_Matrix = NDArray[np.complex128]

_ROUNDING_PER_GATE = 1e-13
"""At the limit of 20,000,000 gates this sums to 2e-6, a fifth of the tolerance of `verify`."""
_LEAST_GATES = 100
"""A short circuit may be as far off as this many gates, since its angles are found numerically."""
_NEGLIGIBLE_ANGLE = 1e-14
_WIDEST_PROBE = 12
"""A probe's time grows fourfold with each qubit, and passes that of the synthesis about here."""
_OTHER_GATE = 1e-2
"""A controlled gate may be given any definition. One this far off is meant, and is no rounding."""
_ROTATIONS = {"X": RXGate, "Y": RYGate, "Z": RZGate}


def exact_definition(
    operation: Operation, proposal: QuantumCircuit
) -> tuple[QuantumCircuit, float]:
    """`proposal` if it does what the operation states, else an exact circuit, and the error left.

    A gate that is too wide to probe always gets the exact circuit. A state preparation never does,
    since only Qiskit's synthesis says what it does to other inputs.
    """
    error = _synthesis_error(operation, proposal)
    is_exact = operation.num_qubits <= _WIDEST_PROBE and error <= _allowance(proposal)
    if is_exact or not _states_its_matrix(operation):
        return proposal, error
    if isinstance(operation, UnitaryGate):
        if implements(proposal, operation.to_matrix()):
            return proposal, error
        exact = _exact_circuit(operation.to_matrix())
    elif isinstance(operation, ControlledGate):
        exact = _under_controls(operation.base_gate.to_matrix(), operation.num_ctrl_qubits)
    else:
        exact = _multiplexer(operation)
    return exact, _synthesis_error(operation, exact)


def _synthesis_error(operation: Operation, circuit: QuantumCircuit) -> float:
    """The circuit's distance from what the operation states, or 0 if that is unknown."""
    if operation.num_qubits > _WIDEST_PROBE or (stated := _stated_action(operation)) is None:
        return 0.0
    error = _distance(circuit, *stated)
    return 0.0 if isinstance(operation, ControlledGate) and error >= _OTHER_GATE else error


def _states_its_matrix(operation: Operation) -> bool:
    if isinstance(operation, UCGate):
        return not operation.up_to_diagonal
    if is_plainly_controlled(operation):
        return isinstance(operation.base_gate, UnitaryGate)
    return isinstance(operation, UnitaryGate | UCPauliRotGate) and not is_unbound(operation)


def _stated_action(operation: Operation) -> tuple[_Matrix, _Matrix] | None:
    """A probe state, and what the operation must make of it."""
    if isinstance(operation, StatePreparation | Isometry):
        return _prepared_state(operation)
    if not _states_its_matrix(operation):
        return None
    probe = _probe(2**operation.num_qubits)
    if isinstance(operation, UnitaryGate):
        return probe, operation.to_matrix() @ probe
    if isinstance(operation, ControlledGate):
        wanted, step = probe.copy(), 2**operation.num_ctrl_qubits
        wanted[step - 1 :: step] = operation.base_gate.to_matrix() @ probe[step - 1 :: step]
        return probe, wanted
    (blocks, controls), values = _blocks_of(operation), np.arange(len(probe) // 2)
    picks = sum(((values >> q - 1 & 1) << i for i, q in enumerate(controls)), 0 * values)
    return probe, (blocks[picks] @ probe.reshape(-1, 2, 1)).ravel()


def _prepared_state(operation: StatePreparation | Isometry) -> tuple[_Matrix, _Matrix] | None:
    if isinstance(operation, Isometry):
        columns = operation.iso_data
    elif len(operation.params) == 2**operation.num_qubits:
        columns = np.array(operation.params, complex)[:, None]
    else:
        return None  # A label or a number gives a product state, which is exact.
    state, wanted = np.zeros((2, 2**operation.num_qubits), complex)
    inputs = _probe(columns.shape[1])
    state[: len(inputs)], wanted[: len(columns)] = inputs, columns @ inputs
    return (wanted, state) if operation.name.endswith("_dg") else (state, wanted)


def _blocks_of(gate: UCGate | UCPauliRotGate) -> tuple[_Matrix, list[int]]:
    """The gates on qubit 0, and the controls whose value picks one of them."""
    controls = list(range(1, gate.num_qubits))
    if isinstance(gate, UCPauliRotGate):
        rotation = _ROTATIONS[gate.rot_axes]
        return np.array([rotation(float(angle)).to_matrix() for angle in gate.params]), controls
    if gate.simp_contr[0]:
        controls = sorted(gate.num_qubits - number for number in gate.simp_contr[1])
    return np.array(gate.params, dtype=complex), controls


def implements(circuit: QuantumCircuit, matrix: _Matrix) -> bool:
    """Whether the circuit has this matrix, with its phase, up to rounding."""
    probe = _probe(len(matrix))
    wanted = matrix @ probe
    # Qiskit accepts a matrix that is not quite unitary, and no circuit can come nearer than that.
    defect = float(np.linalg.norm(matrix.conj().T @ wanted - probe))
    return _distance(circuit, probe, wanted) <= _allowance(circuit) + defect


def _probe(size: int) -> _Matrix:
    """Unrelated phases, with which an error in any direction shows. Its entries have length 1."""
    return np.exp(2j * np.pi * np.random.default_rng(0).random(size))


def _distance(circuit: QuantumCircuit, state: _Matrix, wanted: _Matrix) -> float:
    tensor = _evolved(state.reshape((2,) * circuit.num_qubits), circuit, range(circuit.num_qubits))
    return float(np.linalg.norm(tensor.ravel() - wanted))


def _evolved(state: _Matrix, circuit: QuantumCircuit, qubits: Sequence[int]) -> _Matrix:
    """The state has an axis for each qubit, the highest first. `Statevector` takes far longer."""
    index = dict(zip(circuit.qubits, qubits, strict=True))
    for item in circuit.data:
        on = [index[qubit] for qubit in item.qubits]
        if (matrix := item.matrix) is None and hasattr(item.operation, "__array__"):
            matrix = item.operation.to_matrix()
        if matrix is not None:
            axes = [state.ndim - 1 - qubit for qubit in reversed(on)]
            order = axes + [axis for axis in range(state.ndim) if axis not in axes]
            product = matrix @ state.transpose(order).reshape(len(matrix), -1)
            state = product.reshape(state.shape).transpose(np.argsort(order))
        elif (definition := item.operation.definition) is not None:
            state = _evolved(state, definition, on)
        elif not item.is_directive():
            state = Statevector(state.ravel()).evolve(item.operation, on).data.reshape(state.shape)
    return state * np.exp(1j * float(circuit.global_phase))


def _allowance(circuit: QuantumCircuit) -> float:
    # A multiplexer's definition is one instruction, with a rotation for each basis state inside.
    return _ROUNDING_PER_GATE * max(len(circuit.data), 2 << circuit.num_qubits, _LEAST_GATES)


def _under_controls(matrix: _Matrix, controls: int) -> QuantumCircuit:
    """In its eigenbasis the gate is diagonal, and only that part needs the controls."""
    from scipy.linalg import schur

    circuit = QuantumCircuit(controls + len(matrix).bit_length() - 1)
    if circuit.num_qubits > _WIDEST_PROBE:
        return by_eigenvalues(matrix, [False] * controls)
    diagonal, basis = schur(matrix, output="complex")
    phases = np.zeros(len(matrix) << controls)
    phases[2**controls - 1 :: 2**controls] = np.angle(np.diag(diagonal))
    circuit.unitary(basis.conj().T, circuit.qubits[controls:])
    _add_phases(circuit, phases, range(circuit.num_qubits))
    circuit.unitary(basis, circuit.qubits[controls:])
    return circuit


def by_eigenvalues(matrix: _Matrix, open_controls: Sequence[bool]) -> QuantumCircuit:
    """The matrix under controls, as one multi-controlled phase for each of its eigenvalues."""
    from scipy.linalg import schur

    diagonal, basis = schur(matrix, output="complex")
    controls, targets = len(open_controls), len(matrix).bit_length() - 1
    circuit = QuantumCircuit(controls + targets)
    circuit.unitary(basis.conj().T, circuit.qubits[controls:])
    for value, angle in enumerate(np.angle(np.diag(diagonal))):
        if abs(angle) <= _NEGLIGIBLE_ANGLE:
            continue
        flips = QuantumCircuit(circuit.num_qubits)
        zeros = [*open_controls, *(not value >> each & 1 for each in range(targets))]
        for qubit in np.flatnonzero(zeros):
            flips.x(qubit)
        circuit.compose(flips, inplace=True)
        circuit.mcp(angle, circuit.qubits[:-1], circuit.qubits[-1])
        circuit.compose(flips, inplace=True)
    circuit.unitary(basis, circuit.qubits[controls:])
    return circuit


def _multiplexer(gate: UCGate | UCPauliRotGate) -> QuantumCircuit:
    (blocks, controls), circuit = _blocks_of(gate), QuantumCircuit(gate.num_qubits)
    if isinstance(gate, UCPauliRotGate):
        _add_rotations(circuit, gate.rot_axes, np.array(gate.params, float), 0, controls)
        return circuit
    euler = OneQubitEulerDecomposer("ZYZ").angles_and_phase
    theta, phi, lam, phases = np.array([euler(block) for block in blocks]).T
    for axis, angles in ("Z", lam), ("Y", theta), ("Z", phi):
        _add_rotations(circuit, axis, angles, 0, controls)
    _add_phases(circuit, phases, controls)
    return circuit


def _exact_circuit(matrix: _Matrix) -> QuantumCircuit:
    left, _, right = np.linalg.svd(matrix)
    unitary = left @ right
    circuit = QuantumCircuit(len(matrix).bit_length() - 1)
    if len(matrix) == 2:
        *angles, circuit.global_phase = OneQubitEulerDecomposer("U").angles_and_phase(unitary)
        circuit.u(*angles, 0)
        return circuit
    if len(matrix) == 4 and (short := _weyl_circuit(unitary)) is not None:
        return short
    _add_shannon(circuit, unitary)
    return circuit


def _weyl_circuit(matrix: _Matrix) -> QuantumCircuit | None:
    """One-qubit gates around rotations about XX, YY and ZZ, if Qiskit finds them exactly."""
    try:
        weyl = TwoQubitWeylDecomposition(matrix, fidelity=None)
    except QiskitError:
        return None
    circuit = QuantumCircuit(2, global_phase=weyl.global_phase)
    for qubit, gate in enumerate((weyl.K2r, weyl.K2l)):
        circuit.compose(_exact_circuit(gate), [qubit], inplace=True)
    for rotate, angle in (circuit.rxx, weyl.a), (circuit.ryy, weyl.b), (circuit.rzz, weyl.c):
        if abs(angle) > _NEGLIGIBLE_ANGLE:
            rotate(-2 * angle, 0, 1)
    for qubit, gate in enumerate((weyl.K1r, weyl.K1l)):
        circuit.compose(_exact_circuit(gate), [qubit], inplace=True)
    return circuit if implements(circuit, matrix) else None


def _add_shannon(circuit: QuantumCircuit, matrix: _Matrix) -> None:
    """One step of the quantum Shannon decomposition (Shende, Bullock and Markov, 2006).

    It leaves four matrices on one qubit less, which are checked when their turn comes.
    """
    from scipy.linalg import cossin, schur

    *others, top = range(circuit.num_qubits)

    def add_multiplexed(if_zero: _Matrix, if_one: _Matrix) -> None:
        squares, basis = schur(if_zero @ if_one.conj().T, output="complex")
        halves = np.angle(np.diag(squares)) / 2
        circuit.unitary(np.exp(1j * halves)[:, None] * (basis.conj().T @ if_one), others)
        _add_rotations(circuit, "Z", -2 * halves, top, others)
        circuit.unitary(basis, others)

    half = len(matrix) // 2
    last, angles, first = cossin(matrix, half, half, separate=True)
    add_multiplexed(*first)
    _add_rotations(circuit, "Y", 2 * angles, top, others)
    add_multiplexed(*last)


def _add_phases(circuit: QuantumCircuit, phases: NDArray[np.float64], on: Sequence[int]) -> None:
    """A diagonal gate, with these phases for the values of the qubits `on`."""
    for position, qubit in enumerate(on):
        _add_rotations(circuit, "Z", phases[1::2] - phases[::2], qubit, on[position + 1 :])
        phases = (phases[1::2] + phases[::2]) / 2
    circuit.global_phase += phases[0]


def _add_rotations(
    circuit: QuantumCircuit,
    axis: str,
    angles: NDArray[np.float64],
    target: int,
    controls: Sequence[int],
) -> None:
    """Turn the target by the angle that the controls pick, as one rotation for each parity."""
    by_parity = np.asarray(angles, float)
    for bit in range(len(controls)):
        zero, one = by_parity.reshape(-1, 2, 1 << bit).transpose(1, 0, 2)
        by_parity = np.stack([zero + one, zero - one], axis=1).ravel() / 2
    flip, held = circuit.cz if axis == "X" else circuit.cx, 0

    def change_parity(parity: int) -> int:
        for bit, control in enumerate(controls):
            if (held ^ parity) >> bit & 1:
                flip(control, target)
        return parity

    # In the order of a Gray code, the next parity takes one gate.
    for parity in (step ^ step >> 1 for step in range(len(by_parity))):
        if abs(by_parity[parity]) > _NEGLIGIBLE_ANGLE:
            held = change_parity(parity)
            circuit.append(_ROTATIONS[axis](by_parity[parity]), [target])
    change_parity(0)
