"""The limits on a circuit's size, and the sizes of gates that may be too large to build."""

from __future__ import annotations

import math

import numpy as np
from qiskit.circuit import AnnotatedOperation, CircuitInstruction, Operation, PowerModifier
from qiskit.circuit.library import (
    BitFlipOracleGate,
    ExactReciprocalGate,
    HalfAdderGate,
    HamiltonianGate,
    IntegerComparatorGate,
    LinearAmplitudeFunctionGate,
    MCMTGate,
    MCPhaseGate,
    MCU1Gate,
    MCXGate,
    MCXGrayCode,
    ModularAdderGate,
    MultiplierGate,
    PauliEvolutionGate,
    PhaseOracleGate,
    PiecewiseChebyshevGate,
    PiecewiseLinearPauliRotationsGate,
    PiecewisePolynomialPauliRotationsGate,
    PolynomialPauliRotationsGate,
    QFTGate,
    UnitaryGate,
    WeightedSumGate,
)
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit.synthesis import MatrixExponential, QDrift, SuzukiTrotter

from qiskit_dqc._circuits.oracles import MOST_CUBES, Cube, by_table, shortest_cubes
from qiskit_dqc._circuits.qiskit_internals import built_definition
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.limits import MAX_CLBITS, MAX_NESTING, MAX_QUBITS, MAX_UNROLLED_GATES

_HUGE = 10**18
"""Counts stop here, since a float cannot hold every power of an integer, nor text spell it."""
_MOST_AS_WRITTEN = 1_500_000
"""A comparison of 12 bits has nearly as many gates, and takes minutes to plan so."""
WIDEST_QUADRATIC = 32
"""Up to this many controls, Qiskit's `transpile` too takes a number of gates that is quadratic."""
_FEW_CONTROLS = 4
"""An ancilla saves little for these."""
MADE_OF_PIECES = (
    PiecewiseLinearPauliRotationsGate,
    LinearAmplitudeFunctionGate,
    PiecewiseChebyshevGate,
)
"""Their own definitions are short, but hold gates that Qiskit's synthesis must not get to see."""
_ORACLES = PhaseOracleGate, BitFlipOracleGate
_POLYNOMIALS = PolynomialPauliRotationsGate, PiecewisePolynomialPauliRotationsGate


class TooManyGates(DistributionError):
    """A circuit or a gate unrolls past the limit."""


def check_depth(depth: int, name: str) -> None:
    if depth > MAX_NESTING:
        raise DistributionError(
            f"{name!r} is nested more than {MAX_NESTING} definitions or blocks deep, "
            "which is the limit."
        )


def check_width(qubits: int, clbits: int, place: str | None = None) -> None:
    """Refuse more bits than the limits admit. `place` is a file, or a line of one."""
    for count, limit, kind in ((qubits, MAX_QUBITS, "qubits"), (clbits, MAX_CLBITS, "clbits")):
        if count > limit:
            subject = "The circuit" if place is None else f"{place}: the circuit"
            raise DistributionError(
                f"{subject} has {count:,} {kind}, over the limit of {limit:,}: "
                "use smaller registers."
            )


def check_count(gates: int, subject: str) -> None:
    """Refuse more gates than the limit admits. `gates` may be a count that is still running."""
    if gates > MAX_UNROLLED_GATES:
        raise TooManyGates(
            f"{subject} unrolls to {min(gates, _HUGE):,} gates or more, over the limit of "
            f"{MAX_UNROLLED_GATES:,}: split the circuit."
        )


def check_before_defining(operation: Operation) -> None:
    """Refuse a gate whose definition is yet to be built, and would pass the limit."""
    if built_definition(operation) is None:
        check_count(least_gates(operation) or 0, repr(operation.name))


def is_empty_evolution(operation: Operation) -> bool:
    """Whether it evolves under no term at all, on which some of Qiskit's formulas fail."""
    if not isinstance(operation, PauliEvolutionGate):
        return False
    parts = operation.operator if isinstance(operation.operator, list) else [operation.operator]
    return not any(map(len, parts))


