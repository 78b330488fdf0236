"""Formulas of XOR and AND, and the cube to which an AND of them amounts.

A formula is the XOR of some nodes, and is kept as an integer with a bit for each. A node is a
variable, or an AND of literals. Equal nodes are shared, so a gate and its inverse cancel exactly.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

Literal = tuple[int, int]
"""A formula, and the value 0 or 1 that it must have."""


def bits_in(number: int) -> Iterator[int]:
    while number:
        yield (bit := number.bit_length() - 1)
        number ^= 1 << bit


class Formulas:
    def __init__(self) -> None:
        self._nodes: list[int | frozenset[Literal]] = []
        """The track of each variable, or the literals of each AND."""
        self._known: dict[int | frozenset[Literal], int] = {}
        self._supports = {0: 0}

    def variable(self, track: int) -> int:
        formula = self._node(track)
        self._supports[formula] = formula
        return formula

    def all_of(self, literals: Sequence[Literal]) -> int:
        formula = self._node(frozenset(literals))
        self._supports[formula] = self.support(*(each for each, _ in literals))
        return formula

    def _node(self, content: int | frozenset[Literal]) -> int:
        if content not in self._known:
            self._known[content] = 1 << len(self._nodes)
            self._nodes.append(content)
        return self._known[content]

    def support(self, *formulas: int) -> int:
        """A bit for each variable that occurs in them."""
        found = 0
        for formula in formulas:
            if formula not in self._supports:
                self._supports[formula] = self.support(*(1 << bit for bit in bits_in(formula)))
            found |= self._supports[formula]
        return found

    def tracks_in(self, variables: int) -> list[int]:
        return [node for bit in bits_in(variables) if isinstance(node := self._nodes[bit], int)]

    def cube_of(self, literals: Sequence[Literal]) -> list[tuple[int, int]] | None:
        """The tracks and their values, if the literals are seen to hold on just that cube.

        A true AND stands for its literals, and an XOR with one unknown node fixes that node. Both
        steps go either way. So a qubit that holds a XOR b stands for b, once a is known.
        """
        known = ones = 0
        cube: list[tuple[int, int]] = []
        waiting = list(literals)
        while waiting:
            before, queue, waiting = known, waiting, []
            while queue:
                formula, value = literal = queue.pop()
                unknown, wanted = formula & ~known, value ^ (formula & ones).bit_count() & 1
                if not unknown:
                    if wanted:
                        return None
                    continue
                node = self._nodes[unknown.bit_length() - 1]
                if unknown.bit_count() > 1 or not (wanted or isinstance(node, int)):
                    waiting.append(literal)
                    continue
                known, ones = known | unknown, ones | unknown * wanted
                if isinstance(node, int):
                    cube.append((node, wanted))
                else:
                    queue += node
            if known == before:
                return None
        return cube
