"""What an instruction does, by its class, matrix or definition. Its name may be borrowed."""

from __future__ import annotations

import cmath
import hashlib
import math
import re
from enum import Enum, auto
from numbers import Real
from typing import Any

import numpy as np
from qiskit.circuit import (
    Barrier,
    BreakLoopOp,
    CircuitInstruction,
    ContinueLoopOp,
    ControlledGate,
    Delay,
    Gate,
    Instruction,
    Measure,
    QuantumCircuit,
    Reset,
    Store,
)
from qiskit.circuit.library import CXGate, HGate, PauliEvolutionGate, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import DensityMatrix, random_unitary
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_dqc._circuits.size import (
    TooManyGates,
    check_before_defining,
    is_empty_evolution,
    is_slow_as_written,
)
from qiskit_dqc._circuits.unrolled_size import check_size
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._verify.meanings import meaning_of
from qiskit_dqc._verify.report import Undecided
from qiskit_dqc._verify.thresholds import (
    MOST_INNER_CONTROLS,
    UNITARY_WITHIN,
    WIDEST_MATRIX,
    WIDEST_OPAQUE_GATE,
)

_FAILURES = (QiskitError, TypeError, ValueError, IndexError, AttributeError)


class Primitive(Enum):
    """The instructions that are neither gates nor made of others."""

    NO_EFFECT = auto()
    MEASURE = auto()
    RESET = auto()
    MEASURE_AND_RESET = auto()
    STORE = auto()
    BREAK = auto()
    CONTINUE = auto()


_BY_CLASS = {
    Measure: Primitive.MEASURE,
    Reset: Primitive.RESET,
    Barrier: Primitive.NO_EFFECT,
    Delay: Primitive.NO_EFFECT,
    Store: Primitive.STORE,
    BreakLoopOp: Primitive.BREAK,
    ContinueLoopOp: Primitive.CONTINUE,
}
_BY_NAME_AND_SIZE = {
    ("measure", 1, 1): Primitive.MEASURE,
    ("reset", 1, 0): Primitive.RESET,
    ("measure_reset", 1, 1): Primitive.MEASURE_AND_RESET,
}
# IBM numbers its variants of these, as in `measure_2`.
_NUMBER = re.compile(r"_\d+$")
_PAIR = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2


def primitive_of(item: CircuitInstruction) -> Primitive | None:
    if item.is_standard_gate() or item.is_control_flow():
        return None
    operation = item.operation
    for kind, primitive in _BY_CLASS.items():
        if isinstance(operation, kind):
            return primitive
    # With no definition, only the name is left. QPY loads Aer's save instructions in this form.
    has_no_effect = item.name in ("barrier", "delay") or item.name.startswith("save_")
    if has_no_effect and not item.clbits:
        named: Primitive | None = Primitive.NO_EFFECT
    else:
        name = _NUMBER.sub("", item.name)
        named = _BY_NAME_AND_SIZE.get((name, len(item.qubits), len(item.clbits)))
    if named is None or isinstance(operation, Gate) or not isinstance(operation, Instruction):
        return None
    return named if own_definition(operation) is None else None


def finite(matrix: np.ndarray, name: str) -> np.ndarray:
    if not cmath.isfinite(matrix.sum()):
        raise Undecided(f"The gate {name!r} has a parameter that is not finite.")
    return matrix


def own_matrix(gate: Any, widest: int = WIDEST_MATRIX) -> np.ndarray | None:
    """The matrix that a gate states for itself, unless its definition is the better source."""
    if not isinstance(gate, Gate) or not hasattr(gate, "__array__"):
        return None
    # The matrix of an evolution is the exact exponential, which no compiled circuit implements.
    if isinstance(gate, PauliEvolutionGate):
        return None
    if gate.num_qubits > widest and not isinstance(gate, UnitaryGate):
        return None
    try:
        matrix = finite(np.asarray(gate.to_matrix(), dtype=complex), gate.name)
    except _FAILURES:
        return None
    # One vector of unrelated phases is a far cheaper test than the product of two matrices.
    probe = np.exp(1j * np.arange(2**gate.num_qubits) ** 2)
    if (
        matrix.shape != (len(probe), len(probe))
        or np.abs((matrix @ probe).conj() @ matrix - probe.conj()).max() > UNITARY_WITHIN
    ):
        raise Undecided(f"The matrix of the gate {gate.name!r} is no unitary on its qubits.")
    return matrix


