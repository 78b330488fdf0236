"""The check that a file which was just written holds the circuit that it should."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import count, zip_longest
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import (
    CASE_DEFAULT,
    Clbit,
    ControlFlowOp,
    Delay,
    Parameter,
    QuantumCircuit,
    Store,
)
from qiskit.circuit.classical import expr, types

from qiskit_dqc._circuits.binding import bound
from qiskit_dqc._circuits.conditions import as_bits, as_comparison, cells_in, without_widening
from qiskit_dqc._circuits.control_flow import JUMPS, free_parameters
from qiskit_dqc._circuits.definitions import definition_of
from qiskit_dqc._circuits.epr import count_pairs
from qiskit_dqc._circuits.operations import is_noise
from qiskit_dqc._files.formats import in_qasm_unit
from qiskit_dqc._files.names import STANDARD_UNITARIES, is_standard_unitary


class _FlatInstruction(NamedTuple):
    """One instruction in a form that no format changes, with the control flow around it."""

    name: str
    qubits: Sequence[int]
    clbits: Sequence[int]
    params: Sequence[Any]
    around: tuple[object, ...]


def first_difference(
    wanted: QuantumCircuit, read: QuantumCircuit, owners: Sequence[int]
) -> str | None:
    """What the file changed, instruction by instruction. Names and global phase do not count."""
    if (wanted.num_qubits, wanted.num_clbits) != (read.num_qubits, read.num_clbits):
        return "the number of bits"
    if {p.name for p in free_parameters(wanted)} != {p.name for p in free_parameters(read)}:
        return "the parameters"
    if count_pairs(wanted, owners) != count_pairs(read, owners):
        return "the pairs"
    for ours, theirs in zip_longest(_flattened(wanted), _flattened(read)):
        if ours != theirs and not (ours and theirs and _same_up_to_rounding(ours, theirs)):
            changed = ours or theirs
            return f"{changed.name} on qubits {list(changed.qubits)}"
    return None


def _same_up_to_rounding(ours: _FlatInstruction, theirs: _FlatInstruction) -> bool:
    # An expression may come back with its terms in another order, and so rounded differently.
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


def _flattened(circuit: QuantumCircuit) -> Iterator[_FlatInstruction]:
    if parameters := free_parameters(circuit):
        ordered = sorted(parameters, key=lambda parameter: parameter.name)
        values = {parameter: _sample(index) for index, parameter in enumerate(ordered)}
        circuit = bound(circuit, values)
    return _Normaliser().flatten(circuit, range(circuit.num_qubits), range(circuit.num_clbits), ())


def _sample(index: int) -> float:
    """A value for a parameter. All differ, and lie between 0 and 1, where functions are real."""
    return (index + 1) * math.sqrt(2) % 1


class _Normaliser:
    """Lists one circuit's instructions. It numbers the variables, since their names may change."""

    def __init__(self) -> None:
        self._variables: dict[object, object] = {}
        self._numbers = count()

    def flatten(
        self,
        block: QuantumCircuit,
        qubits: Sequence[int],
        clbits: Sequence[int],
        around: tuple[object, ...],
    ) -> Iterator[_FlatInstruction]:
        wires = dict(zip(block.qubits, qubits, strict=True))
        index = dict(zip(block.clbits, clbits, strict=True))
        if block.num_vars or block.num_stretches:
            self._declare(block, len(around))
        for item in block.data:
            on, into = [wires[q] for q in item.qubits], [index[c] for c in item.clbits]
            if item.name in ("barrier", "global_phase") and not on:
                continue
            if item.is_control_flow():
                yield from self._flatten_control_flow(item.operation, on, into, index, around)
            elif item.is_standard_gate() and item.name in STANDARD_UNITARIES and item.name != "id":
                # The common case, without the cost of building `item.operation`.
                yield _FlatInstruction(item.name, on, into, item.params, around)
            elif isinstance(store := item.operation, Store):
                sides = [self._tree(store.lvalue, index), self._tree(store.rvalue, index)]
                yield _FlatInstruction("store", [], [], sides, around)
            elif isinstance(item.operation, Delay):
                duration = self._duration(item.operation, index)
                yield _FlatInstruction("delay", on, [], duration, around)
            else:
                yield from self._flatten_operation(item.operation, on, into, around)

    def _declare(self, block: QuantumCircuit, depth: int) -> None:
        for variable in (*block.iter_declared_vars(), *block.iter_declared_stretches()):
            self._variables.pop(variable, None)
        for position, variable in enumerate(block.iter_input_vars()):
            self._variables[variable] = ("input", depth, position)

    def _flatten_operation(
        self, operation: Any, on: list[int], into: list[int], around: tuple[object, ...]
    ) -> Iterator[_FlatInstruction]:
        if is_standard_unitary(operation):
            # The `id` of OpenQASM 3 is read as U(0, 0, 0).
            is_identity = operation.name == "id"
            name, params = ("u", [0, 0, 0]) if is_identity else (operation.name, operation.params)
            yield _FlatInstruction(name, on, into, params, around)
        elif (definition := definition_of(operation)) is not None:
            yield from self.flatten(definition, on, into, around)
        elif is_noise(operation) and operation.definition is not None:
            yield from self.flatten(operation.definition, on, into, around)
        elif operation.name in JUMPS:
            yield _FlatInstruction(operation.name, [], [], [], around)
        elif operation.name in ("measure", "reset", "barrier"):
            yield _FlatInstruction(operation.name, on, into, [], around)
        else:
            given = getattr(operation, "params", [])
            params = [each.tolist() if isinstance(each, np.ndarray) else each for each in given]
            yield _FlatInstruction("an opaque instruction", on, into, params, around)

    def _flatten_control_flow(
        self,
        operation: ControlFlowOp,
        on: list[int],
        into: list[int],
        index: dict[Clbit, int],
        around: tuple[object, ...],
    ) -> Iterator[_FlatInstruction]:
        blocks = list(operation.blocks)
        head: object = None
        if operation.name in ("if_else", "while_loop"):
            head = self._condition(operation.condition, index)
        elif operation.name == "switch_case":
            cases = [values for values, _ in operation.cases_specifier()]
            labels = [None if CASE_DEFAULT in values else set(values) for values in cases]
            head = self._tree(expr.lift(operation.target), index), labels
        elif operation.name == "box" and operation.duration is not None:
            head = self._duration(operation, index)
        elif operation.name == "for_loop":
            values, variable, body = operation.params
            head = values if isinstance(values, range) and values else list(values)
            if isinstance(variable, Parameter) and variable in body.parameters:
                # A negative index gives a value that no free parameter or outer counter has.
                blocks = [bound(body, {variable: _sample(-2 - len(around))})]
        for branch, block in enumerate(blocks):
            yield from self.flatten(block, on, into, (*around, (operation.name, head, branch)))
        if operation.name != "if_else":  # OpenQASM 2 splits one `if` into several.
            yield _FlatInstruction(f"the end of a {operation.name} block", [], [], [], around)

    def _condition(self, condition: Any, index: dict[Clbit, int]) -> object:
        comparison = as_comparison(condition)
        if comparison is None:
            return self._tree(condition, index)
        return [index[bit] for bit in cells_in(comparison)], comparison[1]

    def _duration(self, operation: Any, index: dict[Clbit, int]) -> list[object]:
        length = operation.duration
        if isinstance(length, expr.Value):
            return [*in_qasm_unit(length.value.value(), length.value.unit())]
        if isinstance(length, expr.Expr):
            return [self._tree(length, index)]
        return [*in_qasm_unit(length, operation.unit)]

    def _tree(self, node: expr.Expr, index: dict[Clbit, int]) -> object:
        """An expression as nested tuples, without the casts that change no value."""
        node = without_widening(node)
        if (bits := as_bits(node)) is not None:
            return [index[bit] for bit in cells_in(bits)]
        match node:
            case expr.Value() if node.type.kind is types.Duration:
                return in_qasm_unit(node.value.value(), node.value.unit())
            case expr.Value():
                return node.value
            case expr.Cast(type=types.Bool()) if node.operand.type.kind is types.Uint:
                return "NOT_EQUAL", node.type, self._tree(node.operand, index), 0
            case expr.Cast():
                return "cast", node.type, self._tree(node.operand, index)
            case expr.Index():
                return "index", self._tree(node.target, index), self._tree(node.index, index)
            case expr.Unary():
                name = "LOGIC_NOT" if node.type.kind is types.Bool else node.op.name
                return name, node.type, self._tree(node.operand, index)
            case expr.Binary():
                sides = self._tree(node.left, index), self._tree(node.right, index)
                return node.op.name, node.type, *sides
        if node not in self._variables:
            self._variables[node] = next(self._numbers)
        return "variable", node.type, self._variables[node]
