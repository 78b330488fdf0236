"""The gate modifiers `inv`, `pow`, `ctrl` and `negctrl`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Gate, ParameterExpression, QuantumCircuit
from qiskit.circuit.library import GlobalPhaseGate, PhaseGate, UnitaryGate
from qiskit.quantum_info import Operator

from qiskit_dqc._circuits.operations import is_free
from qiskit_dqc._circuits.size import check_count
from qiskit_dqc._files.dialects import GateMaker
from qiskit_dqc._files.qasm3.values import Refusal, real

# `pow` goes through a gate's matrix, which has 4**n entries.
_WIDEST_POWER = 10
# The matrix of a longer definition takes minutes, so its powers count as repetitions.
_LONGEST_POWER = 100_000
# An eigenvalue this close to -1 has the phase +pi, whichever side rounding left it on.
_BRANCH_CUT_MARGIN = 1e-11


class Modifier(NamedTuple):
    """A modifier's keyword, and the number of control qubits that it adds."""

    name: str
    controls: int = 0


def gates_under_powers(maker: GateMaker, exponents: Sequence[Any], angles: Sequence[Any]) -> int:
    """What a gate unrolls to under these powers. One that is taken of its matrix adds nothing."""
    gates, is_from_file = maker.size.gates, maker.size.depth > 0
    has_matrix = maker.num_qubits <= _WIDEST_POWER and not any(map(is_free, angles))
    if not is_from_file or (has_matrix and gates <= _LONGEST_POWER):
        return gates
    # Each power is built before the next, so an outer one of 0 saves nothing.
    return gates * math.prod(max(int(abs(e)), 1) for e in exponents if isinstance(e, float))


def modified(maker: GateMaker, modifiers: Sequence[Modifier], *numbers: Any) -> Gate:
    """A gate under modifiers. `numbers` has the exponent of each `pow`, then the gate's angles."""
    values = [real(number) for number in numbers]
    powers = sum(modifier.name == "pow" for modifier in modifiers)
    exponents, angles = values[:powers], values[powers:]
    gate = maker.make(*angles)
    check_count(gates_under_powers(maker, exponents, angles), f"The power of {gate.name!r}")
    # Controls commute with the others. They come last, since Qiskit loses some in an inverse.
    for name, _ in reversed(modifiers):
        if name == "inv":
            gate = gate.inverse()
        elif name == "pow":
            gate = _power(gate, exponents.pop())
    states = [int(name == "ctrl") for name, controls in modifiers for _ in range(controls)]
    return _controlled(gate, states) if states else gate


def modified_as_circuit(
    maker: GateMaker, modifiers: Sequence[Modifier], *numbers: Any
) -> QuantumCircuit:
    """A circuit of just the gate that `modified` gives."""
    gate = modified(maker, modifiers, *numbers)
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def _controlled(gate: Gate, states: list[int]) -> Gate:
    """The gate under controls, each of which must be in its state."""
    if not gate.num_qubits:
        # The last control of a global phase is the qubit of a phase gate.
        (angle,) = gate.params
        *states, last = states
        gate = PhaseGate(angle)
        if last == 0:
            flipped = QuantumCircuit(1, name="phase_of_zero", global_phase=angle)
            flipped.p(-angle, 0)
            gate = flipped.to_gate()
    if not states:
        return gate
    state = sum(bit << place for place, bit in enumerate(states))
    return gate.control(len(states), ctrl_state=state, annotated=False)


def _power(gate: Gate, exponent: float | ParameterExpression) -> Gate:
    """The principal power, for which the phase of each eigenvalue lies in (-pi, pi]."""
    is_whole = isinstance(exponent, float) and exponent.is_integer()
    is_unbound = any(map(is_free, (exponent, *gate.params)))
    if not gate.num_qubits:
        (angle,) = gate.params
        if isinstance(angle, float) and not is_whole:
            angle -= math.tau * math.ceil((angle - math.pi - _BRANCH_CUT_MARGIN) / math.tau)
        return GlobalPhaseGate(angle * exponent)
    has_rule = type(gate).power is not Gate.power
    if has_rule and (is_whole or is_unbound):
        return gate.power(exponent)
    if is_whole and (is_unbound or gate.num_qubits > _WIDEST_POWER):
        return _repeated(gate, int(exponent))
    if is_unbound:
        raise Refusal("a fractional or unknown power of this gate needs bound parameters")
    if gate.num_qubits > _WIDEST_POWER:
        raise Refusal(f"a fractional pow is supported for gates of up to {_WIDEST_POWER} qubits")
    matrix = Operator(gate).power(
        int(exponent) if is_whole else exponent,
        branch_cut_rotation=_BRANCH_CUT_MARGIN,
        assume_unitary=True,
    )
    # Qiskit's rules scale the angle, which is the principal power only for a small one.
    if has_rule and np.allclose(Operator(plain := gate.power(exponent)), matrix, 0, 1e-12):
        return plain
    if not matrix.is_unitary():
        raise Refusal(f"pow({exponent:g}) of this gate is lost in rounding: use a smaller power")
    return UnitaryGate(matrix, label=f"{gate.name}^{exponent:g}")


def _repeated(gate: Gate, times: int) -> Gate:
    check_count(abs(times), f"pow({times})")
    circuit = QuantumCircuit(gate.num_qubits, name=f"{gate.name}_repeated")
    factor = gate.inverse() if times < 0 else gate
    for _ in range(abs(times)):
        circuit.append(factor, circuit.qubits)
    return circuit.to_gate()
