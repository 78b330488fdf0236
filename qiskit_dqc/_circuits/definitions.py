"""What an instruction outside the standard set is made of."""

from __future__ import annotations

from qiskit.circuit import AnnotatedOperation, Barrier, Gate, Instruction, Operation, QuantumCircuit
from qiskit.circuit.library import PermutationGate
from qiskit.exceptions import QiskitError
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_dqc._circuits.operations import STANDARD_GATES, has_known_action, is_unbound, module_of
from qiskit_dqc._circuits.qiskit_internals import append_unchecked
from qiskit_dqc._support.errors import DistributionError

_RESERVED_NAMES = {"epr", "break_loop", "continue_loop", "for_loop", "while_loop", "if_else"}
_SYNTHESIS_ERRORS = (QiskitError, TypeError, ValueError)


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
    try:
        return getattr(operation, "definition", None)
    except _SYNTHESIS_ERRORS as error:
        _refuse_unless_unbound(operation, error)
        return None


def definition_of(operation: Operation) -> QuantumCircuit | None:
    """Its own definition, else one from its matrix or from Qiskit's synthesis."""
    if isinstance(operation, PermutationGate):
        return _as_swaps(list(operation.pattern))
    if isinstance(operation, Instruction):
        if (definition := own_definition(operation)) is not None:
            return definition
        if has_known_action(operation) and hasattr(operation, "__array__"):
            wrapper = QuantumCircuit(operation.num_qubits)
            wrapper.unitary(operation.to_matrix(), wrapper.qubits)
            return wrapper
        if not module_of(operation).startswith("qiskit.circuit.library"):
            return None
    wrapper = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    wrapper.append(without_borrowed_names(operation), wrapper.qubits, wrapper.clbits)
    try:
        synthesised = HighLevelSynthesis(qubits_initially_zero=False)(wrapper)
    except _SYNTHESIS_ERRORS as error:
        _refuse_unless_unbound(operation, error)
        return None
    return None if [item.name for item in synthesised.data] == [operation.name] else synthesised


def without_borrowed_names(operation: Operation) -> Operation:
    """The operation for Qiskit's synthesis, which would take a custom `x` in it for the library's.

    It is the same object if nothing in it borrows a name.
    """
    if isinstance(operation, AnnotatedOperation):
        base = without_borrowed_names(operation.base_op)
        is_same = base is operation.base_op
        return operation if is_same else AnnotatedOperation(base, operation.modifiers)
    is_library = module_of(operation).startswith("qiskit.circuit.library")
    if is_library or (definition := own_definition(operation)) is None:
        return operation
    body = definition.copy_empty_like()
    is_same = not borrows_name(operation) and operation.name != "unitary"
    for item in definition.data:
        if not item.is_standard_gate():
            inner = item.operation
            renamed = without_borrowed_names(inner)
            item, is_same = item.replace(operation=renamed), is_same and renamed is inner
        append_unchecked(body, item)
    if is_same:
        return operation
    name, size = f"custom_{operation.name}", operation.num_qubits
    if isinstance(operation, Gate):
        custom = Gate(name, size, list(body.parameters))
    else:
        custom = Instruction(name, size, operation.num_clbits, list(body.parameters))
    custom.definition = body
    return custom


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
