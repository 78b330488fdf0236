"""Prepare a state from its amplitudes, with log2 of the Schmidt rank in pairs across each cut.

The state is taken apart, and the gates then run backwards. A set of qubits whose Schmidt rank
against all others is at most 2^r is *compressed*: an isometry leaves its share on r of them, and
the others in |0>. Each QPU compresses its own qubits, and then those that its neighbours in a tree
send it. The last two QPUs share the Schmidt weights, which one prepares and the other copies.

In a matrix on a list of qubits, the first one is the least significant, as in Qiskit.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_dqc._network.costs import CostModel
from qiskit_dqc._planners.homes import qpu_chain
from qiskit_dqc._program.thresholds import ROUNDING_RESIDUAL

_Matrix = NDArray[np.complex128]
_Groups = dict[int, frozenset[int]]
"""The qubits on each QPU that has any."""

_TRIES = (0, 100, 400, 2000)
"""Changes of the homes, by level."""
_WIDEST_AT_FULL_EFFORT = 11
"""Each further qubit makes a rank about three times as dear, and so leaves a third of the tries."""
_PIECES_PER_QUBIT = 4
"""An isometry splits into about this many for each qubit that its QPU has no room for."""


class NumericGate(NamedTuple):
    """A `unitary`, `x` or `cx`, or an `ry` or `rz` of the first qubit by an angle the rest pick.

    A `gather` does nothing, but asks for its qubits to be on the QPU in `values`.
    """

    name: str
    qubits: Sequence[int]
    values: Any = None


class Preparation(NamedTuple):
    gates: list[NumericGate]
    guests: list[int]
    """The qubits that had best begin on another QPU than their home."""


class Amplitudes:
    """A state of these qubits. It remembers the ranks that it has worked out."""

    def __init__(self, vector: _Matrix, qubits: Sequence[int]) -> None:
        self.qubits = qubits
        self._whole = _Tensor(vector / np.linalg.norm(vector), qubits)
        self._bonds: dict[frozenset[int], int] = {}
        # From anywhere in a chain the order runs to an end, and from that end along the chain.
        self._order = self._whole.in_low_rank_order(self._whole.in_low_rank_order(qubits)[::-1])

    def gates(self, homes: Mapping[int, int], costs: CostModel) -> Preparation:
        """Those that make it from |0...0>."""
        unwinding, groups = _Unwinding(self._whole), _groups_of(homes)
        held = dict[int, list[int]]()
        for qpu, group in groups.items():
            held[qpu] = unwinding.compress([qubit for qubit in self._order if qubit in group])
            unwinding.gather(qpu, sorted(group))
        for leaf, parent, _ in self._tree(groups, costs):
            near, far = held[parent], held.pop(leaf)
            unwinding.gather(leaf, far)
            if unwinding.split(near, far):
                held[parent], sent = [], list[int]()
            else:
                held[parent], sent = unwinding.join(near, far)
            unwinding.gather(leaf, [qubit for qubit in far if qubit not in sent])
            unwinding.gather(parent, near + sent)
        gates, guests, at = list[NumericGate](), list[int](), dict[int, int]()
        for gate in unwinding.backwards():
            if gate.name == "gather":
                qpu, qubits = gate.values, gate.qubits[: costs.most_homes[gate.values]]
                if all(at.get(qubit) == qpu for qubit in qubits):
                    continue
                guests += [qubit for qubit in qubits if qubit not in at and homes[qubit] != qpu]
                at.update(dict.fromkeys(qubits, qpu))
                gate = gate._replace(qubits=qubits)
            gates.append(gate)
        return Preparation(gates, guests)

    def best_homes(
        self, homes: Mapping[int, int], room: Sequence[int], costs: CostModel, level: int, seed: int
    ) -> dict[int, int]:
        """`homes`, unless others within the `room` of each QPU cost less."""

        def price(each: Mapping[int, int]) -> int:
            return sum(price for _, _, price in self._tree(_groups_of(each), costs))

        slots = [qpu for qpu in qpu_chain(costs, room) for _ in range(room[qpu])]
        best = now = min(dict(homes), dict(zip(self._order, slots, strict=False)), key=price)
        rng, least = random.Random(seed), price(best)
        for _ in range(_TRIES[level] // 3 ** max(0, len(homes) - _WIDEST_AT_FULL_EFFORT)):
            qubit, qpu = rng.choice(self._order), rng.choice(slots)
            if qpu == now[qubit] or not least:
                continue
            there, changed = [q for q in now if now[q] == qpu], {**now, qubit: qpu}
            if (place := rng.randrange(room[qpu])) < len(there):
                changed[there[place]] = now[qubit]
            if (found := price(changed)) <= least:
                best, now, least = changed if found < least else best, changed, found
        return best

    def _bond(self, qubits: frozenset[int]) -> int:
        if qubits not in self._bonds:
            self._bonds[qubits] = self._whole.bond(sorted(qubits))
        return self._bonds[qubits]

    def _tree(self, groups: _Groups, costs: CostModel) -> Iterator[tuple[int, int, int]]:
        """Which QPU's share goes to which other next, and at about what price."""
        bond, left = self._bond, dict(groups)

        def price(leaf: int, parent: int) -> int:
            excess = bond(left[leaf]) + bond(left[parent]) - costs.most_homes[parent]
            is_cramped = excess > 0 and len(left) > 2
            pairs = bond(left[leaf]) + is_cramped * (_PIECES_PER_QUBIT ** max(excess, 0) - 1)
            return pairs * int(costs.price[leaf, parent])

        def rank(edge: tuple[int, int]) -> tuple[int, int]:
            leaf, parent = edge
            growth = bond(left[leaf] | left[parent]) - bond(left[parent])
            # An outer QPU goes first, so that the paths of the rest get shorter.
            distance = int(costs.price[leaf, list(left)].sum())
            return price(*edge) + growth * int(costs.price[edge]), -distance

        while len(left := {qpu: group for qpu, group in left.items() if bond(group)}) > 1:
            leaf, parent = min(permutations(left, 2), key=rank)
            yield leaf, parent, price(leaf, parent)
            left[parent] |= left.pop(leaf)


