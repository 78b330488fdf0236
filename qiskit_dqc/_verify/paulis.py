"""Stabilizer groups as rows of bits, reduced to some of their qubits and to a canonical form."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from qiskit_dqc._verify.budget import Budget

# (bits, k) is i^k times, on each qubit q, X^(bit 2q + 1) Z^(bit 2q).
Row = tuple[int, int]


def x_bits(qubits: Iterable[int]) -> int:
    return sum(2 << 2 * qubit for qubit in qubits)


class Group:
    """The group that some commuting Pauli operators on `width` qubits generate."""

    def __init__(self, rows: Sequence[Row], width: int, budget: Budget) -> None:
        self.rows = rows
        self._width = width
        self._budget = budget
        self._all_z = x_bits(range(width)) >> 1

    @classmethod
    def from_labels(cls, labels: Sequence[str], order: Sequence[int], budget: Budget) -> Group:
        """Read labels such as "-XIY". Qubit q of the group is qubit `order[q]` of the labels."""
        columns = -1 - np.array(order)
        rows = []
        for label in labels:
            letters = np.frombuffer(label.encode(), np.uint8)[columns]
            is_y = letters == ord("Y")
            bits = np.stack([is_y | (letters == ord("Z")), is_y | (letters == ord("X"))], axis=1)
            packed = int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")
            rows.append((packed, (2 * label.startswith("-") + int(is_y.sum())) % 4))
        return cls(rows, len(order), budget)

    def restricted(self, width: int) -> Group:
        """The stabilizers of what is left when all qubits from `width` on are traced out."""
        return Group(self._split(-1 << 2 * width)[1], width, self._budget)

    def measured(self, qubits: Iterable[int]) -> Group:
        """The stabilizers that outlast measuring `qubits` and forgetting the outcomes."""
        return Group(self._split(x_bits(qubits))[1], self._width, self._budget)

    def canonical(self) -> dict[int, Row]:
        """The reduced echelon form, by leading bit. It is equal exactly for equal groups."""
        leading = self._split(-1)[0]
        lower = 0
        for bit in sorted(leading):
            self._budget.check_time()
            row = leading[bit]
            while hit := row[0] & lower:
                row = self._product(row, leading[hit.bit_length() - 1])
            leading[bit] = row
            lower |= 1 << bit
        return leading

    def _split(self, mask: int) -> tuple[dict[int, Row], list[Row]]:
        """Generators with distinct leading bits within `mask`, and those with no bit in it."""
        leading: dict[int, Row] = {}
        clear = []
        for row in self.rows:
            self._budget.check_time()
            while (bit := (row[0] & mask).bit_length() - 1) in leading:
                row = self._product(row, leading[bit])
            if bit < 0:
                clear.append(row)
            else:
                leading[bit] = row
        return leading, clear

    def _product(self, a: Row, b: Row) -> Row:
        crossings = (a[0] & self._all_z & b[0] >> 1).bit_count()
        return a[0] ^ b[0], (a[1] + b[1] + 2 * crossings) % 4
