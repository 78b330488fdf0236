"""Prepare a stabilizer state with the rank of its cut in pairs, and with no spare qubit.

The state is taken apart, and the gates then run backwards. If a stabilizer has an X on some qubit,
and that qubit controls the rest of the stabilizer, the qubit is left unentangled. That takes one
pair for each further QPU that the stabilizer touches, so those on the fewest QPUs are used.

A state is the `Frame` of gates that make it from |0...0>. A product is a stabilizer, up to its
sign, if it was made of Z alone before those gates.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from itertools import combinations

from qiskit_dqc._network.costs import CostModel
from qiskit_dqc._planners.states.graphs import bits_of
from qiskit_dqc._program.stretches.model import CliffordGate, Frame, anticommute, reduced, weight_of

_X, _Z, _Y = 1, 2, 3
_INVERSES = {"s": "sdg", "sdg": "s", "sx": "sxdg"}
_TO_Z = {_X: "h", _Y: "sx"}


def stabilizer_gates(
    state: Frame, homes: Mapping[int, int], costs: CostModel
) -> list[CliffordGate]:
    """Gates that make the state up to its phase. Qubits without a home must be in |0>."""
    unwinding = _Unwinding(deepcopy(state), homes, costs)
    unwinding.run()
    n, phases = state.num_qubits, unwinding.frame.phases
    flips = [("x", qubit, qubit) for qubit in homes if phases[n + qubit]]
    return flips + [(_INVERSES.get(name, name), a, b) for name, a, b in reversed(unwinding.gates)]


def graph_of_state(state: Frame) -> list[int]:
    """The neighbours of each qubit in a graph state that one-qubit gates turn into this state."""
    n, basis = state.num_qubits, dict[int, int]()
    columns = [(pauli & (1 << n) - 1) << n for pauli in state.paulis]

    def joins(entry: int) -> bool:
        # The lower bits record which qubits' columns were added up.
        if (column := reduced(columns[entry] | 1 << entry % n, basis)) >> n:
            basis[column.bit_length()] = column
        return bool(column >> n)

    exchanged = {qubit for qubit in range(n) if not joins(n + qubit)}
    for qubit in sorted(exchanged):
        joins(qubit)
    return [reduced(columns[q + n * (q in exchanged)], basis) & ~(1 << q) for q in range(n)]


class _Unwinding:
    def __init__(self, frame: Frame, homes: Mapping[int, int], costs: CostModel) -> None:
        self.frame, self.gates = frame, list[CliffordGate]()
        self._n, self._homes, self._price = frame.num_qubits, homes, costs.price
        self._left: dict[int, list[int]] = {qpu: [] for qpu in sorted(set(homes.values()))}
        """The qubits on each QPU that are not yet in |0> or |1>."""
        for qubit, home in homes.items():
            self._left[home].append(qubit)

    def run(self) -> None:
        left, price = self._left, self._price
        for qpu in left:
            self._free_locally(qpu)
        while qpus := [qpu for qpu in left if left[qpu]]:
            # An outer QPU goes first, so that the paths of the rest get shorter.
            target = max(qpus, key=lambda qpu: (price[qpu, qpus].sum(), -len(left[qpu])))
            while left[target]:
                others = [qpu for qpu in qpus if qpu != target and left[qpu]]
                used = self._free_one(target, sorted(others, key=price[target].__getitem__))
                for qpu in target, *used:
                    self._free_locally(qpu)

    def _free_locally(self, qpu: int) -> None:
        found = self._stabilizers([qpu])
        while found:
            stabilizer = min(found, key=self._weight)
            found.remove(stabilizer)
            qubit = self._support(stabilizer)[-1]
            # The rest of the state is as if the qubit had been measured along an axis that clashes.
            clashing = qubit + self._n * (self._factor(stabilizer, qubit) == _Z)
            rest = ~(1 << qubit | 1 << self._n + qubit)
            found = [(each ^ stabilizer * (each >> clashing & 1)) & rest for each in found]
            self._free(qubit, stabilizer)

    def _free_one(self, target: int, others: list[int]) -> list[int]:
        """Free a qubit of the target, and return the other QPUs that this took."""
        n, shared = self._n, list[tuple[list[int], list[int]]]()
        own = sum(1 << qubit | 1 << n + qubit for qubit in self._left[target])
        for other in others:
            if not (found := sorted(self._stabilizers([target, other]), key=self._weight)):
                continue
            shared.append(([other], found))
            if len(others) == 1:
                break
            # Two that clash on the target are a Bell pair, and one pair frees both of its ends.
            for one, two in combinations(found, 2):
                if anticommute(one & own, two, n):
                    qubit = self._gather(one & own)
                    found = [e for e in self._stabilizers([target, other]) if e >> qubit & 1]
                    self._free(qubit, min(found, key=self._weight))
                    return [other]
        used, found = shared[0] if shared else self._fewest_partners(target, others)
        self._free(self._support(found[0] & own)[-1], found[0])
        return used

    def _fewest_partners(self, target: int, others: list[int]) -> tuple[list[int], list[int]]:
        """QPUs that share stabilizers with the target, none of which can be left out, and those."""

        def shared(qpus: Iterable[int]) -> list[int]:
            found = self._stabilizers([*qpus, target])
            return [e for e in found if any(self._factor(e, q) for q in self._left[target])]

        used = next(others[:k] for k in range(2, len(others) + 1) if shared(others[:k]))
        for qpu in reversed(used[:-1]):
            if shared(fewer := [each for each in used if each != qpu]):
                used = fewer
        return used, sorted(shared(used), key=self._weight)

    def _stabilizers(self, qpus: Sequence[int]) -> list[int]:
        """A basis of those that lie on the qubits that these QPUs have left."""
        n, basis, found = self._n, dict[int, int](), []
        for qubit in (qubit for qpu in qpus for qubit in self._left[qpu]):
            for entry in n + qubit, qubit:
                # The lower bits record which factors were multiplied.
                row = reduced((self._flips(entry) << 2 * n) | 1 << entry, basis)
                if row >> 2 * n:
                    basis[row.bit_length()] = row
                else:
                    found.append(row)
        return found

    def _gather(self, pauli: int) -> int:
        """Turn a product on one QPU into the Z of one qubit, and return that."""
        *others, last = support = self._support(pauli)
        for qubit in support:
            self._turn_to_z(qubit, self._factor(pauli, qubit))
        for qubit in others:
            self._apply("cx", qubit, last)
        return last

    def _free(self, qubit: int, stabilizer: int) -> None:
        home = self._homes[qubit]
        others = [each for each in self._support(stabilizer) if each != qubit]
        if others and self._factor(stabilizer, qubit) == _Z:
            self._apply("h", qubit, qubit)
        # Backwards, the copy then goes from near to far.
        others.sort(key=lambda q: (-self._price[home, self._homes[q]], self._homes[q]))
        for other in others:
            for gate in _controlled(qubit, other, self._factor(stabilizer, other)):
                self._apply(*gate)
        if self._flips(self._n + qubit):
            self._turn_to_z(qubit, _Y if self._flips(qubit) else _X)
        self._left[home].remove(qubit)

    def _turn_to_z(self, qubit: int, factor: int) -> None:
        if factor != _Z:
            self._apply(_TO_Z[factor], qubit, qubit)

    def _apply(self, name: str, a: int, b: int) -> None:
        self.frame.apply(name, a, b)
        self.gates.append((name, a, b))

    def _flips(self, entry: int) -> int:
        return self.frame.paulis[entry] & (1 << self._n) - 1

    def _factor(self, pauli: int, qubit: int) -> int:
        return (pauli >> qubit & 1) * _X + (pauli >> self._n + qubit & 1) * _Z

    def _support(self, pauli: int) -> list[int]:
        return bits_of((pauli | pauli >> self._n) & (1 << self._n) - 1)

    def _weight(self, pauli: int) -> int:
        return weight_of(pauli, self._n)


def _controlled(control: int, target: int, factor: int) -> Iterator[CliffordGate]:
    if factor == _Y:
        yield from (("sdg", target, target), ("cx", control, target), ("s", target, target))
    else:
        yield "cx" if factor == _X else "cz", control, target