def _groups_of(homes: Mapping[int, int]) -> _Groups:
    qpus = sorted(set(homes.values()))
    return {qpu: frozenset(q for q, home in homes.items() if home == qpu) for qpu in qpus}


def _qubits_for(weights: NDArray[np.floating[Any]]) -> int:
    """For these falling Schmidt coefficients. All that are left out are rounding even together."""
    tails = np.sqrt(np.cumsum(weights[::-1] ** 2))
    return (int(np.count_nonzero(tails > ROUNDING_RESIDUAL)) - 1).bit_length()


class _Tensor:
    def __init__(self, amplitudes: _Matrix, qubits: Iterable[int]) -> None:
        self.qubits = list(qubits)
        self.values = amplitudes.reshape((2,) * len(self.qubits))

    def matrix(self, qubits: Sequence[int]) -> _Matrix:
        """With a row for each value of these qubits, and a column for each of all others."""
        order = [*self._without(qubits), *qubits]
        axes = [len(order) - 1 - self.qubits.index(qubit) for qubit in reversed(order)]
        return self.values.transpose(axes).reshape(1 << len(qubits), -1)

    def bond(self, qubits: Sequence[int]) -> int:
        """How many qubits it takes to hold the share of these."""
        return _qubits_for(np.linalg.svd(self.matrix(qubits), compute_uv=False))

    def with_rows(self, matrix: _Matrix, old: Sequence[int], new: Sequence[int]) -> _Tensor:
        """The state with this matrix on the `new` qubits, in place of that on the `old` ones."""
        return _Tensor(matrix, [*self._without(old), *new])

    def in_low_rank_order(self, qubits: Sequence[int]) -> list[int]:
        """From the first, each next qubit leaves those so far least entangled with the rest."""
        state, order, held = self, list[int](), list[int]()

        def entanglement(qubit: int) -> tuple[int, float]:
            rows = state.matrix([*held, qubit])
            rows = rows if len(rows) <= rows.shape[1] else rows.T
            squares = np.linalg.eigvalsh(rows @ rows.conj().T)
            # The purity is rounded, so that equals keep their order.
            return int(np.sum(squares > ROUNDING_RESIDUAL)), -round(float(squares @ squares), 9)

        while left := [qubit for qubit in qubits if qubit not in order]:
            order.append(min(left, key=entanglement) if order else left[0])
            window = [*held, order[-1]]
            _, weights, rows = np.linalg.svd(state.matrix(window), full_matrices=False)
            held = window[: _qubits_for(weights)]
            state = state.with_rows((weights[:, None] * rows)[: 1 << len(held)], window, held)
        return order

    def _without(self, qubits: Sequence[int]) -> list[int]:
        return [qubit for qubit in self.qubits if qubit not in qubits]


