"""Gates that other tools' exporters call without defining them.

One name can mean different gates in different tools. So a tool's names count only in a file that
starts as that tool's exports do. Each gate has the tool's own matrix, global phase included, since
a control shows it.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from itertools import combinations
from math import pi
from typing import Any, NamedTuple, TypeAlias

from qiskit.circuit import (
    Barrier,
    ControlledGate,
    Gate,
    ParameterExpression,
    QuantumCircuit,
    library,
)

from qiskit_dqc._circuits.size import check_count
from qiskit_dqc._files.names import STANDARD_UNITARIES
from qiskit_dqc._files.outline import UnrolledSize
from qiskit_dqc._files.source import QasmSource

Angle: TypeAlias = float | ParameterExpression


class GateMaker(NamedTuple):
    """How many angles and qubits a gate takes, and a function from the angles to the gate."""

    num_params: int
    num_qubits: int
    make: Callable[..., Gate]
    size: UnrolledSize = UnrolledSize(1, 0)


def undeclared_qasm3_gate(name: str, source: QasmSource) -> GateMaker | None:
    """What `name` means in an OpenQASM 3 file that neither defines nor includes it."""
    if (matrix := source.matrix_gates.get(name)) is not None:
        return GateMaker(0, matrix.num_qubits, matrix.copy)
    source.check_unread_includes(name)
    # Braket includes nothing. IonQ's plugin for Qiskit has `gpi`, `ms` and `zz` too, but in turns.
    if name in _BRAKET and not source.built_in_includes:
        return _BRAKET[name]
    return QISKIT_GATES.get(name)


def undeclared_qasm2_gate(name: str, num_qubits: int, source: QasmSource) -> GateMaker | None:
    """What a call of `name` on so many qubits means, if neither the file nor qelib1.inc says."""
    source.check_unread_includes(name)
    if source.includes_hqslib:
        if name in _QUANTINUUM:
            return _QUANTINUUM[name]
        if name in (f"order{num_qubits}", f"group{num_qubits}"):
            return GateMaker(0, num_qubits, partial(Barrier, num_qubits))
    if name in _OLD_QISKIT_OF_ANY_WIDTH and num_qubits > 1:
        check_count(num_qubits**2, f"{source.name}: {name} on {num_qubits:,} qubits")
        num_params, make = _OLD_QISKIT_OF_ANY_WIDTH[name]
        return GateMaker(num_params, num_qubits, partial(make, num_qubits))
    return QISKIT_GATES.get(name) or _with_open_controls(name)


def _with_open_controls(name: str) -> GateMaker | None:
    """Qiskit appends the control state to the name, as in `ccx_o1`."""
    found = re.fullmatch(r"(\w+)_o([0-7])", name)
    closed = STANDARD_UNITARIES.get(found[1]) if found else None
    if not (found and isinstance(closed, ControlledGate)):
        return None
    if int(found[2]) >= 2**closed.num_ctrl_qubits:
        return None
    return QISKIT_GATES[found[1]]._replace(
        make=partial(closed.base_class, ctrl_state=int(found[2]))
    )


def _composite(name: str, num_qubits: int, fill: Callable[..., None], *angles: Angle) -> Gate:
    gate = Gate(name, num_qubits, list(angles))
    gate.definition = QuantumCircuit(num_qubits)
    fill(gate.definition, *angles)
    return gate


def _defined_by(
    fill: Callable[..., None], name: str, num_params: int, num_qubits: int
) -> GateMaker:
    return GateMaker(num_params, num_qubits, partial(_composite, name, num_qubits, fill))


def _gpi(circuit: QuantumCircuit, phi: Angle) -> None:
    circuit.x(0)
    circuit.rz(2 * phi, 0)


def _pswap(circuit: QuantumCircuit, theta: Angle) -> None:
    circuit.p(theta, [0, 1])
    circuit.cp(-2 * theta, 0, 1)
    circuit.swap(0, 1)


def _phase_on_zeros(zeros: list[int], circuit: QuantumCircuit, theta: Angle) -> None:
    circuit.x(zeros)
    circuit.cp(theta, 0, 1)
    circuit.x(zeros)


def _phased_rxx(circuit: QuantumCircuit, phi0: Angle, phi1: Angle, theta: Angle) -> None:
    circuit.rz(-phi0, 0)
    circuit.rz(-phi1, 1)
    circuit.rxx(theta, 0, 1)
    circuit.rz(phi0, 0)
    circuit.rz(phi1, 1)


def _rxx_on_all_pairs(circuit: QuantumCircuit, theta: Angle) -> None:
    for pair in combinations(circuit.qubits, 2):
        circuit.rxx(theta, *pair)


def _rxxyyzz(circuit: QuantumCircuit, xx: Angle, yy: Angle, zz: Angle) -> None:
    circuit.rxx(xx, 0, 1)
    circuit.ryy(yy, 0, 1)
    circuit.rzz(zz, 0, 1)


def _synonyms(**qiskit_names: str) -> dict[str, GateMaker]:
    return {name: QISKIT_GATES[qiskit_name] for name, qiskit_name in qiskit_names.items()}


QISKIT_GATES = {
    name: GateMaker(len(gate.params), gate.num_qubits, gate.base_class)
    for name, gate in STANDARD_UNITARIES.items()
    if gate.num_qubits
}
# The number of angles, and a function from the number of qubits and the angles to the gate.
_OLD_QISKIT_OF_ANY_WIDTH: dict[str, tuple[int, Callable[..., Any]]] = {
    "mcx": (0, lambda width: library.MCXGate(width - 1)),
    "mcx_gray": (0, lambda width: library.MCXGate(width - 1)),
    "mcphase": (1, lambda width, angle: library.MCPhaseGate(angle, width - 1)),
    "mcu1": (1, lambda width, angle: library.MCPhaseGate(angle, width - 1)),
    "ms": (1, lambda width, angle: _composite("global_ms", width, _rxx_on_all_pairs, angle)),
}
_BRAKET = {
    **_synonyms(i="id", si="sdg", ti="tdg", v="sx", vi="sxdg", phaseshift="p", prx="r"),
    **_synonyms(cnot="cx", ccnot="ccx", cv="csx", cphaseshift="cp", xx="rxx", yy="ryy", zz="rzz"),
    "xy": GateMaker(1, 2, lambda theta: library.XXPlusYYGate(-theta, 0)),
    "gpi": _defined_by(_gpi, "gpi", 1, 1),
    "gpi2": GateMaker(1, 1, partial(library.RGate, pi / 2)),
    "pswap": _defined_by(_pswap, "pswap", 1, 2),
    "cphaseshift00": _defined_by(partial(_phase_on_zeros, [0, 1]), "cphaseshift00", 1, 2),
    "cphaseshift01": _defined_by(partial(_phase_on_zeros, [0]), "cphaseshift01", 1, 2),
    "cphaseshift10": _defined_by(partial(_phase_on_zeros, [1]), "cphaseshift10", 1, 2),
    # Qiskit would take a gate named `ms` for its own.
    "ms": _defined_by(_phased_rxx, "phased_ms", 3, 2),
}
_QUANTINUUM = {
    **_synonyms(Rz="rz", U1q="r", RZZ="rzz"),
    "ZZ": GateMaker(0, 2, partial(library.RZZGate, pi / 2)),
    "Rxxyyzz": _defined_by(_rxxyyzz, "rxxyyzz", 3, 2),
    # hqslib1.inc takes the other square root than qelib1.inc.
    "c3sqrtx": GateMaker(0, 4, lambda: library.SXdgGate().control(3, annotated=False)),
    "sleep": GateMaker(1, 1, lambda _: Barrier(1)),  # As pytket reads it.
}
