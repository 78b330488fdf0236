"""An operator as a stack of Pauli rotations and then one Clifford, which is kept as a tableau.

Row `w` of the tableau is the Pauli product on the input that the X of wire `w` stands for by now,
and row `n + w` is that for its Z. A product is a power of i times X^x Z^z, with `x` in the low `n`
bits of an integer and `z` above them. Each row also has a bit for each of the stack's latest
entries, which says whether the two anticommute.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from qiskit_dqc._verify.budgets import ErrorBudget
from qiskit_dqc._verify.proof.rotations import QUARTER_TURN
from qiskit_dqc._verify.reduction.formulas import bits_in
from qiskit_dqc._verify.reduction.ops import Term
from qiskit_dqc._verify.thresholds import (
    LARGEST_TERM,
    MOST_MERGED_AGAIN,
    NEARLY_EXACT,
    NEGLIGIBLE_ANGLE,
    ROTATIONS_AT_HAND,
    SAME_FACTOR,
)

Product = tuple[Sequence[int], int]
"""A product of rows in their order, and the power of i before it."""
Angle = Any
"""A float, or for a term an exact fraction: in floats a large factor would swallow a small one."""
_STORED = -1


@dataclass(slots=True, eq=False)
class Entry:
    """A rotation about `pauli`. With a `term`, its angle is a factor of that.

    An op that is no rotation has an entry for each product that it does not leave alone. The op is
    then the term, and the angle is the product's sign.
    """

    pauli: int
    plain: int
    """`pauli` without the Z factors that act on |0>. Entries are found by this."""
    term: Hashable
    angle: Angle
    source: Any
    """Where it came from, for messages."""
    bit: int
    is_live: bool = True

    @property
    def size(self) -> float:
        """The distance from the identity."""
        return 2 * abs(math.sin(self.angle / 4)) if self.term is None else math.inf


class RotationStack:
    """A new rotation merges with the latest one about its product, if it commutes with all after.

    Attributes:
        is_unwinding: Whether rotations now undo earlier ones. Then old entries are looked at too,
            and small ones in the way are given up as errors.
        zeros: A bit for each wire that begins in |0> and that no entry flips.
    """

    def __init__(self, width: int, budget: ErrorBudget, zeros: int = 0) -> None:
        self.zeros = self._first_zeros = zeros
        self._flips = [0] * width
        self.width, self.is_unwinding, self._budget = width, False, budget
        self.paulis = [1 << row for row in range(2 * width)]
        self.powers = [0] * (2 * width)
        self._clashes = [0] * (2 * width)
        self._stored: list[Entry] = []
        self._at_hand: list[Entry] = []
        self._live = 0
        self._most_at_hand = 2 * ROTATIONS_AT_HAND
        self._about: dict[Hashable, list[Entry]] = {}

    def product(self, rows: Sequence[int], power: int) -> tuple[int, int, int]:
        """A product of rows as its bits, its power of i and its clashes."""
        paulis, first = self.paulis, rows[0]
        pauli, power, clashes = paulis[first], power + self.powers[first], self._clashes[first]
        for row in rows[1:]:
            power += self.powers[row] + 2 * (pauli >> self.width & paulis[row]).bit_count()
            pauli, clashes = pauli ^ paulis[row], clashes ^ self._clashes[row]
        return pauli, power & 3, clashes

    def signed(self, product: Product) -> tuple[int, int]:
        """A Hermitian product as its bits, and its sign against X, Y and Z as they are."""
        pauli, power, _ = self.product(*product)
        return pauli, 1 - (power - (pauli >> self.width & pauli).bit_count() & 2)

    def plain(self, pauli: int, flips: int = 0) -> int:
        """`flips` has further wires that do not count as |0>."""
        if not self.zeros:
            return pauli
        return pauli & ~((self.zeros & ~(pauli | flips)) << self.width) or pauli

    def set_rows(self, images: Sequence[tuple[int, Product]]) -> None:
        """Apply a Clifford gate, as the new value of each row that it changes."""
        for row, found in [(row, self.product(*product)) for row, product in images]:
            self.paulis[row], self.powers[row], self._clashes[row] = found

    def rotate(self, about: Product, angle: Angle, source: Any, term: Term | None = None) -> bool:
        """Apply a rotation, and say whether anything of it is left on the stack."""
        if term is None and not (angle := self._without_turns(about, angle)):
            return False
        pauli, sign = self.signed(about)
        latest = self.latest(self.plain(pauli), term)
        size = abs(angle) / 2 if term is None else math.inf
        if latest is None or not self.can_reach(latest, about, size):
            self.push(about, angle, source, term)
            return True
        total = latest.angle * sign + angle
        if term is None:
            total = self._without_turns(about, total)
        elif total and abs(total) <= SAME_FACTOR * abs(angle):
            total = self._without_rounding(total)
        latest.angle = total * sign
        if not total:
            self.remove(latest)
        return latest.is_live

    def _without_rounding(self, factor: Angle) -> Angle:
        """Zero, if this rest of a term's factor is an affordable error."""
        if not self._budget.can_afford(error := float(abs(factor)) * LARGEST_TERM / 2):
            return factor
        self._budget.charge(error)
        self._budget.bounds_terms = True
        return 0

    def _without_turns(self, about: Product, angle: Angle) -> float:
        """Move whole quarter turns into the tableau, and return the rest."""
        if turns := round(angle / QUARTER_TURN):
            angle -= turns * QUARTER_TURN
            self._turn(about, turns % 4)
        if abs(angle) > NEGLIGIBLE_ANGLE:
            return angle
        self._budget.charge(abs(angle) / 2)
        return 0.0

    def _turn(self, about: Product, turns: int) -> None:
        rows, power = about
        partners = [(row + self.width) % (2 * self.width) for row in rows]
        if turns % 2:
            self.set_rows([(row, ((row, *rows), power - turns)) for row in partners])
        elif turns:
            for row in partners:
                self.powers[row] ^= 2

    def push(
        self, about: Product, angle: Angle, source: Any, term: Hashable, flips: int = 0
    ) -> Entry:
        if len(self._at_hand) >= self._most_at_hand:
            live = [entry for entry in self._at_hand if entry.is_live]
            cut = 0 if self.is_unwinding else max(0, len(live) - ROTATIONS_AT_HAND)
            for entry in live[:cut]:
                entry.bit = _STORED
            self._stored += live[:cut]
            self._hold(live[cut:])
        pauli, sign = self.signed(about)
        plain = self.plain(pauli, flips)
        entry = Entry(pauli, plain, term, angle * sign, source, len(self._at_hand))
        for wire in bits_in(pauli & self._first_zeros):
            self._flips[wire] += 1
            self.zeros &= ~(1 << wire)
        self._at_hand.append(entry)
        self._about.setdefault(plain if term is None else (plain, term), []).append(entry)
        self._live |= (bit := 1 << entry.bit)
        for row in about[0]:
            self._clashes[(row + self.width) % (2 * self.width)] |= bit
        return entry

    def remove(self, entry: Entry) -> None:
        """Take off an entry that is at hand."""
        entry.is_live = False
        self._live ^= 1 << entry.bit
        for wire in bits_in(entry.pauli & self._first_zeros):
            self._flips[wire] -= 1
            self.zeros |= (not self._flips[wire]) << wire
        key = entry.plain if entry.term is None else (entry.plain, entry.term)
        entries = self._about[key]
        while entries and not entries[-1].is_live:
            entries.pop()
        if not entries:
            del self._about[key]

    def latest(self, pauli: int, term: Hashable = None) -> Entry | None:
        entries = self._about.get(pauli if term is None else (pauli, term))
        return entries[-1] if entries else None

    def can_reach(
        self, entry: Entry, about: Product, size: float, own: Sequence[Entry] = ()
    ) -> bool:
        """Whether the entry commutes with all later ones but `own`.

        While unwinding, those in the way are given up if they are smaller than `size` together.
        """
        while True:
            bits = (self.product(*about)[2] & self._live) >> entry.bit + 1 << entry.bit + 1
            if not self.is_unwinding:
                return not bits and entry.bit != _STORED
            in_the_way, error = [], 0.0
            for other in map(self._at_hand.__getitem__, bits_in(bits)):
                if other not in own:
                    in_the_way.append(other)
                    error += other.size
                    if error >= size or not self._budget.can_afford(error):
                        return False
            if entry.bit != _STORED:
                break
            self.fetch()
        for other in in_the_way:
            self._give_up(other)
        return True

    def merge_again(self) -> bool:
        """Merge the latest rotations that have lost what stood between them. Say if any did."""
        kept: list[Entry] = []
        live = [entry for entry in self._at_hand if entry.is_live][-MOST_MERGED_AGAIN:]
        for entry in live:
            partner = entry.pauli >> self.width | entry.pauli << self.width
            if entry.size <= NEARLY_EXACT:
                self._give_up(entry)
                continue
            for other in reversed(kept) if entry.term is None else ():
                if other.pauli == entry.pauli and other.term is None:
                    other.angle += entry.angle
                    self.remove(entry)
                    if other.size <= NEARLY_EXACT:
                        self._give_up(other)
                        kept.remove(other)
                    break
                if (partner & other.pauli).bit_count() % 2:
                    break
            if entry.is_live:
                kept.append(entry)
        return len(kept) < len(live)

    def _give_up(self, entry: Entry) -> None:
        self._budget.charge(entry.size)
        self.remove(entry)

    def fetch(self) -> None:
        """Bring older entries to hand. Fetching as many as there are keeps the total work low."""
        live = [entry for entry in self._at_hand if entry.is_live]
        count = max(ROTATIONS_AT_HAND, len(live))
        older, self._stored[-count:] = self._stored[-count:], []
        self._hold(older + live)

    def keep_enough_at_hand(self) -> None:
        if self._stored and self._live.bit_count() < ROTATIONS_AT_HAND // 2:
            self.fetch()

    def _hold(self, entries: list[Entry]) -> None:
        """Number the entries anew, and work out each row's clashes with them."""
        self._at_hand, self._live = entries, (1 << len(entries)) - 1
        self._most_at_hand = len(entries) + max(len(entries), ROTATIONS_AT_HAND)
        for bit, entry in enumerate(entries):
            entry.bit = bit
        self._clashes = _clashes(self.paulis, [entry.pauli for entry in entries], self.width)

    def entries(self) -> list[Entry]:
        """All that are left, the oldest first."""
        return self._stored + [entry for entry in self._at_hand if entry.is_live]


