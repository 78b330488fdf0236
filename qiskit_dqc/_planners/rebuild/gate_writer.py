"""Write local gates, and follow what they make of the Pauli products that come next."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

from qiskit_dqc._plan.model import Act, Step
from qiskit_dqc._planners.rebuild import tuning
from qiskit_dqc._program.stretches.model import Hold, NewGate, Rotation
from qiskit_dqc._program.stretches.paulis import Frame, SignedPauli, clashes_with, combination

X, Z, Y = 1, 2, 3
_TURNS = {(X, Z): "h", (Z, X): "h", (Y, Z): "sx", (Y, X): "s"}
_CHUNK = 256  # Python's integers stay quick at this many bits.


class GateWriter:
    """Goes through `products` in their order. The *current* one is the one being dealt with."""

    def __init__(self, num_qubits: int, products: Sequence[int]) -> None:
        self.frame = Frame(num_qubits)
        self.gates: list[NewGate] = []
        self.steps: list[Step] = []
        """The run of each operation. The caller adds the copies and drops between them."""
        self.two_qubit_gates = 0
        self.operations_on = [0] * num_qubits
        self._products, self._current, self._operations = products, -1, 0
        self._has_x: list[int] = []
        self._has_z: list[int] = []
        """For each wire, a bit for each product of a chunk that has this factor there."""
        self._waiting: list[tuple[str, ...]] = [()] * num_qubits
        """Each wire's one-qubit gates since it was last used, as a shortest sequence."""

    def next_product(self) -> None:
        self._current += 1
        if self._current % _CHUNK == 0:
            n = self.frame.num_qubits
            coming = self._products[self._current : self._current + _CHUNK + tuning.FAR_PRODUCTS]
            clashes = clashes_with(coming, n)
            rows = [combination(pauli, clashes) for pauli in self.frame.paulis]
            self._has_z, self._has_x = rows[:n], rows[n:]

    def factor_on(self, wire: int) -> int:
        at = self._current % _CHUNK
        return self._has_x[wire] >> at & 1 | (self._has_z[wire] >> at & 1) << 1

    def coming_clashes(self, wire: int) -> tuple[int, int, int, int]:
        """The next products that anticommute with I, X, Z and Y on a wire. Near ones twice."""
        at, far, near = self._current % _CHUNK + 1, tuning.FAR_PRODUCTS, tuning.NEAR_PRODUCTS
        x, z = self._has_z[wire] >> at & (1 << far) - 1, self._has_x[wire] >> at & (1 << far) - 1
        x, z = x | (x & (1 << near) - 1) << far, z | (z & (1 << near) - 1) << far
        return 0, x, z, x ^ z

    def turn(self, wire: int, pauli: int, into: int) -> None:
        if pauli != into:
            self.one_qubit_gate(_TURNS[pauli, into], wire)

    def one_qubit_gate(self, name: str, wire: int) -> None:
        has_x, has_z = self._has_x, self._has_z
        if name == "h":
            has_x[wire], has_z[wire] = has_z[wire], has_x[wire]
        elif name == "s":
            has_z[wire] ^= has_x[wire]
        elif name == "sx":
            has_x[wire] ^= has_z[wire]
        self.frame.apply(name, wire, wire)
        self._waiting[wire] = _shortest((*self._waiting[wire], name))

    def two_qubit_gate(self, name: str, control: int, target: int, qpu: int) -> None:
        has_x, has_z = self._has_x, self._has_z
        if name == "cx":
            has_x[target] ^= has_x[control]
            has_z[control] ^= has_z[target]
        else:
            has_z[target] ^= has_x[control]
            has_z[control] ^= has_x[target]
        self.frame.apply(name, control, target)
        self.two_qubit_gates += 1
        self._operation((name, control, target), (control, target), qpu)

    def rotation(self, number: int, axis: SignedPauli, wires: tuple[int, ...], qpu: int) -> None:
        """The axis must be the product of the wires' Z by now."""
        found = self.frame.product([self.frame.num_qubits + wire for wire in wires])
        assert found.pauli == axis.pauli, "a rotation has factors that its QPU does not hold"
        gate = Rotation(number, wires, found.phase != axis.phase)
        self.two_qubit_gates += 2 * (len(wires) - 1)
        if len(wires) > 1:
            self._operation(gate, wires, qpu)
        else:
            self.flush(wires)
            self.gates.append(gate)

    def hold(self, wire: int, qpu: int) -> None:
        self._operation(Hold(wire), (wire,), qpu)

    def flush(self, wires: Sequence[int]) -> None:
        for wire in wires:
            if names := self._waiting[wire]:
                self.gates += [(name, wire, wire) for name in names]
                self._waiting[wire] = ()

    def _operation(self, gate: NewGate, wires: Sequence[int], qpu: int) -> None:
        self.flush(wires)
        self.gates.append(gate)
        self.steps.append(Step(Act.RUN, self._operations, qpu))
        self._operations += 1
        for wire in wires:
            self.operations_on[wire] += 1


@cache
def _shortest(names: tuple[str, ...]) -> tuple[str, ...]:
    """The fewest one-qubit gates that do the same, up to a phase."""
    sequences: list[tuple[str, ...]] = [()]
    wanted = _effect_of(names)
    for sequence in sequences:
        if _effect_of(sequence) == wanted:
            break
        sequences += [(*sequence, name) for name in ("h", "s", "sdg", "sx", "sxdg", "x", "z")]
    return sequence


def _effect_of(names: tuple[str, ...]) -> tuple[SignedPauli, SignedPauli]:
    frame = Frame(1)
    for name in names:
        frame.apply(name, 0, 0)
    return frame.entry(0), frame.entry(1)