def pair_error(operation: Any) -> float:
    """How far from the pair an `epr` takes |00>. One that was read from a file may be opaque."""
    if operation.num_clbits:
        return math.inf
    matrix, definition = own_matrix(operation), own_definition(operation)
    if matrix is not None:
        return float(np.linalg.norm(np.outer(matrix[:, 0], matrix[:, 0].conj()) - _PAIR))
    if definition is None:
        return 0.0
    first, second = definition.qubits
    usual = [(HGate(), (first,)), (CXGate(), (first, second))]
    if [(item.operation, item.qubits) for item in definition.data] == usual:
        return 0.0  # This spares a simulation for each pair.
    try:
        # A statevector would draw one outcome of a reset by chance.
        return float(np.linalg.norm(DensityMatrix(definition).data - _PAIR))
    except (QiskitError, TypeError):
        return math.inf


def is_from_library(operation: Any) -> bool:
    module = getattr(operation, "base_class", type(operation)).__module__ or ""
    return module.startswith("qiskit.circuit.library")


def acts_as_its_base(gate: ControlledGate) -> bool:
    """A plain controlled gate can be given any definition, which then counts."""
    if type(gate) is not ControlledGate:
        return is_from_library(gate)
    if isinstance(gate.base_gate, UnitaryGate) and gate.num_qubits > WIDEST_OPAQUE_GATE:
        return False  # Qiskit would work out the matrix on all its qubits.
    base, total, own = gate.base_gate, gate.num_ctrl_qubits, own_definition(gate)
    # Controls that were added in two steps give another definition of the same gate.
    most_inner = min(total - 1, MOST_INNER_CONTROLS) * CircuitInstruction(base).is_standard_gate()
    for outer in range(total, total - most_inner - 1, -1):
        try:
            made = base
            if outer < total:
                made = made.control(total - outer, None, gate.ctrl_state >> outer, annotated=False)
            made = made.control(outer, None, gate.ctrl_state % (1 << outer), annotated=False)
        except (QiskitError, ValueError):
            return False
        if own is not None and _outline(made.definition) == _outline(own):
            return True
    return False


def _outline(circuit: QuantumCircuit) -> list[Any]:
    """Equal for equal circuits. A controlled gate of the library counts without its definition."""
    outline: list[Any] = [circuit.global_phase]
    for item in circuit.data:
        gate = item.operation
        if type(gate) is ControlledGate:
            gate = _outline(gate.definition)
        elif isinstance(gate, ControlledGate) and is_from_library(gate):
            gate = type(gate), gate.ctrl_state, gate.params, gate.base_gate
        outline.append((gate, [circuit.find_bit(qubit).index for qubit in item.qubits]))
    return outline


def check_gate_count(circuit: QuantumCircuit, *, unrolls_library: bool) -> None:
    """Raise `TooManyGates`. What else the compiler would refuse is for the methods to judge."""
    try:
        check_size(circuit, unrolls_library=unrolls_library)
    except DistributionError as refusal:
        if isinstance(refusal, TooManyGates):
            raise


def own_definition(operation: Any) -> QuantumCircuit | None:
    if is_empty_evolution(operation):
        return QuantumCircuit(operation.num_qubits)
    if is_slow_as_written(operation) and (meaning := meaning_of(operation)) is not None:
        return meaning
    check_before_defining(operation)
    try:
        definition = getattr(operation, "definition", None)
    except _FAILURES as error:
        raise Undecided(f"Qiskit cannot define {operation.name!r}: {error}") from None
    size = operation.num_qubits, operation.num_clbits
    if definition is not None and (definition.num_qubits, definition.num_clbits) != size:
        raise Undecided(f"The instruction {operation.name!r} and its definition differ in size.")
    return definition


def synthesis(operation: Any) -> QuantumCircuit | None:
    """What Qiskit builds for an operation that has no definition, such as a `Clifford`."""
    # Qiskit picks a synthesis by name, which says nothing about a plain opaque gate.
    if type(operation) in (Gate, Instruction):
        return None
    holder = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    holder.append(operation, holder.qubits, holder.clbits)
    check_gate_count(holder, unrolls_library=True)
    try:
        made = HighLevelSynthesis(qubits_initially_zero=False)(holder)
    except _FAILURES:
        return None
    return None if operation.name in made.count_ops() else made


def stand_in(name: str, num_qubits: int, params: list[Any]) -> np.ndarray:
    """A random unitary for an opaque gate, the same for the same name and parameters."""
    digest = hashlib.sha256(repr((name, _in_full(params))).encode()).digest()
    return random_unitary(2**num_qubits, seed=int.from_bytes(digest, "little")).data


def _in_full(value: Any) -> Any:
    """A parameter in a form whose `repr` leaves nothing out, as that of a long array does."""
    if isinstance(value, np.ndarray):
        return _in_full(value.tolist())
    if isinstance(value, list | tuple):
        return [_in_full(each) for each in value]
    # Adding zero turns -0.0 into 0.0.
    return round(float(value), 9) + 0.0 if isinstance(value, Real) else value
