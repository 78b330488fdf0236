"""Definitions of our own for library gates, which keep the structure that Qiskit's have lost.

None needs an ancilla. Each acts as Qiskit's does on all inputs, and has the same global phase.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    InverseModifier,
    Operation,
    QuantumCircuit,
)
from qiskit.circuit import library as lib
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.synthesis import synth_mcx_n_dirty_i15
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_dqc._circuits.size import (
    WIDEST_QUADRATIC,
    check_before_defining,
    cubes_of,
    gates_as_written,
    threshold_of,
)
from qiskit_dqc._circuits.synthesis import by_eigenvalues
from qiskit_dqc._support.errors import DistributionError

_Parities = dict[tuple[int, ...], Fraction]
"""A polynomial in the Z values of some qubits: the factor of each product."""


def structured_definition(operation: Operation) -> QuantumCircuit | None:
    """`None` where Qiskit's is as good. A subclass may mean anything, so it keeps its own."""
    if not is_structured(operation):
        return None
    check_before_defining(operation)
    return _BUILDERS[type(operation)](operation)


def is_structured(operation: Operation) -> bool:
    return type(operation) in _BUILDERS and gates_as_written(operation) > 0


def _comparator(gate: lib.IntegerComparatorGate) -> QuantumCircuit:
    """One flip for each bit that can be the highest in which the number and the value differ."""
    size, value = gate.num_qubits - 1, threshold_of(gate)
    circuit = QuantumCircuit(size + 1)
    if value in (0, 1 << size):
        if bool(gate.geq) == (value == 0):
            circuit.x(size)
        return circuit

    def flip_if(lowest: int, bits: int) -> None:
        circuit.append(lib.MCXGate(size - lowest, ctrl_state=bits), range(lowest, size + 1))

    last = (value & -value).bit_length() - 1
    for bit in reversed(range(last, size)):
        if (value >> bit & 1) != bool(gate.geq):
            flip_if(bit, value >> bit ^ 1)
    if gate.geq:
        flip_if(last, value >> last)
    return circuit


def _oracle(gate: lib.PhaseOracleGate | lib.BitFlipOracleGate) -> QuantumCircuit:
    circuit, is_flip = QuantumCircuit(gate.num_qubits), isinstance(gate, lib.BitFlipOracleGate)
    for ones, zeros in cubes_of(gate):
        on = [qubit for qubit in range(gate.num_qubits) if (ones | zeros) >> qubit & 1]
        if is_flip:
            on.append(gate.num_qubits - 1)
        if not on:
            circuit.global_phase += math.pi
            continue
        whole = lib.XGate() if is_flip else lib.ZGate()
        if controls := on[:-1]:
            state = sum((ones >> qubit & 1) << index for index, qubit in enumerate(controls))
            whole = whole.control(len(controls), ctrl_state=state, annotated=False)
        if is_open := zeros >> on[-1] & 1:
            circuit.x(on[-1])
        circuit.append(whole, on)
        if is_open:
            circuit.x(on[-1])
    return circuit


def _adder(gate: lib.HalfAdderGate | lib.ModularAdderGate) -> QuantumCircuit:
    size, circuit = gate.num_state_qubits, QuantumCircuit(gate.num_qubits)
    _add(circuit, [*range(size), *range(2 * size, gate.num_qubits)], range(size, 2 * size))
    return circuit


def _add(circuit: QuantumCircuit, a: Sequence[int], b: Sequence[int]) -> None:
    """Add `a` to `b`. A further qubit at the end of `a` takes the carry.

    Each gate stays within neighbouring bits (Takahashi, Tani and Kunihiro, arXiv:0910.2530).
    """
    size = len(b)
    for bit in range(1, size):
        circuit.cx(a[bit], b[bit])
    for low, high in reversed([*pairwise(a[1:])]):
        circuit.cx(low, high)
    for bit in range(len(a) - 1):
        circuit.ccx(a[bit], b[bit], a[bit + 1])
    for bit in reversed(range(1, size)):
        circuit.cx(a[bit], b[bit])
        circuit.ccx(a[bit - 1], b[bit - 1], a[bit])
    for low, high in pairwise(a[1:size]):
        circuit.cx(low, high)
    circuit.cx(a[:size], b)


