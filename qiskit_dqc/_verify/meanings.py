"""Library gates by what they mean, for those whose definition in Qiskit is missing or far longer.

The compiler has circuits of its own for these. None of its code is used here, so a fault in one
of them shows as a difference. A proof compares gates, so each meaning comes to the same ones.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import combinations, product
from numbers import Real
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit import library as lib
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.exceptions import QiskitError
from qiskit.synthesis import synth_mcx_n_dirty_i15
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_dqc._circuits.size import (
    WIDEST_QUADRATIC,
    TooManyGates,
    check_before_defining,
    gates_as_written,
)
from qiskit_dqc._verify.oracles import terms_of
from qiskit_dqc._verify.report import Undecided


def meaning_of(operation: Any) -> QuantumCircuit | None:
    if (read := _READERS.get(type(operation))) is None:
        return None
    try:
        if not gates_as_written(operation):
            return None
        check_before_defining(operation)
        return read(operation)
    except TooManyGates:
        raise
    except (TypeError, ValueError, IndexError, QiskitError) as error:
        raise Undecided(f"The gate {operation.name!r} has no meaning: {error}") from None


def _comparison(gate: lib.IntegerComparatorGate) -> QuantumCircuit:
    """Halve the range of numbers, until each part lies on one side of the value."""
    size = gate.num_qubits - 1
    circuit, ranges = QuantumCircuit(size + 1), [(size, 0)]
    # The list grows meanwhile. A range is the numbers with a prefix, and some free bits below it.
    for free, prefix in ranges:
        first, last = prefix << free, ((prefix + 1) << free) - 1
        if (is_above := bool(first >= gate.value)) != (last >= gate.value):
            ranges += [(free - 1, 2 * prefix + 1), (free - 1, 2 * prefix)]
        elif is_above == bool(gate.geq):
            if free == size:
                circuit.x(size)
            else:
                circuit.append(lib.MCXGate(size - free, ctrl_state=prefix), range(free, size + 1))
    return circuit


def _marking(gate: lib.PhaseOracleGate | lib.BitFlipOracleGate) -> QuantumCircuit:
    formula, circuit = gate.boolean_expression, QuantumCircuit(gate.num_qubits)
    flipped = [(gate.num_qubits - 1, True)] if type(gate) is lib.BitFlipOracleGate else []
    for term in terms_of(formula.expression, formula.args):
        if not (literals := sorted(term) + flipped):
            circuit.global_phase += math.pi
            continue
        qubits, values = zip(*literals, strict=True)
        marker = lib.XGate() if flipped else lib.ZGate()
        if state := "".join(str(int(value)) for value in values[-2::-1]):
            marker = marker.control(len(state), ctrl_state=state, annotated=False)
        around = [(lib.XGate(), qubits[-1:])] * (not values[-1])
        for each, on in (*around, (marker, qubits), *around):
            circuit.append(each, on)
    return circuit


def _sum(gate: lib.HalfAdderGate | lib.ModularAdderGate) -> QuantumCircuit:
    """With the carry c into a bit, the next one is a ^ (a ^ b)(a ^ c)."""
    size, circuit = gate.num_state_qubits, QuantumCircuit(gate.num_qubits)
    # Each bit's a and b, and the qubit of the next a, which is to hold a ^ c. The first c is 0.
    links = [(bit, size + bit, bit + 1) for bit in range(size - 1)]
    last = [(size - 1, 2 * size - 1, 2 * size)] if type(gate) is lib.HalfAdderGate else []
    for a in range(1, size):
        circuit.cx(a, size + a)
    for a, _, above in (links + last)[:0:-1]:
        circuit.cx(a, above)
    for link in links + last:
        circuit.ccx(*link)
    # On the way down each b takes its a ^ c, which leaves b ^ c, and each a is restored.
    for a, b, above in links[::-1]:
        circuit.cx(above, b + 1)
        circuit.ccx(a, b, above)
    for a, _, above in links[1:]:
        circuit.cx(a, above)
    for a in range(size):
        circuit.cx(a, size + a)
    return circuit


def _weighted_sum(gate: lib.WeightedSumGate) -> QuantumCircuit:
    if any(weight < 0 for weight in gate.params) or len(gate.params) > gate.num_state_qubits:
        raise ValueError("its weights are negative, or too many")
    numbers = {(qubit,): math.floor(weight) for qubit, weight in enumerate(gate.params)}
    return _added(numbers, gate.num_state_qubits, gate.num_sum_qubits)


def _product(gate: lib.MultiplierGate) -> QuantumCircuit:
    size = gate.num_state_qubits
    bits = product(range(size), range(size, 2 * size))
    return _added({(a, b): 2 ** (a + b - size) for a, b in bits}, 2 * size, gate.num_result_qubits)


def _added(numbers: Mapping[Any, int], inputs: int, outputs: int) -> QuantumCircuit:
    """Adding n to a register multiplies its Fourier state k by a phase of n k / 2^size turns."""
    circuit, fourier = QuantumCircuit(inputs + outputs), lib.QFTGate(outputs)
    circuit.append(fourier, circuit.qubits[inputs:])
    for (ones, number), bit in product(numbers.items(), range(outputs)):
        if angle := 2 * math.pi * float(Fraction(number, 2 ** (outputs - bit)) % 1):
            phase = lib.CPhaseGate(angle) if len(ones) == 1 else lib.MCPhaseGate(angle, len(ones))
            circuit.append(phase, [*ones, inputs + bit])
    circuit.append(fourier.inverse(), circuit.qubits[inputs:])
    return circuit


def _rotation(gate: lib.PolynomialPauliRotationsGate) -> QuantumCircuit | None:
    circuit = QuantumCircuit(gate.num_qubits)
    if not all(map(_is_number, gate.coeffs)):
        return None
    _turn(circuit, gate.coeffs, gate.basis, gate.num_qubits - 1, ())
    return circuit


def _rotation_in_pieces(gate: lib.PiecewisePolynomialPauliRotationsGate) -> QuantumCircuit | None:
    """The last qubit, if there are several pieces, says for a while whether one has begun."""
    circuit, size = QuantumCircuit(gate.num_qubits), gate.num_qubits - 1 - gate.num_compare
    if not all(_is_number(each) for piece in gate.coeffs for each in piece):
        return None
    for number, start in enumerate(gate.breakpoints[:-1]):
        change = np.array(gate.coeffs[number]) - (gate.coeffs[number - 1] if number else 0)
        if number or not np.isclose(start, 0):
            has_begun = lib.IntegerComparatorGate(size, start), [*range(size), size + 1]
            circuit.append(*has_begun)
            _turn(circuit, change.tolist(), gate.basis, size, (size + 1,))
            circuit.append(*has_begun)
        else:
            _turn(circuit, change.tolist(), gate.basis, size, ())
    return circuit


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


def _turn(
    circuit: QuantumCircuit, factors: Sequence[float], basis: str, target: int, ifs: tuple[int, ...]
) -> None:
    """Turn the target by a polynomial of the number on the qubits below it, where `ifs` are 1."""
    # The polynomial is a sum of products of bits, and each product a sum over parities.
    power: dict[frozenset[int], int] = {frozenset(): 1}
    angles: dict[tuple[int, ...], Fraction] = {}
    for degree, factor in enumerate(factors):
        if degree:
            higher: Counter[frozenset[int]] = Counter()
            for (bits, count), bit in product(power.items(), range(target)):
                higher[bits | {bit}] += count << bit
            power = higher
        for bits, count in power.items():
            qubits = (*ifs, *sorted(bits))
            share = Fraction(float(factor)) * count / 2 ** len(qubits)
            for size in range(len(qubits) + 1):
                for parity in combinations(qubits, size):
                    angles[parity] = angles.get(parity, 0) + (-1) ** size * share
    axis = basis.lower()
    rotation = lib.RXGate if axis == "x" else lib.RYGate if axis == "y" else lib.RZGate
    reversal = lib.CZGate() if axis == "x" else lib.CXGate()
    parities = sorted(parity for parity, angle in angles.items() if angle)
    for before, after in zip([(), *parities], [*parities, None], strict=True):
        for qubit in sorted(set(before) ^ set(after or ())):
            circuit.append(reversal, [qubit, target])
        if after is not None:
            circuit.append(rotation(float(angles[after])), [target])


def _under_many_controls(gate: lib.MCXGate | lib.MCPhaseGate | lib.MCU1Gate) -> QuantumCircuit:
    width, circuit = gate.num_qubits, QuantumCircuit(gate.num_qubits)
    state = f"{gate.ctrl_state:0{width - 1}b}"[::-1]
    around = [(lib.XGate(), [qubit]) for qubit, value in enumerate(state) if value == "0"]
    around += [(lib.HGate(), [width - 1])] * (type(gate) is lib.MCXGate)
    for each in around:
        circuit.append(*each)
    circuit.compose(_phase_on_ones(gate.params[0] if gate.params else math.pi, width), inplace=True)
    for each in around:
        circuit.append(*each)
    return circuit


def _phase_on_ones(angle: Any, width: int) -> QuantumCircuit:
    """Let v be the number on the upper half, of h qubits, and f the AND of the lower half.

    Then v - (v + 1 mod 2^h) is -1, plus 2^h where v is all ones. So phases of f v angle / 2^h, and
    their opposites after an increment, leave the wanted one and a small one on f alone.
    """
    if width <= WIDEST_QUADRATIC + 1:
        return lib.MCPhaseGate(angle, width - 1).definition
    size = width // 2
    upper, unit = range(width - size, width), angle * math.ldexp(1, -size)
    complement_if = QuantumCircuit(width)
    complement_if.cx(upper[0], upper[1:])
    flip = synth_mcx_n_dirty_i15(upper[0])
    complement_if.compose(flip, range(flip.num_qubits), inplace=True)
    complement_if.cx(upper[0], upper[1:])
    decrement = QuantumCircuit(width)
    decrement.compose(_sum(lib.ModularAdderGate(size)), [*range(size), *upper], inplace=True)
    decrement.x(range(size))
    decrement = decrement.compose(decrement)
    circuit = QuantumCircuit(width)
    for share, then in (0.5, None), (-0.5, decrement.inverse()), (-0.5, None), (0.5, decrement):
        for power, qubit in enumerate(upper, -size):
            circuit.rz(angle * math.ldexp(share, power), qubit)
        circuit.compose(complement_if, inplace=True)
        if then is not None:
            circuit.compose(then, inplace=True)
    return circuit.compose(_phase_on_ones(unit, upper[0]))


def _on_many_targets(gate: lib.MCMTGate) -> QuantumCircuit:
    holder = QuantumCircuit(gate.num_qubits)
    holder.append(gate, holder.qubits)
    return HighLevelSynthesis(
        basis_gates=["mcphase", "cx", "u"],
        equivalence_library=SessionEquivalenceLibrary,
        qubits_initially_zero=False,
    )(holder)


_READERS: dict[type, Callable[[Any], QuantumCircuit | None]] = {
    lib.IntegerComparatorGate: _comparison,
    lib.PhaseOracleGate: _marking,
    lib.BitFlipOracleGate: _marking,
    lib.HalfAdderGate: _sum,
    lib.ModularAdderGate: _sum,
    lib.WeightedSumGate: _weighted_sum,
    lib.MultiplierGate: _product,
    lib.MCXGate: _under_many_controls,
    lib.MCPhaseGate: _under_many_controls,
    lib.MCU1Gate: _under_many_controls,
    lib.MCMTGate: _on_many_targets,
    lib.PolynomialPauliRotationsGate: _rotation,
    lib.PiecewisePolynomialPauliRotationsGate: _rotation_in_pieces,
}
