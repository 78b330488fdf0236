"""The check that a file which was just written holds the circuit that it should."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from qiskit.circuit import ClassicalRegister, Clbit, ControlFlowOp, Parameter, QuantumCircuit

from qiskit_dqc._epr import count_pairs
from qiskit_dqc._files.instructions import as_comparison, definition_of, is_standard
from qiskit_dqc._files.names import STANDARD_GATES
from qiskit_dqc._network import Network


class _Step(NamedTuple):
    """One instruction in a form that no format changes."""

    name: str
    qubits: Sequence[int]
    clbits: Sequence[int]
    params: Sequence[Any]
    guards: tuple[object, ...]


def first_difference(wanted: QuantumCircuit, read: QuantumCircuit, network: Network) -> str | None:
    """What the file changed, instruction by instruction. Names and global phase do not count."""
    if (wanted.num_qubits, wanted.num_clbits) != (read.num_qubits, read.num_clbits):
        return "the number of bits"
    if {p.name for p in wanted.parameters} != {p.name for p in read.parameters}:
        return "the parameters"
    if count_pairs(wanted, network) != count_pairs(read, network):
        return "the pairs"
    for ours, theirs in zip_longest(_steps_of(wanted), _steps_of(read)):
        if ours is None or theirs is None or not (ours == theirs or _same(ours, theirs)):
            step = ours or theirs
            return f"{step.name} on qubits {list(step.qubits)}"
    return None


def _same(ours: _Step, theirs: _Step) -> bool:
    # An expression may come back with its terms in another order, and so rounded otherwise.
    return (
        ours._replace(params=()) == theirs._replace(params=())
        and len(ours.params) == len(theirs.params)
        and all(map(_close, ours.params, theirs.params))
    )


def _close(ours: Any, theirs: Any) -> bool:
    try:
        return math.isclose(ours, theirs, rel_tol=1e-12, abs_tol=1e-14)
    except TypeError:
        return bool(ours == theirs)


def _steps_of(circuit: QuantumCircuit) -> Iterator[_Step]:
    if circuit.parameters:
        ordered = sorted(circuit.parameters, key=lambda parameter: parameter.name)
        values = {parameter: _sample(index) for index, parameter in enumerate(ordered)}
        circuit = circuit.assign_parameters(values)
    return _steps(circuit, range(circuit.num_qubits), range(circuit.num_clbits), ())


def _sample(index: int) -> float:
    """Unequal values between 0 and 1, where most functions are real."""
    return (index + 1) * math.sqrt(2) % 1


def _steps(
    block: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int], guards: tuple[object, ...]
) -> Iterator[_Step]:
    wire = dict(zip(block.qubits, qubits, strict=True))
    cell = dict(zip(block.clbits, clbits, strict=True))
    for item in block.data:
        on, into = [wire[q] for q in item.qubits], [cell[c] for c in item.clbits]
        if item.name in ("barrier", "global_phase") and not on:
            continue
        if item.is_control_flow():
            yield from _block_steps(item.operation, on, into, cell, guards)
        elif item.is_standard_gate() and item.name in STANDARD_GATES and item.name != "id":
            yield _Step(item.name, on, into, item.params, guards)
        else:
            yield from _other_steps(item.operation, on, into, guards)


def _other_steps(
    operation: Any, on: list[int], into: list[int], guards: tuple[object, ...]
) -> Iterator[_Step]:
    if is_standard(operation):
        # Qiskit's importer of OpenQASM 3 gives U(0, 0, 0) for the identity.
        name, params = (
            ("u", [0, 0, 0]) if operation.name == "id" else (operation.name, operation.params)
        )
        yield _Step(name, on, into, params, guards)
    elif (definition := definition_of(operation)) is not None:
        yield from _steps(definition, on, into, guards)
    elif operation.name in ("break_loop", "continue_loop"):
        yield _Step(operation.name, [], [], [], guards)
    elif operation.name in ("measure", "reset", "barrier", "delay"):
        yield _Step(
            operation.name, on, into, [*operation.params, getattr(operation, "unit", None)], guards
        )
    else:
        yield _Step("an opaque instruction", on, into, getattr(operation, "params", []), guards)


def _block_steps(
    operation: ControlFlowOp,
    on: list[int],
    into: list[int],
    cell: dict[Clbit, int],
    guards: tuple[object, ...],
) -> Iterator[_Step]:
    blocks = list(operation.blocks)
    head: object = None
    if operation.name in ("if_else", "while_loop"):
        head = _condition(operation.condition, cell)
    elif operation.name == "box" and operation.duration is not None:
        head = operation.duration, operation.unit
    elif operation.name == "for_loop":
        values, variable, body = operation.params
        head = values if isinstance(values, range) and values else list(values)
        if isinstance(variable, Parameter) and variable in body.parameters:
            blocks = [body.assign_parameters({variable: _sample(-2 - len(guards))})]
    for branch, block in enumerate(blocks):
        yield from _steps(block, on, into, (*guards, (operation.name, head, branch)))
    if operation.name != "if_else":  # OpenQASM 2 splits one `if` into several.
        yield _Step(f"the end of a {operation.name} block", [], [], [], guards)


def _condition(condition: Any, cell: dict[Clbit, int]) -> Any:
    comparison = as_comparison(condition)
    if comparison is None:
        return str(condition)
    subject, value = comparison
    bits = subject if isinstance(subject, ClassicalRegister) else [subject]
    return [cell[bit] for bit in bits], value
