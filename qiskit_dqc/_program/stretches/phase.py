"""The global phase between two Clifford circuits that are otherwise equal.

A tableau forgets that phase, so this simulates the circuits in the CH form of Bravyi et al.,
Quantum 3, 181 (2019), section 4.1, which keeps it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from qiskit_dqc._program.stretches.paulis import CliffordGate, Frame

_INVERSES = {"s": "sdg", "sdg": "s", "sx": "sxdg", "sxdg": "sx"}


def phase_between(
    old: Iterable[CliffordGate], new: Sequence[CliffordGate], final_wires: Sequence[int]
) -> float:
    """The phase that `new` lacks to equal `old`. It leaves qubit `q` on `final_wires[q]`."""
    state = _State(len(final_wires))
    for name, a, b in old:
        state.apply(name, final_wires[a], final_wires[b])
    for name, a, b in reversed(new):
        state.apply(_INVERSES.get(name, name), a, b)
    assert not state.hadamards and not state.bits, "the circuits differ by more than a phase"
    return state.eighths % 8 * math.pi / 4


class _State:
    """`eighths` of a turn of phase, times `frame`, after H on the `hadamards`, after `bits`.

    The frame has only gates that leave the all-zero state as it is.
    """

    def __init__(self, num_qubits: int) -> None:
        self.frame, self.num_qubits = Frame(num_qubits), num_qubits
        self.eighths = self.hadamards = self.bits = 0

    def apply(self, name: str, a: int, b: int) -> None:
        if name not in ("h", "x", "sx", "sxdg"):
            self.frame.apply(name, a, b)
            return
        flipped, phase = self._after_pauli(a)
        if name == "x":
            self.bits, self.eighths = flipped, self.eighths + 2 * phase
        elif name == "h":
            self._superpose(flipped, phase, *self._after_pauli(self.num_qubits + a))
        else:
            sign = 1 if name == "sx" else -1
            self.eighths += sign
            self._superpose(self.bits, 0, flipped, phase - sign)

    def _after_pauli(self, entry: int) -> tuple[int, int]:
        """The bits and the power of i that a wire's X or Z leaves."""
        pauli, n = self.frame.paulis[entry], self.num_qubits
        x, z = pauli & ((1 << n) - 1), pauli >> n
        exchanged = (x ^ z) & self.hadamards
        signs = (x & z & self.hadamards).bit_count() + ((z ^ exchanged) & self.bits).bit_count()
        return self.bits ^ x ^ exchanged, self.frame.phases[entry] + 2 * signs

    def _superpose(self, bits: int, phase: int, other: int, other_phase: int) -> None:
        """Take the sum of two basis states, each with its power of i, in place of `bits`."""
        differing = bits ^ other
        candidates = differing & ~self.hadamards or differing
        pivot = candidates & -candidates
        if bits & pivot:
            bits, phase, other_phase = other, other_phase, phase
        relative = (other_phase - phase) & 3
        self.bits, self.eighths = bits, self.eighths + 2 * phase
        if not differing:
            self.eighths += 2 - relative
            return
        self._absorb(pivot, differing ^ pivot, with_s=bool(relative & 1))
        is_one = relative >> 1
        if relative & 1 and self.hadamards & pivot:
            is_one, self.eighths = not is_one, self.eighths + 2 - relative
        else:
            self.hadamards ^= pivot
        self.bits |= pivot * is_one

    def _absorb(self, pivot: int, others: int, *, with_s: bool) -> None:
        """Put gates before the frame after which the two states differ only on the pivot."""
        n, paulis, phases = self.num_qubits, self.frame.paulis, self.frame.phases
        if not (others or with_s):
            return
        by_cz = 0 if pivot & self.hadamards else others & self.hadamards
        by_cx, pivot_z = others ^ by_cz, pivot << n
        # CX gates lead from the pivot, or into it if it has an H.
        near, far = (pivot_z, by_cx << n) if pivot & self.hadamards else (pivot, by_cx)
        back, checked = (pivot, by_cx) if pivot & self.hadamards else (pivot_z, by_cx << n)
        for index, pauli in enumerate(paulis):
            if not pauli & (near | checked | by_cz | pivot):
                continue
            if pauli & near:
                pauli ^= far
            if (pauli & checked).bit_count() & 1:
                pauli ^= back
            crossed = (pauli & by_cz).bit_count() & 1
            if crossed:
                pauli ^= pivot_z
            if pauli & pivot:
                pauli ^= by_cz << n | pivot_z * with_s
                phases[index] = (phases[index] + 2 * crossed + 3 * with_s) & 3
            paulis[index] = pauli