def _weighted_sum(gate: lib.WeightedSumGate) -> QuantumCircuit:
    if len(gate.params) > gate.num_state_qubits or min(gate.params, default=0) < 0:
        raise DistributionError(
            f"A gate {gate.name!r} has the weights {gate.params}: give it one for each of its "
            f"{gate.num_state_qubits} state qubits, and none below 0."
        )
    terms = [((qubit,), int(weight)) for qubit, weight in enumerate(gate.params)]
    return _in_fourier_basis(gate.num_qubits, gate.num_sum_qubits, terms)


def _multiplier(gate: lib.MultiplierGate) -> QuantumCircuit:
    size = gate.num_state_qubits
    terms = [((i, size + j), 1 << i + j) for i in range(size) for j in range(size)]
    return _in_fourier_basis(gate.num_qubits, gate.num_result_qubits, terms)


def _in_fourier_basis(
    width: int, size: int, terms: Iterable[tuple[tuple[int, ...], int]]
) -> QuantumCircuit:
    """Add each number to the last `size` qubits where its controls are 1. No turn is whole."""
    circuit, register = QuantumCircuit(width), range(width - size, width)
    circuit.append(lib.QFTGate(size), register)
    for controls, number in terms:
        for bit, target in enumerate(register):
            if turns := (number << bit) % 2**size:
                phase = lib.PhaseGate(math.tau * (turns / 2**size))
                circuit.append(phase.control(len(controls), annotated=False), [*controls, target])
    circuit.append(lib.QFTGate(size).inverse(), register)
    return circuit


def _polynomial(gate: lib.PolynomialPauliRotationsGate) -> QuantumCircuit | None:
    if not _are_numbers(gate.coeffs):
        return None
    circuit, size = QuantumCircuit(gate.num_qubits), gate.num_qubits - 1
    _add_rotations(circuit, _as_parities(gate.coeffs, size), gate.basis, size)
    return circuit


def _piecewise(gate: lib.PiecewisePolynomialPauliRotationsGate) -> QuantumCircuit | None:
    """From each breakpoint on, the difference of its polynomial from the one before is added."""
    size, starts = gate.num_qubits - gate.num_compare - 1, gate.breakpoints[:-1]
    has_flag = gate.num_compare or all(np.isclose(start, 0) for start in starts)
    if not has_flag or len(gate.coeffs) < len(starts) or not all(map(_are_numbers, gate.coeffs)):
        return None
    circuit, flag = QuantumCircuit(gate.num_qubits), size + 1
    steps = [gate.coeffs[0], *(np.subtract(b, a) for a, b in pairwise(gate.coeffs))]
    for index, (start, step) in enumerate(zip(starts, steps, strict=False)):
        angles = _as_parities(step, size)
        if index == 0 and np.isclose(start, 0):
            _add_rotations(circuit, angles, gate.basis, size)
            continue
        halves = {qubits: angle / 2 for qubits, angle in angles.items()}
        if_flag = halves | {(flag, *qubits): -angle for qubits, angle in halves.items()}
        circuit.append(lib.IntegerComparatorGate(size, start), [*range(size), flag])
        _add_rotations(circuit, if_flag, gate.basis, size)
        circuit.append(lib.IntegerComparatorGate(size, start), [*range(size), flag])
    return circuit


def _are_numbers(values: Iterable[object]) -> bool:
    return all(isinstance(value, Real) and math.isfinite(value) for value in values)


def _as_parities(coefficients: Sequence[float], size: int) -> _Parities:
    """Of a polynomial in the number on `size` qubits, by Horner's rule. A bit is (1 - Z) / 2."""
    found: _Parities = {}
    for coefficient in reversed(coefficients):
        product: _Parities = defaultdict(Fraction, {(): Fraction(float(coefficient))})
        for qubits, factor in found.items():
            product[qubits] += factor * (2**size - 1) / 2
            for qubit in range(size):
                product[tuple(sorted({qubit} ^ {*qubits}))] -= factor * 2**qubit / 2
        found = {qubits: factor for qubits, factor in product.items() if factor}
    return found


def _add_rotations(circuit: QuantumCircuit, angles: _Parities, basis: str, target: int) -> None:
    """One rotation for each parity. In their sorted order, the next takes about two gates."""
    rotate = {"x": circuit.rx, "y": circuit.ry}.get(basis.lower(), circuit.rz)
    flip = circuit.cz if basis.lower() == "x" else circuit.cx
    held: set[int] = set()
    for qubits in [*sorted(angles), None]:
        for qubit in sorted(held.symmetric_difference(qubits or ())):
            flip(qubit, target)
        if qubits is not None:
            rotate(float(angles[qubits]), target)
            held = set(qubits)


