"""Indices, slices and concatenation, of registers and of the bits of a number."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from qiskit.circuit import Clbit, Qubit
from qiskit.circuit.classical import expr, types

from qiskit_dqc._files.qasm3.run_time import as_type, joined, lifted, width_of
from qiskit_dqc._files.qasm3.values import (
    Angle,
    ClbitList,
    QubitList,
    Refusal,
    RunTimeInt,
    SizedUint,
    described,
    is_run_time,
    whole,
)
from qiskit_dqc._support.errors import warn


class Range(NamedTuple):
    """`start:step:end`. It includes its end, and in a slice either end may be left out."""

    start: int | None
    step: int
    end: int | None

    def values(self) -> range:
        """The integers in a range that has both ends."""
        if self.start is None or self.end is None:
            raise Refusal("the range of a loop needs a start and an end")
        return range(self.start, self.end + (1 if self.step > 0 else -1), self.step)


def indexed(value: Any, index: Any) -> Any:
    """`value[index]`, for an integer, a `Range` or a list of integers."""
    if is_run_time(index) and not isinstance(value, QubitList):
        position = lifted(index)
        return expr.index(lifted(value), as_type(position, types.Uint(width_of(position))))
    if isinstance(value, Qubit | Clbit) and index == Range(0, 1, 0):
        return QubitList((value,)) if isinstance(value, Qubit) else ClbitList((value,))
    items = value.bits if isinstance(value, QubitList) else digits_of(value)
    if not isinstance(index, Range | list):
        return items[_position(whole(index), len(items))]
    positions = _positions(index, len(items))
    if isinstance(value, ClbitList) and positions == range(len(items)):
        return value
    picked = tuple(items[position] for position in positions)
    return QubitList(picked) if isinstance(value, QubitList) else from_digits(picked)


def digits_of(value: Any) -> Sequence[Any]:
    """The bits of a value, least significant first."""
    match value:
        case ClbitList():
            return value.bits
        case Angle():
            return digits_of(SizedUint(value.steps, value.width or 0))
        case SizedUint():
            return [bool(value.value >> place & 1) for place in range(value.width)]
        case RunTimeInt() | expr.Expr() if lifted(value).type.kind is types.Uint:
            node = lifted(value)
            return [expr.index(node, place) for place in range(node.type.width)]
    raise Refusal(f"a register or a sized unsigned integer is needed, not {described(value)}")


def from_digits(digits: Sequence[Any]) -> Any:
    """The value with these bits, least significant first."""
    if isinstance(digits[0], Clbit):
        return ClbitList(tuple(digits))
    if isinstance(digits[0], bool):
        return SizedUint(sum(digit << place for place, digit in enumerate(digits)), len(digits))
    return joined(digits)


def qubits_of(value: Any) -> Sequence[Qubit]:
    """One qubit or many, as a sequence."""
    if not isinstance(value, Qubit | QubitList):
        raise Refusal(f"a qubit or a register of qubits is needed, not {described(value)}")
    return value.bits if isinstance(value, QubitList) else (value,)


def clbits_of(value: Any) -> Sequence[Clbit]:
    """One clbit or many, as a sequence."""
    if not isinstance(value, Clbit | ClbitList):
        raise Refusal(f"a bit or a register of bits is needed, not {described(value)}")
    return value.bits if isinstance(value, ClbitList) else (value,)


def concatenated(left: Any, right: Any) -> QubitList | ClbitList:
    """`left ++ right`."""
    if isinstance(left, Qubit | QubitList):
        return QubitList((*qubits_of(left), *qubits_of(right)))
    return ClbitList((*clbits_of(left), *clbits_of(right)))


def _position(index: int, size: int) -> int:
    if not -size <= index < size:
        raise Refusal(f"an index is out of range: {index}, in a register of size {size}")
    return index % size


def _positions(index: Range | list[int], size: int) -> Sequence[int]:
    if isinstance(index, list):
        return [_position(each, size) for each in index]
    first, last = (0, size - 1) if index.step > 0 else (size - 1, 0)
    start = first if index.start is None else _position(index.start, size)
    end = last if index.end is None else index.end + size * (index.end < 0)
    if index.step > 0 and start + (end - start) // index.step * index.step >= size:
        # The language forbids this, but Qiskit's loader takes it, and it has only one meaning.
        warn(
            f"A slice includes its end, and {end} is past a register of size {size}: it ends there."
        )
        end = size - 1
    positions = Range(start, index.step, end).values()
    if not positions:
        raise Refusal(
            f"the slice from {start} to {end} in steps of {index.step} is empty: "
            "check its ends, or count down with a negative step as in [3:-1:0]"
        )
    if not 0 <= positions[-1] < size:
        raise Refusal(
            f"an index is out of range: a slice includes its end, here {index.end}, "
            f"and the register has size {size}"
        )
    return positions