class _Unwinding:
    """What is left of the state, and the steps that lead from it back to the whole."""

    def __init__(self, state: _Tensor) -> None:
        self._state = state
        self._steps: list[NumericGate] = []
        """An `isometry` takes its input on the first of its qubits, and |0> on the others."""

    def compress(self, qubits: Sequence[int], held: Sequence[int] = ()) -> list[int]:
        """Return those that keep the share. One qubit joins at a time, as that takes few gates."""
        held = list(held)
        for place, qubit in enumerate(qubits, 1):
            if self._shrink([qubit]) and not any(self._uncopy(source, qubit) for source in held):
                held.append(qubit)
            # Where the rank is about to fall, one larger isometry takes fewer gates than two.
            bond = self._state.bond(held)
            if len(held) != bond + 1 or self._state.bond([*held, *qubits[place:][:1]]) >= bond:
                held = self._shrink(held)
        return held

    def gather(self, qpu: int, qubits: list[int]) -> None:
        """Note where the latest steps run."""
        self._steps.append(NumericGate("gather", qubits, qpu))

    def join(self, near: list[int], far: list[int]) -> tuple[list[int], list[int]]:
        """Compress two sets. Return those that keep the share, and those of `far` that travel."""
        guests = [q for q in far if not any(self._uncopy(source, q) for source in near)]
        return self.compress(guests, self._shrink(near)), guests

    def split(self, near: list[int], far: list[int]) -> bool:
        """Take two compressed sets apart, if they are entangled only with each other."""
        both = [*far, *near]
        basis, weights, rest = np.linalg.svd(self._state.matrix(both), full_matrices=False)
        if _qubits_for(weights) or not 0 < len(near) == len(far):
            return False
        self._state = self._state.with_rows(rest[0], both, [])
        left, weights, right = np.linalg.svd(basis[:, 0].reshape(1 << len(near), -1))
        self._turn(near, left)
        self._turn(far, right.T)
        self._steps += [NumericGate("cx", pair) for pair in zip(near, far, strict=True)]
        self._state = self._state.with_rows(np.outer(weights, self._state.values), [], near)
        self.compress(near)
        return True

    def backwards(self) -> list[NumericGate]:
        """The gates that make the state."""
        # Qubits are left only where a coefficient is just as large as rounding may be.
        self._shrink(self._state.qubits)
        gates = [NumericGate("unitary", [], self._state.values.reshape(1, 1))]
        for step in reversed(self._steps):
            gates += _isometry(step.values, step.qubits) if step.name == "isometry" else [step]
        return gates

    def _shrink(self, qubits: list[int]) -> list[int]:
        matrix = self._state.matrix(qubits)
        basis, weights, _ = np.linalg.svd(matrix, full_matrices=False)
        if (kept := qubits[: _qubits_for(weights)]) != qubits:
            basis = basis[:, : 1 << len(kept)]
            self._state = self._state.with_rows(basis.conj().T @ matrix, qubits, kept)
            self._steps.append(NumericGate("isometry", qubits, basis))
        return kept

    def _uncopy(self, source: int, qubit: int) -> bool:
        """If the qubit only repeats the other's value, as in a GHZ state, one CX clears it."""
        rows = self._state.matrix([source, qubit])
        for kept, others in ([0, 3], [1, 2]), ([2, 1], [0, 3]):
            if np.linalg.norm(rows[others]) <= ROUNDING_RESIDUAL:
                self._state = self._state.with_rows(rows[kept], [source, qubit], [source])
                self._steps.append(NumericGate("cx", [source, qubit]))
                self._steps += [NumericGate("x", [qubit])] * (kept[0] != 0)
                return True
        return False

    def _turn(self, qubits: list[int], unitary: _Matrix) -> None:
        """Add a gate, for free if an isometry has just left its share on these qubits."""
        for index, step in reversed(list(enumerate(self._steps))):
            if step.name != "gather" and not set(qubits).isdisjoint(step.qubits):
                takes_them = step.name == "isometry" and step.qubits[: len(qubits)] == qubits
                if takes_them and step.values.shape[1] == len(unitary):
                    self._steps[index] = step._replace(values=step.values @ unitary)
                    return
                break
        self._steps.append(NumericGate("isometry", qubits, unitary))