def _matrix_under_controls(operation: AnnotatedOperation) -> QuantumCircuit:
    matrix, open_controls = operation.base_op.to_matrix(), list[bool]()
    for modifier in operation.modifiers:
        if isinstance(modifier, ControlModifier):
            # Each one puts its qubits before all others.
            bits = range(modifier.num_ctrl_qubits)
            open_controls[:0] = [not modifier.ctrl_state >> bit & 1 for bit in bits]
        else:
            power = -1 if isinstance(modifier, InverseModifier) else int(modifier.power)
            matrix = np.linalg.matrix_power(matrix.conj().T if power < 0 else matrix, abs(power))
    return by_eigenvalues(matrix, open_controls)


def _wide_phase(gate: lib.MCXGate | lib.MCPhaseGate | lib.MCU1Gate) -> QuantumCircuit:
    """With gates in proportion to the controls, where Qiskit's grow with their square."""
    circuit, qubits = QuantumCircuit(gate.num_qubits), range(gate.num_qubits)
    is_flip = isinstance(gate, lib.MCXGate)
    around = circuit.copy()
    for qubit in qubits[:-1]:
        if not gate.ctrl_state >> qubit & 1:
            around.x(qubit)
    if is_flip:
        around.h(qubits[-1])
    circuit.compose(around, inplace=True)
    angle = math.pi if is_flip else gate.params[0]
    while len(qubits) > WIDEST_QUADRATIC + 1:
        low, high = qubits[: (len(qubits) + 1) // 2], qubits[(len(qubits) + 1) // 2 :]
        _add_phase_of_halves(circuit, angle, low, high)
        qubits, angle = low, angle * 0.5 ** len(high)
    circuit.compose(lib.MCPhaseGate(angle, len(qubits) - 1).definition, qubits, inplace=True)
    return circuit.compose(around)


def _add_phase_of_halves(circuit: QuantumCircuit, angle: Any, low: range, high: range) -> None:
    """The phase where all are 1, less its 2^len(high)-th part wherever the low ones are.

    Phases in proportion to the high number are added before 1 is added to it, and taken away
    after. They differ by little, except where it overflows. Each half lends the other its qubits.
    """
    flip, down = circuit.copy_empty_like(), circuit.copy_empty_like()
    flip.cx(high[0], high[1:])
    inner = synth_mcx_n_dirty_i15(len(low))
    flip.compose(inner, [*low, *high][: inner.num_qubits], inplace=True)
    flip.cx(high[0], high[1:])
    # A number and its complement sum to -1.
    for _ in range(2):
        _add(down, low[: len(high)], high)
        down.x(low[: len(high)])
    for sign, step in (1, down.inverse()), (-1, down):
        # The rotations cancel, unless the low qubits reverse the second of them.
        for half in sign / 2, -sign / 2:
            for bit, qubit in enumerate(high):
                circuit.rz(angle * (half * 0.5 ** (len(high) - bit)), qubit)
            circuit.compose(flip, inplace=True)
        circuit.compose(step, inplace=True)


def _with_many_targets(gate: lib.MCMTGate) -> QuantumCircuit:
    """Qiskit's synthesis borrows the other targets for each one, which its definition cannot."""
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return HighLevelSynthesis(
        basis_gates=["mcphase", "cx", "u"],
        equivalence_library=SessionEquivalenceLibrary,
        qubits_initially_zero=False,
    )(circuit)


_BUILDERS: dict[type, Callable[[Any], QuantumCircuit | None]] = {
    lib.IntegerComparatorGate: _comparator,
    lib.PhaseOracleGate: _oracle,
    lib.BitFlipOracleGate: _oracle,
    lib.HalfAdderGate: _adder,
    lib.ModularAdderGate: _adder,
    lib.WeightedSumGate: _weighted_sum,
    lib.MultiplierGate: _multiplier,
    lib.PolynomialPauliRotationsGate: _polynomial,
    lib.PiecewisePolynomialPauliRotationsGate: _piecewise,
    AnnotatedOperation: _matrix_under_controls,
    lib.MCXGate: _wide_phase,
    lib.MCPhaseGate: _wide_phase,
    lib.MCU1Gate: _wide_phase,
    lib.MCMTGate: _with_many_targets,
}
