"""Counts, times, names and lists as messages spell them."""

from __future__ import annotations

from collections.abc import Sequence


def counted(number: int, noun: str) -> str:
    """Say "1 pair" or "3 pairs"."""
    return f"{number} {noun}{'s' * (number != 1)}"


def printable(name: str) -> str:
    """A name on one line: line breaks and other control characters are spelled as escapes."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in name)


def first_few(items: Sequence[object], most: int = 6, sep: str = ", ", last: str = " and") -> str:
    """Say "1, 2 and 7 more", so that a message stays short however many items there are."""
    rest = f"{last} {len(items) - most} more" if len(items) > most else ""
    return sep.join(map(str, items[:most])) + rest


def as_ranges(numbers: Sequence[int]) -> str:
    """Ascending numbers as text, such as "0-3, 7"."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def time_unit(seconds: float) -> tuple[str, float]:
    """The largest unit that is not longer, and its seconds."""
    units = ("s", 1.0), ("ms", 1e-3), ("us", 1e-6)
    return next((unit for unit in units if seconds >= unit[1]), ("ns", 1e-9))


def as_time(seconds: float) -> str:
    """Say "1.5 ms"."""
    unit, size = time_unit(seconds)
    return f"{seconds / size:.4g} {unit}"
