"""Which of a Qiskit target's gates a QPU can take over, given that it stores only their names."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from numbers import Real

from qiskit.circuit import Gate, Parameter, QuantumCircuit
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.transpiler import Target, TranspilerError
from qiskit.transpiler.passes import BasisTranslator

from qiskit_dqc._circuits.control_flow import walk
from qiskit_dqc._circuits.operations import STANDARD_GATES
from qiskit_dqc._support.errors import DistributionError


def standard_gates_of(target: Target, title: str) -> list[str]:
    """The target's gates that Qiskit's library knows, and that it offers at every angle."""
    known = [name for name in target.operation_names if isinstance(STANDARD_GATES.get(name), Gate)]
    if target.num_qubits != 1 and not any(STANDARD_GATES[name].num_qubits == 2 for name in known):
        raise DistributionError(
            f"{title} offers {sorted(target.operation_names)}, and no two-qubit gate among them "
            "is a standard Qiskit gate: give basis_gates yourself."
        )
    gates = [name for name in known if _takes_any_angle(target, name)]
    if gates != known and not is_universal(gates, target.num_qubits):
        raise DistributionError(
            f"{title} offers {sorted(set(known) - set(gates))} only at some angles, and its other "
            f"gates, {sorted(gates)}, cannot write every circuit. Describe the device with "
            "QPU(..., coupling_map=...), and translate the distributed circuit with its own tools."
        )
    return gates


def has_only_fixed_gates(names: Collection[str]) -> bool:
    """Whether no one-qubit gate among these takes an angle, as in Clifford+T."""
    gates = (STANDARD_GATES.get(name) for name in names)
    return not any(isinstance(g, Gate) and g.num_qubits == 1 and g.params for g in gates)


def needs_fixed_gates(circuit: QuantumCircuit, bases: Sequence[Collection[str] | None]) -> bool:
    """Whether to compile for the QPUs whose gates take no angle.

    Beside other QPUs, that is of no use to a circuit that they cannot run anyway.
    """
    fixed = [bool(basis and has_only_fixed_gates(basis)) for basis in bases]
    if not any(fixed) or all(fixed):
        return any(fixed)
    return all(
        item.name != "unitary" and all(map(_is_eighth_of_turn, item.params))
        for item, _ in walk(circuit)
        if item.is_standard_gate() or isinstance(item.operation, Gate)
    )


def _is_eighth_of_turn(angle: object) -> bool:
    return isinstance(angle, Real) and abs(math.remainder(angle, math.pi / 4)) < 1e-9


def is_universal(gates: Collection[str], num_qubits: int | None) -> bool:
    """Whether Qiskit can translate any circuit to these gates."""
    sample = QuantumCircuit(2)
    sample.u(0.1, 0.2, 0.3, 0)
    if num_qubits != 1:
        sample.cx(0, 1)
    try:
        BasisTranslator(SessionEquivalenceLibrary, list(gates))(sample)
    except TranspilerError:
        return False
    # With no gates at all, the pass does nothing.
    return bool(gates)


def _takes_any_angle(target: Target, name: str) -> bool:
    # Qiskit 2.1 has no bounds on angles.
    if hasattr(target, "gate_has_angle_bounds") and target.gate_has_angle_bounds(name):
        return False
    operation = target.operation_from_name(name)
    if isinstance(operation, type) or not STANDARD_GATES[name].params:
        return True
    free = {angle for angle in operation.params if isinstance(angle, Parameter)}
    return len(free) == len(STANDARD_GATES[name].params)
