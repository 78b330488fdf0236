"""What an instruction outside the standard set is made of."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    CircuitInstruction,
    ControlledGate,
    Gate,
    Instruction,
    Operation,
    QuantumCircuit,
)
from qiskit.circuit.library import (
    DiagonalGate,
    HamiltonianGate,
    Initialize,
    Isometry,
    PauliEvolutionGate,
    PermutationGate,
    StatePreparation,
    UCGate,
    UCPauliRotGate,
    UnitaryGate,
)
from qiskit.exceptions import QiskitError
from qiskit.synthesis import MatrixExponential
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_dqc._circuits.control_flow import Wires, rewritten, walk
from qiskit_dqc._circuits.operations import (
    STANDARD_GATES,
    has_known_action,
    is_library,
    is_noise,
    is_plainly_controlled,
    is_unbound,
)
from qiskit_dqc._circuits.qiskit_internals import built_definition
from qiskit_dqc._circuits.size import (
    MADE_OF_PIECES,
    check_before_defining,
    is_empty_evolution,
    is_slow_as_written,
    repetitions,
)
from qiskit_dqc._circuits.structured import structured_definition
from qiskit_dqc._circuits.synthesis import exact_definition
from qiskit_dqc._support.errors import DistributionError, warn

_RESERVED_NAMES = {"epr", "break_loop", "continue_loop", "for_loop", "while_loop", "if_else"}
_SYNTHESIS_ERRORS = (QiskitError, TypeError, ValueError, IndexError)
_NOTABLE_ERROR = 1e-7
_NUMERIC_GATES = (
    UnitaryGate, HamiltonianGate, DiagonalGate, UCGate, UCPauliRotGate,
    Isometry, StatePreparation, Initialize,
)  # fmt: skip


def borrows_name(operation: Operation) -> bool:
    """Whether a user's gate is named `epr`, or like one of Qiskit's own instructions."""
    if operation.name == "barrier":
        return not isinstance(operation, Barrier)
    standard = STANDARD_GATES.get(operation.name)
    if standard is None:
        return operation.name in _RESERVED_NAMES
    return not isinstance(operation, standard.base_class)


def own_definition(operation: Operation) -> QuantumCircuit | None:
    """Its `definition`. A gate that has one only once it is bound is opaque until then."""
    if is_noise(operation):
        return None  # Aer runs a Pauli channel as it is on more methods than its Kraus form.
    if is_empty_evolution(operation):
        return QuantumCircuit(operation.num_qubits)
    if is_slow_as_written(operation) and (ours := structured_definition(operation)) is not None:
        return ours
    check_before_defining(operation)
    try:
        # Qiskit 2.1 builds a definition of some matrices, and then raises an AttributeError.
        definition = getattr(operation, "definition", None)
        # It also defines a multiplier on too many qubits, if that has a short result.
        if definition is not None and definition.num_qubits != operation.num_qubits:
            return structured_definition(operation) or definition
        return built_definition(operation) if definition is None else definition
    except _SYNTHESIS_ERRORS as error:
        _refuse_unless_unbound(operation, error)
        return None


def definition_of(operation: Operation, *, as_written: bool = False) -> QuantumCircuit | None:
    """Ours, else its own, else one from its matrix or from Qiskit's synthesis. None rounds.

    With `as_written`, ours stands in only where Qiskit's would take too long.
    """
    if (definition := _our_definition(operation, as_written)) is not None:
        return definition
    if isinstance(operation, PermutationGate):
        return _as_swaps(list(operation.pattern))
    if (definition := own_definition(operation)) is not None:
        return _checked(operation, definition)
    if isinstance(operation, Instruction):
        if has_known_action(operation) and hasattr(operation, "__array__"):
            return alone(UnitaryGate(operation.to_matrix()))
        if not is_library(operation):
            return None
    try:
        synthesis = HighLevelSynthesis(qubits_initially_zero=False)
        synthesised = synthesis(alone(without_borrowed_names(operation, as_written=as_written)))
    except _SYNTHESIS_ERRORS as error:
        _refuse_unless_unbound(operation, error)
        return None
    return None if [item.name for item in synthesised.data] == [operation.name] else synthesised


def _our_definition(operation: Operation, as_written: bool) -> QuantumCircuit | None:
    is_wanted = not as_written or is_slow_as_written(operation)
    return structured_definition(operation) if is_wanted else None


def alone(operation: Operation) -> QuantumCircuit:
    """A circuit of this one operation."""
    circuit = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    circuit.append(operation, circuit.qubits, circuit.clbits)
    return circuit


def redefined(operation: Operation, body: QuantumCircuit, name: str) -> Instruction:
    """A plain gate or instruction in the operation's place, with this definition."""
    label, size = getattr(operation, "label", None), operation.num_qubits
    if isinstance(operation, Gate | AnnotatedOperation):
        custom = Gate(name, size, list(body.parameters), label)
    else:
        custom = Instruction(name, size, operation.num_clbits, list(body.parameters), label)
    custom.definition = body
    return custom


