"""Apply phases on cubes to a stack of rotations.

A literal is the projector on one sign of a Pauli product. A phase on a cube of k literals is
2**k - 1 rotations, so a wide one stays whole, with an entry for each literal.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any

from qiskit_dqc._verify.budgets import ErrorBudget
from qiskit_dqc._verify.proof.gate_stack import GateStack
from qiskit_dqc._verify.proof.stack import Angle, Entry, Product
from qiskit_dqc._verify.reduction.cubes import Cube, is_whole_turn, members, with_values
from qiskit_dqc._verify.reduction.ops import Term
from qiskit_dqc._verify.thresholds import NEAR_CUBES, SAME_FACTOR, WIDEST_EXPANDED_CUBE

_Literals = Sequence[tuple[Product, int]]
"""Products that commute, each with the value 0 for its sign +1, or else 1."""


@dataclass(slots=True, eq=False)
class _WidePhase:
    key: Hashable
    cube: Cube
    """Its variables are the Pauli products of the entries."""
    angle: Angle
    term: Term
    entries: list[Entry]


class CubeStack(GateStack):
    def __init__(self, width: int, budget: ErrorBudget, zeros: int = 0) -> None:
        super().__init__(width, budget, zeros)
        self._phases: dict[Hashable, list[_WidePhase]] = {}

    def phase(self, literals: _Literals, angle: Angle, term: Term, source: Any) -> None:
        left = self._add(literals, angle, term, source)
        if left is not None and self.is_unwinding:
            self._rewrite_around(left, source)

    def _add(self, literals: _Literals, angle: Angle, term: Term, source: Any) -> _WidePhase | None:
        """Return what is left of a wide one."""
        if len(literals) <= WIDEST_EXPANDED_CUBE:
            self._expand(literals, angle, term, source)
            return None
        signed = [(self.signed(about), value) for about, value in literals]
        cube = frozenset([(pauli, value ^ (sign < 0)) for (pauli, sign), value in signed])
        flips = reduce(or_, [pauli for pauli, _ in cube])
        key = term, frozenset([(self.plain(pauli, flips), value) for pauli, value in cube])
        abouts = [about for about, _ in literals]
        if key in self._phases and self._can_reach(latest := self._phases[key][-1], abouts):
            latest.angle = self._sum(latest.angle, angle, term)
            if not latest.angle:
                self._take_off(latest)
            return latest if latest.angle else None
        if not self._sum(0, angle, term):
            return None
        own = object()
        entries = [self.push(about, 1, source, own, flips) for about in abouts]
        self._phases.setdefault(key, []).append(
            found := _WidePhase(key, cube, angle, term, entries)
        )
        return found

    def _expand(self, literals: _Literals, angle: Angle, term: Term, source: Any) -> None:
        """With so few literals, a whole turn more or less only moves Clifford gates."""
        for subset in range(1, 1 << len(literals)):
            abouts, values = zip(*members(subset, literals), strict=True)
            rows = [row for own, _ in abouts for row in own]
            odd = [row for row, count in Counter(rows).items() if count % 2]
            if odd:
                about = self._hermitian(odd)
                sign = self.signed(about)[1] * self.signed((rows, sum(p for _, p in abouts)))[1]
                share = -sign * (-1) ** sum(values) * angle / 2 ** (len(literals) - 1)
                self.rotate(about, share, source, term or None)

    def _hermitian(self, rows: Iterable[int]) -> Product:
        found = sorted(rows)
        return found, len(found) - len({row % self.width for row in found})

    def _sum(self, one: Angle, other: Angle, term: Term) -> Angle:
        total = one + other
        if term:
            is_rounding = total and abs(total) <= SAME_FACTOR * abs(other)
            return self._without_rounding(2 * total) / 2 if is_rounding else total
        if is_whole_turn(total):
            self._budget.charge(abs(math.remainder(total, math.tau)))
            return 0
        return total

    def _can_reach(self, phase: _WidePhase, abouts: Iterable[Product]) -> bool:
        """Whether the products commute with all that came after the phase."""
        last = phase.entries[-1]
        is_reached = all(self.can_reach(last, about, math.inf) for about in abouts)
        while is_reached and self.is_unwinding and phase.entries[0].bit < 0:
            self.fetch()
        return is_reached and phase.entries[0].bit >= 0

    def _take_off(self, phase: _WidePhase) -> None:
        for entry in phase.entries:
            self.remove(entry)
        self._phases[phase.key].remove(phase)
        if not self._phases[phase.key]:
            del self._phases[phase.key]

    def _rewrite_around(self, phase: _WidePhase, source: Any) -> None:
        """The other circuit may have split the cube at a literal or two, or joined it with others.

        So the cubes near it are written with its own value for each variable, which is canonical.
        """
        near = [
            other
            for each in self._phases.values()
            for other in each
            if other.term == phase.term and len(other.cube ^ phase.cube) <= NEAR_CUBES
        ]
        if len(near) < 2:
            return
        literals = {p: self._as_rows(p) for p in {p for other in near for p, _ in other.cube}}
        near = [n for n in near if self._can_reach(n, (literals[p][0] for p, _ in n.cube))]
        wanted = frozenset((dict.fromkeys(literals, 1) | dict(phase.cube)).items())
        total: dict[Cube, Angle] = {}
        for other in near:
            self._take_off(other)
            for cube, sign in with_values(other.cube, wanted):
                total[cube] = self._sum(total.get(cube, 0), sign * other.angle, phase.term)
        for cube, angle in total.items():
            if angle:
                own = [(literals[pauli][0], value ^ literals[pauli][1]) for pauli, value in cube]
                self._add(own, angle, phase.term, source)

    def _as_rows(self, pauli: int) -> tuple[Product, int]:
        """A Pauli product on the input as a product of rows, and 1 if their signs differ."""
        size = 2 * self.width
        partner = (pauli >> self.width | pauli << self.width) & (1 << size) - 1
        clashing = [row for row in range(size) if (partner & self.paulis[row]).bit_count() % 2]
        about = self._hermitian((row + self.width) % size for row in clashing)
        return about, int(self.signed(about)[1] < 0)
