"""Read a rotation's factors from the frame, and change the frame as local gates do."""

from __future__ import annotations

from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._planners.rebuild.kernel.arrays import (
    FIRST_WORD,
    HOLDERS,
    NONE,
    ONE,
    PAULI_X,
    PAULI_Z,
    Shape,
)
from qiskit_dqc._support.compiling import inner


@inner
def count_bits(word: int) -> int:
    """LLVM knows this sequence, and makes one instruction of it."""
    word -= word >> 1 & 0x5555555555555555
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333)
    word = (word + (word >> 4)) & 0x0F0F0F0F0F0F0F0F
    return word * 0x0101010101010101 >> 56 & 127


@inner
def lowest_bit(word: int) -> int:
    return count_bits((word & -word) - 1)


@inner
def x_row(shape: Shape, wire: int) -> int:
    """Where the row of a wire's X begins. That of its Z follows."""
    return shape.frame + 2 * wire * shape.row_size


@inner
def is_shared(state: Ints, wire: int) -> bool:
    holders = state[HOLDERS + wire]
    return bool(holders & (holders - 1) != 0)


@inner
def is_held(state: Ints, wire: int, qpu: int) -> bool:
    return bool(state[HOLDERS + wire] >> qpu & 1 != 0)


@inner
def factor_on(shape: Shape, state: Ints, rotation: int, wire: int) -> int:
    """The rotation's Pauli on the wire, or 0."""
    at, bit = x_row(shape, wire) + (rotation >> 6) - state[FIRST_WORD], rotation & 63
    return (state[at + shape.row_size] >> bit & 1) | (state[at] >> bit & 1) << 1  # type: ignore[no-any-return]


@inner
def _add_row(shape: Shape, state: Ints, row: int, other: int) -> None:
    changed, added = state[row : row + shape.row_size], state[other : other + shape.row_size]
    for word in range(len(changed)):
        changed[word] ^= added[word]


@inner
def control(shape: Shape, state: Ints, by: int, wire: int, pauli: int) -> None:
    """Apply `pauli` to `wire`, controlled by the Z of `by`. So `by` may be shared."""
    control_x, target_x, size = x_row(shape, by), x_row(shape, wire), shape.row_size
    if pauli & PAULI_X:
        _add_row(shape, state, control_x, target_x)
    if pauli & PAULI_Z:
        _add_row(shape, state, control_x, target_x + size)
        _add_row(shape, state, target_x, control_x + size)
    if pauli & PAULI_X:
        _add_row(shape, state, target_x + size, control_x + size)


@inner
def fold(shape: Shape, state: Ints, rotation: int, qpu: int) -> int:
    """Bring the rotation's factors on a QPU's unshared wires to the Z of one. Return it, if any."""
    target = NONE
    for wire in range(shape.num_wires):
        if state[HOLDERS + wire] != ONE << qpu:
            continue
        factor, x, size = (
            factor_on(shape, state, rotation, wire),
            x_row(shape, wire),
            shape.row_size,
        )
        if factor == 0:
            continue
        if factor == PAULI_X:
            _add_row(shape, state, x, x + size)
        if factor != PAULI_Z:
            _add_row(shape, state, x + size, x)
        if target == NONE:
            target = wire
        else:
            control(shape, state, wire, target, PAULI_X)
    return target