def with_operations(block: QuantumCircuit, new: Callable[[Operation], Operation]) -> QuantumCircuit:
    """The block with `new` applied to all but its standard gates, or itself if none is new."""

    def rewrite(item: CircuitInstruction, _: Wires) -> CircuitInstruction | None:
        if item.is_standard_gate() or item.is_control_flow():
            return None
        replacement = new(operation := item.operation)
        return None if replacement is operation else item.replace(operation=replacement)

    return rewritten(block, rewrite)


def without_borrowed_names(operation: Operation, *, as_written: bool = True) -> Operation:
    """The operation for Qiskit's synthesis, which would take a custom `x` in it for the library's.

    It is the same object if nothing in it borrows a name, is an evolution under no terms, or gets
    a definition of ours.
    """
    if (ours := _our_definition(operation, as_written)) is not None:
        return redefined(operation, ours, f"structured_{operation.name}")
    if isinstance(operation, AnnotatedOperation):
        base = without_borrowed_names(operation.base_op, as_written=as_written)
        is_same = base is operation.base_op
        return operation if is_same else AnnotatedOperation(base, operation.modifiers)
    if is_empty_evolution(operation):
        return redefined(operation, QuantumCircuit(operation.num_qubits), "empty_evolution")
    is_closed = is_library(operation) and not isinstance(operation, MADE_OF_PIECES)
    if is_closed or (definition := own_definition(operation)) is None:
        return operation
    body = with_operations(definition, partial(without_borrowed_names, as_written=as_written))
    if body is definition and not borrows_name(operation) and operation.name != "unitary":
        return operation
    return redefined(operation, body, f"custom_{operation.name}")


def is_numeric(operation: Operation) -> bool:
    """Whether it is given by a matrix or other numbers, which its synthesis may round."""
    if isinstance(operation, AnnotatedOperation):
        return repetitions(operation) is None
    if isinstance(operation, PauliEvolutionGate):
        return isinstance(operation.synthesis, MatrixExponential)
    if is_library(operation):
        return isinstance(operation, _NUMERIC_GATES)
    return hasattr(operation, "__array__") and has_known_action(operation)


def holds(operation: Operation, is_wanted: Callable[[Operation], bool]) -> bool:
    """Whether it is such an operation, or has one as its base or in a definition of the user's."""
    if is_wanted(operation):
        return True
    if isinstance(operation, AnnotatedOperation):
        return holds(operation.base_op, is_wanted)
    if isinstance(operation, ControlledGate):
        return holds(operation.base_gate, is_wanted)
    if is_library(operation) or (definition := own_definition(operation)) is None:
        return False
    inner = (item for item, _ in walk(definition) if not item.is_standard_gate())
    return any(holds(item.operation, is_wanted) for item in inner)


def _checked(operation: Operation, definition: QuantumCircuit) -> QuantumCircuit:
    if not is_plainly_controlled(operation) or isinstance(operation.base_gate, UnitaryGate):
        definition, error = exact_definition(operation, definition)
        if error > _NOTABLE_ERROR and isinstance(operation, StatePreparation | Isometry):
            warn(
                f"Qiskit's synthesis of {operation.name!r} is off by a distance of {error:.1g}, "
                "and so is the output unless the state is prepared anew. To avoid that, prepare "
                "the state with gates of your own."
            )
        return definition
    # Qiskit has put each gate of the base's definition under the controls, as rounded as it was.
    base = _with_exact_parts(operation.base_gate)
    if base is operation.base_gate:
        return definition
    if base.params and base.params != operation.params:
        # Qiskit binds the definition of a controlled gate, and leaves that of its base unbound.
        warn(
            f"Qiskit's definition of {operation.name!r} rounds a matrix inside it, and so does the "
            "output. To avoid that, pass annotated=True to control, or bind its parameters first."
        )
        return definition
    return base.control(operation.num_ctrl_qubits, annotated=False).definition


def _with_exact_parts(operation: Operation) -> Operation:
    """The same object, unless one of Qiskit's definitions in it rounds."""
    if not holds(operation, is_numeric) or (own := own_definition(operation)) is None:
        return operation
    body = with_operations(_checked(operation, own), _with_exact_parts)
    return operation if body is own else redefined(operation, body, f"exact_{operation.name}")


def _refuse_unless_unbound(operation: Operation, error: Exception) -> None:
    if not is_unbound(operation):
        raise DistributionError(f"Qiskit cannot define {operation.name!r}: {error}") from error


def _as_swaps(pattern: list[int]) -> QuantumCircuit:
    circuit = QuantumCircuit(len(pattern))
    held = list(range(len(pattern)))
    for position, wanted in enumerate(pattern):
        if held[position] != wanted:
            other = held.index(wanted)
            held[position], held[other] = wanted, held[position]
            circuit.swap(position, other)
    return circuit