def least_gates(operation: Operation) -> int | None:
    """For a gate whose definition can dwarf its description, a lower bound that builds nothing."""
    width = operation.num_qubits
    if isinstance(operation, PauliEvolutionGate):
        return _evolution_gates(operation)
    if is_matrix_under_controls(operation):
        targets = operation.base_op.num_qubits
        return 4**targets + 2**targets * width
    if isinstance(operation, AnnotatedOperation):
        base, times = operation.base_op, repetitions(operation)
        # Qiskit puts a matrix under controls by working out the matrix on all qubits.
        if times is None or isinstance(base, UnitaryGate):
            return (times or 1) * 4**width // 2
        return copies_of_base(operation, times) * (least_gates(base) or 1)
    if isinstance(operation, UnitaryGate | HamiltonianGate):
        return 4**width // 2
    if isinstance(operation, QFTGate):
        return width * (width + 1) // 2
    if isinstance(operation, MCXGrayCode | ExactReciprocalGate):
        return 2**width
    if isinstance(operation, MultiplierGate):
        return operation.num_state_qubits**2 * operation.num_result_qubits
    if type(operation) is IntegerComparatorGate:
        # Each bit of one kind takes a flip, under the controls of all bits from there up.
        bits = f"{threshold_of(operation):0{width}b}"[1:].rstrip("0")
        return sum(i + 1 for i, bit in enumerate(bits) if int(bit) != bool(operation.geq))
    if type(operation) in _ORACLES:
        return sum(max(1, (ones | zeros).bit_count()) for ones, zeros in cubes_of(operation))
    if type(operation) is WeightedSumGate:
        return operation.num_sum_qubits**2
    if type(operation) in _POLYNOMIALS:
        return _count_products(operation)
    if isinstance(operation, (IntegerComparatorGate, *_ORACLES, *_POLYNOMIALS)):
        return gates_as_written(operation) // (4 * width)
    return None


def is_slow_as_written(operation: Operation) -> bool:
    """Whether Qiskit's definition takes so long that even the paper's methods get ours instead."""
    return gates_as_written(operation) > _MOST_AS_WRITTEN


