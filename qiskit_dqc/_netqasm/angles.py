"""Angles as NetQASM writes them: n * pi / 2**d, where n is one byte."""

from __future__ import annotations

import math

NUMERATOR_BITS = 8
MOST_ROTATIONS = 3
"""Each rotation adds a byte of precision. The SDK's own rounding is off by up to 3e-4."""
FINEST_EXPONENT = NUMERATOR_BITS * MOST_ROTATIONS - 1
"""A whole turn is 2 pi, which takes one of the bits."""


def rounded(angle: float) -> list[tuple[int, int]]:
    """The (n, d) of rotations that add up to the nearest multiple of pi / 2**FINEST_EXPONENT.

    Whole turns are left out, since they change only the global phase.
    """
    # A remainder by the float nearest to 2 pi would be wrong for a large angle.
    within_a_turn = math.atan2(math.sin(angle), math.cos(angle))
    units = round(within_a_turn / math.pi * 2**FINEST_EXPONENT) % 2 ** (FINEST_EXPONENT + 1)
    rotations = []
    while units:
        lowest_bit = (units & -units).bit_length() - 1
        numerator = (units >> lowest_bit) % 2**NUMERATOR_BITS
        rotations.append((numerator, FINEST_EXPONENT - lowest_bit))
        units -= numerator << lowest_bit
    return rotations[::-1]
