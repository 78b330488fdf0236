"""Conditions and stores, compiled to functions of the classical memory."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from qiskit.circuit import CASE_DEFAULT, ClassicalRegister, Clbit, Duration
from qiskit.circuit.classical import expr, types

from qiskit_dqc._verify.report import Undecided

# Where a variable is kept. The two circuits share their inputs by name. A declared variable also
# gets a number, since an inner scope may declare its name again.
Address = str | tuple[str, int]


@dataclass
class ClassicalMemory:
    """The values of clbits by index, and of variables by address."""

    bits: list[int]
    variables: dict[Address, Any] = field(default_factory=dict)


def all_memories(clbits: Sequence[int]) -> Iterator[ClassicalMemory]:
    """One for each value of these clbits, of which the first is the lowest. It has no others."""
    for value in range(1 << len(clbits)):
        yield ClassicalMemory({clbit: value >> i & 1 for i, clbit in enumerate(clbits)})  # type: ignore[arg-type]


Reader = Callable[[ClassicalMemory], Any]
Writer = Callable[[ClassicalMemory, Any], None]


class Selector(NamedTuple):
    """Picks one body of a control-flow instruction."""

    pick: Callable[[ClassicalMemory], int]
    clbits: frozenset[int]
    variables: frozenset[Address]
    # Equal for two selectors, or two stores, that are written alike.
    form: Hashable
    # For each body that one value of a register selects, the value of each of its clbits.
    leads_to: Mapping[int, Mapping[int, int]]


class Store(NamedTuple):
    write: Writer
    read: Reader
    clbits: frozenset[int]
    variables: frozenset[Address]
    form: Hashable
    # The clbits and variables that it may change.
    targets: frozenset[int | Address]


def _equal(left: Any, right: Any) -> bool:
    if isinstance(left, Duration) and left.unit() != right.unit():
        raise TypeError("the durations have different units")
    return bool(left == right)


def _bit_at(whole: int, position: int, width: int) -> int:
    if position >= width:
        raise IndexError(f"bit {position} lies outside a value of {width} bits")
    return whole >> position & 1


_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "EQUAL": _equal,
    "NOT_EQUAL": lambda left, right: not _equal(left, right),
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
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


def _binary_function(node: expr.Binary) -> Callable[[Any, Any], Any] | None:
    if node.op.name == "SHIFT_LEFT":
        width = node.type.width
        return lambda whole, by: whole << min(by, width)
    if node.op.name == "DIV":
        return operator.floordiv if node.type.kind is types.Uint else operator.truediv
    return _BINARY.get(node.op.name)


class ExpressionCompiler:
    """Compiles the expressions of one instruction, and notes what they touch."""

    def __init__(
        self, index_of: Mapping[Clbit, int], address_of: Mapping[expr.Var, Address]
    ) -> None:
        self._index_of = index_of
        self._address_of = address_of
        self._clbits: set[int] = set()
        self._variables: set[Address] = set()
        self._form: list[Hashable] = []

    def condition(self, condition: Any) -> Selector:
        """Body 0 if the condition holds, else body 1."""
        if isinstance(condition, tuple):
            target, value = condition
            value = bool(value) if isinstance(target, Clbit) else value
            return self.switch(target, [[int(value)], [CASE_DEFAULT]])
        if (
            isinstance(condition, expr.Binary)
            and condition.op is expr.Binary.Op.EQUAL
            and isinstance(condition.right, expr.Value)
            and condition.right.type.kind in (types.Bool, types.Uint)
        ):
            return self.switch(condition.left, [[condition.right.value], [CASE_DEFAULT]])
        return self.switch(condition, [[1], [CASE_DEFAULT]])

    def switch(self, target: Any, cases: Sequence[Sequence[Any]]) -> Selector:
        """The body whose case lists the target's value. Body `len(cases)` if there is none."""
        read = self._reader(target)
        form = (*self._form, *map(tuple, cases))
        body_of = {value: body for body, values in enumerate(cases) for value in values}
        otherwise = body_of.pop(CASE_DEFAULT, len(cases))
        clbits = self._clbits_of(target)
        return Selector(
            lambda memory: body_of.get(read(memory), otherwise),
            frozenset(self._clbits),
            frozenset(self._variables),
            form,
            {
                body: {clbit: value >> i & 1 for i, clbit in enumerate(clbits)}
                for value, body in body_of.items()
                if clbits
            },
        )

    def store(self, target: expr.Expr, value: expr.Expr) -> Store:
        write = self._writer(target)
        targets = frozenset([*self._clbits, *self._variables])
        read = self._reader(value)
        touched = frozenset(self._clbits), frozenset(self._variables)
        return Store(write, read, *touched, tuple(self._form), targets)

    def _clbits_of(self, node: Any) -> list[int]:
        """The clbits of a plain bit or register, least significant first. Else none."""
        if isinstance(node, expr.Var):
            node = node.var
        bits = [node] if isinstance(node, Clbit) else node
        if not isinstance(bits, list | ClassicalRegister):
            return []
        if not all(bit in self._index_of for bit in bits):
            raise Undecided(f"A condition or a store names {node}, which is outside its circuit.")
        clbits = [self._index_of[bit] for bit in bits]
        self._clbits.update(clbits)
        self._form.append(tuple(clbits))
        return clbits

    def _address(self, variable: expr.Var) -> Address:
        if variable not in self._address_of:
            raise Undecided(f"The variable {variable.name!r} is used outside its scope.")
        self._variables.add(self._address_of[variable])
        self._form.append((variable.name, str(variable.type)))
        return self._address_of[variable]

    def _reader(self, node: Any) -> Reader:
        if isinstance(node, expr.Var) and node.standalone:
            address = self._address(node)
            return lambda memory: memory.variables.get(address, 0)
        if isinstance(node, Clbit | ClassicalRegister | expr.Var):
            clbits = list(enumerate(self._clbits_of(node)))
            return lambda memory: sum(memory.bits[clbit] << i for i, clbit in clbits)
        if isinstance(node, expr.Value):
            value = node.value
            self._form.append(repr(value))
            return lambda memory: value
        if isinstance(node, expr.Index):
            bit_at = partial(_bit_at, width=node.target.type.width)
            return self._call(bit_at, node, node.target, node.index)
        if isinstance(node, expr.Cast):
            convert = {types.Bool: bool, types.Float: float}.get(node.type.kind, lambda x: x)
            return self._call(convert, node, node.operand)
        if isinstance(node, expr.Unary) and node.op.name in _UNARY:
            flips_bool = node.type.kind is types.Bool
            function = operator.not_ if flips_bool else _UNARY[node.op.name]
            return self._call(function, node, node.operand)
        if isinstance(node, expr.Binary) and (binary := _binary_function(node)):
            return self._call(binary, node, node.left, node.right)
        if isinstance(node, expr.Binary) and node.op.name in ("LOGIC_AND", "LOGIC_OR"):
            # The left side may guard the right one against a division by zero or a bad index.
            self._form.append(node.op.name)
            left, right = self._reader(node.left), self._reader(node.right)
            if node.op.name == "LOGIC_AND":
                return lambda memory: left(memory) and right(memory)
            return lambda memory: left(memory) or right(memory)
        raise Undecided(f"The classical expression {node} cannot be evaluated.")

    def _call(self, function: Callable[..., Any], node: expr.Expr, *operands: Any) -> Reader:
        """Apply `function` to the operands, wrapping around as the type of `node` does."""
        self._form.append((type(node).__name__, str(getattr(node, "op", "")), str(node.type)))
        readers = [self._reader(operand) for operand in operands]
        modulus = 1 << node.type.width if node.type.kind is types.Uint else None

        def read(memory: ClassicalMemory) -> Any:
            values = [reader(memory) for reader in readers]
            try:
                value = function(*values)
                return value if modulus is None else int(value) % modulus
            except (ArithmeticError, TypeError, ValueError, IndexError) as error:
                raise Undecided(f"The classical expression {node} failed: {error}.") from None

        return read

    def _writer(self, node: expr.Expr) -> Writer:
        if isinstance(node, expr.Index):
            whole, position = self._reader(node.target), self._reader(node.index)
            write_whole, old_bit = self._writer(node.target), self._reader(node)

            def write_bit(memory: ClassicalMemory, value: Any) -> None:
                if old_bit(memory) != bool(value):
                    write_whole(memory, whole(memory) ^ 1 << position(memory))

            return write_bit
        if node.standalone:
            address = self._address(node)
            return lambda memory, value: memory.variables.update({address: value})
        clbits = self._clbits_of(node)

        def write_clbits(memory: ClassicalMemory, value: Any) -> None:
            for i, clbit in enumerate(clbits):
                memory.bits[clbit] = int(value) >> i & 1

        return write_clbits
