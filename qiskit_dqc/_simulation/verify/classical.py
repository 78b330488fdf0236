"""Conditions and stores, compiled to functions of the classical memory."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qiskit.circuit import CASE_DEFAULT, ClassicalRegister, Clbit
from qiskit.circuit.classical import expr, types

from qiskit_dqc._simulation.verify.report import Undecided


@dataclass
class Memory:
    """The values of clbits by index, and of variables by name."""

    bits: list[int]
    variables: dict[str, Any] = field(default_factory=dict)


Reader = Callable[[Memory], Any]
Writer = Callable[[Memory, Any], None]


class Selector(NamedTuple):
    """Picks one body of a control-flow instruction."""

    pick: Callable[[Memory], int]
    clbits: frozenset[int]
    reads_variables: bool
    # For a body that one value of a register selects, the clbit values that spell it.
    leads_to: Mapping[int, Mapping[int, int]]


class Store(NamedTuple):
    write: Writer
    read: Reader
    clbits: frozenset[int]


_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": operator.and_,
    "LOGIC_OR": operator.or_,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_LEFT": operator.lshift,
    "SHIFT_RIGHT": operator.rshift,
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
}
_UNARY: dict[str, Callable[[Any], Any]] = {
    "BIT_NOT": operator.invert,
    "LOGIC_NOT": operator.not_,
    "NEGATE": operator.neg,
}


class Compiler:
    """Compiles the expressions of one instruction, and notes what they touch."""

    def __init__(self, index_of: Mapping[Clbit, int]) -> None:
        self._index_of = index_of
        self._clbits: set[int] = set()
        self._reads_variables = False

    def condition(self, condition: Any) -> Selector:
        """Body 0 if the condition holds, else body 1."""
        if isinstance(condition, tuple):
            return self.switch(condition[0], [[int(condition[1])], [CASE_DEFAULT]])
        if (
            isinstance(condition, expr.Binary)
            and condition.op is expr.Binary.Op.EQUAL
            and isinstance(condition.right, expr.Value)
        ):
            return self.switch(condition.left, [[condition.right.value], [CASE_DEFAULT]])
        return self.switch(condition, [[1], [CASE_DEFAULT]])

    def switch(self, target: Any, cases: Sequence[Sequence[Any]]) -> Selector:
        """The body whose case lists the target's value. Body `len(cases)` if there is none."""
        read = self._reader(target)
        body_of = {value: body for body, values in enumerate(cases) for value in values}
        otherwise = body_of.pop(CASE_DEFAULT, len(cases))
        cells = self._cells(target)
        return Selector(
            lambda memory: body_of.get(read(memory), otherwise),
            frozenset(self._clbits),
            self._reads_variables,
            {
                body: {cell: value >> i & 1 for i, cell in enumerate(cells)}
                for value, body in body_of.items()
                if cells
            },
        )

    def store(self, target: expr.Expr, value: expr.Expr) -> Store:
        write, read = self._writer(target), self._reader(value)
        return Store(write, read, frozenset(self._clbits))

    def _cells(self, node: Any) -> list[int]:
        """The clbits of a plain bit or register, least significant first. Else none."""
        if isinstance(node, expr.Var):
            node = node.var
        bits = [node] if isinstance(node, Clbit) else node
        if not isinstance(bits, list | ClassicalRegister):
            return []
        cells = [self._index_of[bit] for bit in bits]
        self._clbits.update(cells)
        return cells

    def _reader(self, node: Any) -> Reader:
        if isinstance(node, expr.Var) and node.standalone:
            self._reads_variables = True
            name = node.name
            return lambda memory: memory.variables.get(name, 0)
        if isinstance(node, Clbit | ClassicalRegister | expr.Var):
            cells = list(enumerate(self._cells(node)))
            return lambda memory: sum(memory.bits[cell] << i for i, cell in cells)
        if isinstance(node, expr.Value):
            value = node.value
            return lambda memory: value
        if isinstance(node, expr.Index):
            return self._call(lambda whole, i: whole >> i & 1, node, node.target, node.index)
        if isinstance(node, expr.Cast):
            convert = bool if node.type.kind is types.Bool else operator.pos
            return self._call(convert, node, node.operand)
        if isinstance(node, expr.Unary) and node.op.name in _UNARY:
            flips_bool = node.type.kind is types.Bool
            function = operator.not_ if flips_bool else _UNARY[node.op.name]
            return self._call(function, node, node.operand)
        if isinstance(node, expr.Binary) and node.op.name in _BINARY:
            return self._call(_BINARY[node.op.name], node, node.left, node.right)
        if isinstance(node, expr.Binary) and node.op.name == "DIV":
            divide = operator.floordiv if node.type.kind is types.Uint else operator.truediv
            return self._call(divide, node, node.left, node.right)
        raise Undecided(f"The classical expression {node} cannot be evaluated.")

    def _call(self, function: Callable[..., Any], node: expr.Expr, *operands: Any) -> Reader:
        """Apply `function` to the operands, wrapping around as the type of `node` does."""
        readers = [self._reader(operand) for operand in operands]
        modulus = 1 << node.type.width if node.type.kind is types.Uint else None

        def read(memory: Memory) -> Any:
            values = [reader(memory) for reader in readers]
            try:
                value = function(*values)
            except (ArithmeticError, TypeError, MemoryError) as error:
                raise Undecided(f"The classical expression {node} failed: {error}.") from None
            return value if modulus is None else int(value) % modulus

        return read

    def _writer(self, node: expr.Expr) -> Writer:
        if isinstance(node, expr.Index):
            whole, position = self._reader(node.target), self._reader(node.index)
            write_whole = self._writer(node.target)

            def write_bit(memory: Memory, value: Any) -> None:
                mask = 1 << position(memory)
                write_whole(memory, whole(memory) | mask if value else whole(memory) & ~mask)

            return write_bit
        if node.standalone:
            name = node.name
            return lambda memory, value: memory.variables.update({name: value})
        cells = self._cells(node)

        def write_cells(memory: Memory, value: Any) -> None:
            for i, cell in enumerate(cells):
                memory.bits[cell] = int(value) >> i & 1

        return write_cells