def _clashes(rows: Sequence[int], paulis: Sequence[int], width: int) -> list[int]:
    """For each row, a bit for each product that anticommutes with it."""
    if not paulis:
        return [0] * len(rows)
    used, size = reduce(or_, paulis, 0), (2 * width + 7) // 8
    places = np.flatnonzero(np.frombuffer(used.to_bytes(size, "little"), np.uint8))

    def bytes_of(numbers: Iterable[int]) -> np.ndarray:
        data = np.frombuffer(b"".join(each.to_bytes(size, "little") for each in numbers), np.uint8)
        return data.reshape(-1, size).take(places, axis=1)

    # For each factor, a bit for each product that has it. Packing is quick only along rows.
    by_byte = np.ascontiguousarray(bytes_of([*paulis, *[0] * (-len(paulis) % 64)]).T)
    planes = [np.packbits(by_byte & 128 >> bit, axis=1, bitorder="little") for bit in range(8)]
    words = np.stack(planes, axis=1).reshape(-1, by_byte.shape[1] // 8).view(np.uint64)
    # An X anticommutes with a Z.
    partners = {
        i: found for i, row in enumerate(rows) if (found := (row >> width | row << width) & used)
    }
    clashes = [0] * len(rows)
    for index, factors in zip(partners, bytes_of(partners.values()), strict=True):
        total = np.bitwise_xor.reduce(words[np.unpackbits(factors).view(bool)])
        clashes[index] = int.from_bytes(total.tobytes(), "little")
    return clashes
