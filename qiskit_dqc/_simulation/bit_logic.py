"""Logic and unsigned arithmetic on single bits, which are all that Aer evaluates correctly.

A bit is a Python bool where its value is known, and otherwise a Bool expression on clbits. A word
is a list of bits, the least significant first.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

from qiskit.circuit.classical import expr

Bit: TypeAlias = bool | expr.Expr
Word: TypeAlias = list[Bit]


def not_(bit: Bit) -> Bit:
    return not bit if isinstance(bit, bool) else expr.logic_not(bit)


def and_(a: Bit, b: Bit) -> Bit:
    if a is False or b is True:
        return a
    return b if isinstance(a, bool) or isinstance(b, bool) else expr.logic_and(a, b)


def or_(a: Bit, b: Bit) -> Bit:
    if a is True or b is False:
        return a
    return b if isinstance(a, bool) or isinstance(b, bool) else expr.logic_or(a, b)


def xor(a: Bit, b: Bit) -> Bit:
    if isinstance(a, bool):
        return not_(b) if a else b
    return xor(b, a) if isinstance(b, bool) else expr.bit_xor(a, b)


def choose(test: Bit, if_true: Bit, if_false: Bit) -> Bit:
    if if_true is if_false:
        return if_true
    return or_(and_(test, if_true), and_(not_(test), if_false))


def any_of(bits: Sequence[Bit]) -> Bit:
    return _balanced(or_, bits) if bits else False


def all_of(bits: Sequence[Bit]) -> Bit:
    return _balanced(and_, bits) if bits else True


def _balanced(join: Callable[[Bit, Bit], Bit], bits: Sequence[Bit]) -> Bit:
    """A shallow tree, since Aer reads an expression by recursion."""
    half = len(bits) // 2
    return join(_balanced(join, bits[:half]), _balanced(join, bits[half:])) if half else bits[0]


def word_of(value: int, width: int) -> Word:
    return [bool(value >> position & 1) for position in range(width)]


def resized(word: Word, width: int) -> Word:
    return word[:width] + word_of(0, width - len(word))


def equal(a: Word, b: Word) -> Bit:
    return all_of([xor(x, not_(y)) for x, y in zip(a, b, strict=True)])


def has_value(word: Word, value: int) -> Bit:
    """Whether the word is `value`, which it never is if that does not fit."""
    return False if value >> len(word) else equal(word, word_of(value, len(word)))


def less(a: Word, b: Word) -> Bit:
    if len(a) <= 1:
        return bool(a) and and_(not_(a[0]), b[0])
    half = len(a) // 2
    high_a, high_b = a[half:], b[half:]
    return or_(less(high_a, high_b), and_(equal(high_a, high_b), less(a[:half], b[:half])))


def select(options: Word, index: Word) -> Bit:
    """The option at `index`. There must be one for every value of `index`."""
    for bit in index:
        options = [choose(bit, b, a) for a, b in zip(options[::2], options[1::2], strict=True)]
    return options[0]


class Arithmetic:
    """Operations that wrap around at the width of their first operand.

    They read each bit many times, so `temporary` copies to a clbit any that is not one already.
    """

    def __init__(self, temporary: Callable[[Bit], Bit]) -> None:
        self._temporary = temporary

    def stored(self, word: Word) -> Word:
        """The same word, with each bit a constant or a single clbit."""
        return [b if isinstance(b, bool | expr.Var) else self._temporary(b) for b in word]

    def add(self, a: Word, b: Word, carry: Bit = False) -> Word:
        total = []
        for x, y in zip(self.stored(a), self.stored(b), strict=True):
            total.append(xor(xor(x, y), carry))
            (carry,) = self.stored([or_(and_(x, y), and_(carry, or_(x, y)))])
        return total

    def subtract(self, a: Word, b: Word) -> Word:
        return self.add(a, [not_(bit) for bit in b], carry=True)

    def multiply(self, a: Word, b: Word) -> Word:
        a, product = self.stored(a), word_of(0, len(a))
        for position, bit in enumerate(self.stored(b)):
            if bit is not False:
                term = [and_(bit, x) for x in a[: len(a) - position]]
                product[position:] = self.add(product[position:], term)
        return product

    def divide(self, a: Word, b: Word) -> Word:
        """Long division, which rounds down."""
        b, quotient = self.stored(b), word_of(0, len(a))
        remainder: Word = []
        for position in reversed(range(len(a))):
            remainder = self.stored([a[position], *remainder])
            size = len(remainder)
            *difference, borrow = self.subtract([*remainder, False], [*b[:size], False])
            (fits,) = self.stored([not_(or_(borrow, any_of(b[size:])))])
            remainder = [choose(fits, x, y) for x, y in zip(difference, remainder, strict=True)]
            quotient[position] = fits
        return quotient

    def shift_left(self, word: Word, distance: Word) -> Word:
        width = len(word)
        for position, bit in enumerate(self.stored(distance[: width.bit_length()])):
            word = self.stored(word)
            shifted = resized(word_of(0, 1 << position) + word, width)
            word = [choose(bit, new, old) for new, old in zip(shifted, word, strict=True)]
        (is_near,) = self.stored([not_(any_of(distance[width.bit_length() :]))])
        return [and_(is_near, bit) for bit in word]

    def shift_right(self, word: Word, distance: Word) -> Word:
        return self.shift_left(word[::-1], distance)[::-1]