def gates_as_written(operation: Operation) -> int:
    """For a gate that has a definition of ours, about the work of Qiskit's, in CX gates.

    It is 0 for any other gate.
    """
    width = operation.num_qubits
    if isinstance(operation, IntegerComparatorGate):
        # It has a gate on all qubits for each value on the smaller side.
        value = threshold_of(operation)
        return 1 + min(value, 2 ** (width - 1) - value) * 4 * width**2
    if isinstance(operation, _ORACLES):
        # It goes through the truth table, and merges what it finds there.
        formula = operation.boolean_expression
        if (cubes := by_table(formula.expression, tuple(formula.args))) is None:
            return _HUGE
        return 1 + 2**width * len(formula.expression) // 100 + len(cubes) * (width**2 + len(cubes))
    if isinstance(operation, _POLYNOMIALS):
        # It picks the products of bits from all sets of bits.
        pieces = len(getattr(operation, "breakpoints", "..")) - 1
        return pieces * (2**width // 4 + 20 * pieces * _count_products(operation))
    if isinstance(operation, MultiplierGate):
        return 6 * operation.num_state_qubits**2 * operation.num_result_qubits
    if isinstance(operation, HalfAdderGate | ModularAdderGate):
        return 30 * width
    if isinstance(operation, MCXGate | MCPhaseGate | MCU1Gate):
        return 4 * width**2 if operation.num_ctrl_qubits > WIDEST_QUADRATIC else 0
    if isinstance(operation, MCMTGate):
        can_borrow = operation.num_target_qubits > 1 and operation.num_ctrl_qubits > _FEW_CONTROLS
        is_known = CircuitInstruction(operation.base_gate).is_standard_gate()
        return 4 * operation.num_ctrl_qubits**2 if can_borrow and is_known else 0
    if isinstance(operation, WeightedSumGate):
        return _HUGE  # It has none, and its synthesis needs ancillas.
    return 4**width if is_matrix_under_controls(operation) else 0


def is_matrix_under_controls(operation: Operation) -> bool:
    """Under several annotated ones, and with no root."""
    return (
        isinstance(operation, AnnotatedOperation)
        and isinstance(operation.base_op, UnitaryGate)
        and operation.num_qubits >= operation.base_op.num_qubits + 2
        and all(getattr(each, "power", 0) % 1 == 0 for each in operation.modifiers)
    )


def cubes_of(oracle: PhaseOracleGate | BitFlipOracleGate) -> list[Cube]:
    formula = oracle.boolean_expression
    if (cubes := shortest_cubes(formula.expression, tuple(formula.args))) is None:
        raise TooManyGates(
            f"The expression of the oracle {oracle.label!r}, in {len(formula.args)} variables, "
            f"gives no XOR of ANDs within the limit of {MOST_CUBES:,}: compute its parts into "
            "ancillas, with AndGate and OrGate."
        )
    return cubes


def _count_products(gate: Operation) -> int:
    """Of the state qubits, up to the degree of the gate's polynomial."""
    is_whole = isinstance(gate, PolynomialPauliRotationsGate)
    size = gate.num_qubits - 1 - (0 if is_whole else gate.num_compare)
    return sum(math.comb(size, k) for k in range(len(gate.coeffs if is_whole else gate.coeffs[0])))


def threshold_of(gate: IntegerComparatorGate) -> int:
    """The least number that is not below the gate's value, or the one after the largest."""
    try:
        return math.ceil(min(max(gate.value, 0), 2 ** (gate.num_qubits - 1)))
    except (TypeError, ValueError):
        raise DistributionError(
            f"A gate {gate.name!r} compares with {gate.value!r}: give it a real number."
        ) from None


def copies_of_base(operation: AnnotatedOperation, times: int) -> int:
    """The gates for each one of the base. Qiskit builds several for each control, even if they
    then stay whole."""
    controls = operation.num_qubits - operation.base_op.num_qubits
    return times * (8 * controls if controls > 1 else 1 + controls)


def repetitions(operation: AnnotatedOperation) -> int | None:
    """How often Qiskit repeats the base, or `None` where it takes a power of the base's matrix."""
    powers = [each.power for each in operation.modifiers if isinstance(each, PowerModifier)]
    if all(isinstance(power, int | np.integer) for power in powers):
        return abs(math.prod(map(int, powers)))
    return 1 if abs(math.prod(powers)) == 1 else None


def _evolution_gates(gate: PauliEvolutionGate) -> int | None:
    formula = gate.synthesis
    if isinstance(formula, MatrixExponential):
        return 4**gate.num_qubits // 2
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    sizes = [_term_gates(part) for part in parts]
    if isinstance(formula, QDrift) and not gate.is_parameterized():
        weights = np.abs(np.concatenate([part.coeffs for part in parts]))
        # It draws 2 (time * sum of weights)^2 terms for each repetition, each by its weight.
        time, total = float(gate.time), float(weights.sum())
        gates = 2 * time * time * total * float(weights @ np.concatenate(sizes))
        return int(min(_HUGE, gates * min(formula.reps, _HUGE)))
    if not isinstance(formula, SuzukiTrotter):
        return None
    once = sum(int(each.sum()) for each in sizes)
    if formula.order > 1:
        # Order 2 goes there and back, with the last group once. Each two further orders take five.
        last = sizes[-1] if isinstance(gate.operator, list) else sizes[-1][-1:]
        once = (2 * once - int(last.sum())) * 5 ** min(formula.order // 2 - 1, 30)
    return once * int(formula.reps)


def _term_gates(terms: SparsePauliOp | SparseObservable) -> np.ndarray:
    """A long term takes a rotation, two ladders of CX gates, and two gates for each X or Y."""
    if isinstance(terms, SparsePauliOp):
        weights, turned = (terms.paulis.x | terms.paulis.z).sum(axis=1), terms.paulis.x.sum(axis=1)
    else:
        weights, turned = np.diff(np.array(terms.boundaries, int)), 0
    return np.where(weights <= 2, 1, 2 * weights - 1 + 2 * turned)