def _isometry(matrix: _Matrix, qubits: Sequence[int]) -> Iterator[NumericGate]:
    """By a cosine-sine decomposition for each qubit that begins in |0>, the last one first."""
    from scipy.linalg import cossin

    size = matrix.shape[1]
    inputs, blocks, controls = qubits[: size.bit_length() - 1], [matrix], list[int]()
    if len(qubits) == 1:
        yield NumericGate("unitary", qubits, _completed(matrix))
        return
    for qubit in reversed(qubits[len(inputs) :]):
        halves, angles, firsts = [], [], []
        for block in blocks:
            (zero, top), (one, bottom) = map(np.linalg.qr, np.split(block, 2))
            square = _completed(np.vstack([top, bottom]))
            lasts, halved_angles, (first, _) = cossin(square, size, size, separate=True)
            halves += [zero @ lasts[0], one @ lasts[1]]
            angles.append(2 * halved_angles)
            firsts.append(first)
        yield from _multiplexed(firsts, inputs, controls)
        yield NumericGate("ry", [qubit, *inputs, *controls], np.concatenate(angles))
        blocks, controls = halves, [qubit, *controls]
    yield from _multiplexed(blocks, inputs, controls)


def _completed(columns: _Matrix) -> _Matrix:
    """A unitary that begins with these orthonormal columns."""
    others = np.linalg.qr(columns, mode="complete")[0][:, columns.shape[1] :]
    return np.hstack([columns, others])


def _multiplexed(
    blocks: Sequence[_Matrix], targets: Sequence[int], controls: Sequence[int]
) -> Iterator[NumericGate]:
    """The unitary that the controls pick (Shende, Bullock and Markov, 2006)."""
    from scipy.linalg import schur

    if not controls:
        yield NumericGate("unitary", targets, blocks[0])
        return
    firsts, angles, lasts, half = [], [], [], len(blocks) // 2
    for if_zero, if_one in zip(blocks[:half], blocks[half:], strict=True):
        squares, basis = schur(if_zero @ if_one.conj().T, output="complex")
        angles.append(-np.angle(np.diag(squares)))
        firsts.append(np.exp(-0.5j * angles[-1])[:, None] * (basis.conj().T @ if_one))
        lasts.append(basis)
    *others, top = controls
    yield from _multiplexed(firsts, targets, others)
    yield NumericGate("rz", [top, *targets, *others], np.concatenate(angles))
    yield from _multiplexed(lasts, targets, others)
