"""Guess which wires correspond where no layout says so. A wrong guess only makes the proof fail.

A reset ends one wire and begins another, which the distributed circuit may put on any free qubit.
Such wires are told apart by their clbits and their neighbours, and then by their order in time.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import permutations

from qiskit_dqc._verify.flat_ops import Measure
from qiskit_dqc._verify.reduction.blocks import Reduced
from qiskit_dqc._verify.reduction.ops import Discard

_MOST_ROUNDS = 8  # Each round looks one neighbour further.
_MOST_PERMUTED = 3  # So few wires are tried in every order.

_Colours = Sequence[Sequence[int]]
"""One for each wire of each circuit. Wires that correspond have the same."""


def wire_maps(
    original: Reduced, distributed: Reduced, num_inputs: int, *, at_start: bool
) -> Iterator[dict[int, int]]:
    """The distributed circuit's wire for each of the original's, at their starts or their ends.

    The likeliest guess comes first.
    """
    circuits = original, distributed
    known = [range(num_inputs) if at_start else circuit.outputs for circuit in circuits]
    given = dict(zip(*known, strict=True))
    if original.num_wires == len(given):
        yield given
        return
    graphs = [_Graph(circuit, num_inputs) for circuit in circuits]
    # Rebuilt gates mix the wires, and then only what lies at this end of each says anything.
    coarse: _Colours = [graph.starts if at_start else graph.ends for graph in graphs]
    if not at_start:
        coarse = _split(coarse, [graph.last_clbits for graph in graphs])

    def in_order(colours: _Colours) -> list[list[int]]:
        return [
            graph.in_order(set(range(len(each))) - set(fixed), each)
            for graph, each, fixed in zip(graphs, colours, known, strict=True)
        ]

    guesses = [in_order(_finest(coarse, graphs)), in_order(coarse)]
    wires, others = guesses[0]
    if at_start:
        guesses.append(_in_place(original, distributed, num_inputs, guesses[1]))
    if len(wires) <= _MOST_PERMUTED:
        guesses += [[wires, list(each)] for each in permutations(others)]
    for pairs in dict.fromkeys(frozenset(zip(*guess, strict=True)) for guess in guesses):
        yield given | dict(pairs)


def _in_place(
    original: Reduced, distributed: Reduced, num_inputs: int, others: list[list[int]]
) -> list[list[int]]:
    """Each qubit starts again where it was reset. The other wires are as in `others`."""
    found: tuple[list[int], list[int]] = [], []
    for wire in range(num_inputs):
        one = other = wire
        while one in original.heirs and other in distributed.heirs:
            one, other = original.heirs[one], distributed.heirs[other]
            found[0].append(one)
            found[1].append(other)
    return [list(dict.fromkeys(own + rest)) for own, rest in zip(found, others, strict=True)]


def _finest(colours: _Colours, graphs: Sequence[_Graph]) -> _Colours:
    for marks in zip(*((each.last_clbits, each.starts, each.ends) for each in graphs), strict=True):
        colours = _split(colours, marks)
    for _ in range(_MOST_ROUNDS):
        around = [graph.around(each) for graph, each in zip(graphs, colours, strict=True)]
        before, colours = colours, _split(colours, around)
        if len(set(colours[0])) == len(set(before[0])):
            break
    return colours


def _split(colours: _Colours, marks: Sequence[Sequence[Hashable]]) -> _Colours:
    """Wires with a mark get a colour of their own, if both circuits have equally many."""
    keys = [list(zip(*each, strict=True)) for each in zip(colours, marks, strict=True)]
    one, other = map(Counter, keys)
    numbers: dict[Hashable, int] = {}
    return [
        [
            numbers.setdefault(key if one[key] == other[key] else key[:1], len(numbers))
            for key in each
        ]
        for each in keys
    ]


def last_clbits(circuit: Reduced) -> list[Hashable]:
    """For each wire, the clbit of its last measurement, and which of that clbit's results it is."""
    found: list[Hashable] = [None] * circuit.num_wires
    written: defaultdict[int, int] = defaultdict(int)
    for op in circuit.ops:
        if isinstance(op, Measure):
            written[op.clbit] += 1
            found[op.qubits[0]] = op.clbit, written[op.clbit]
    return found


class _Graph:
    """The wires of one circuit, each with the wires that it shares an op with."""

    def __init__(self, circuit: Reduced, num_inputs: int) -> None:
        wires = range(circuit.num_wires)
        self._neighbours: list[set[int]] = [set() for _ in wires]
        self._first_use = [len(circuit.ops)] * len(wires)
        self.last_clbits = last_clbits(circuit)
        for index, op in enumerate(circuit.ops):
            for wire in op.qubits if len(op.qubits) > 1 or isinstance(op, Discard) else ():
                self._neighbours[wire].update(op.qubits)
                self._first_use[wire] = min(self._first_use[wire], index)
        positions = {wire: position for position, wire in enumerate(circuit.outputs)}
        self.starts = [min(wire, num_inputs) for wire in wires]
        self.ends = [positions.get(wire, len(wires)) for wire in wires]

    def around(self, colours: Sequence[int]) -> list[Hashable]:
        return [
            frozenset(colours[other] for other in others - {wire})
            for wire, others in enumerate(self._neighbours)
        ]

    def in_order(self, wires: set[int], colours: Sequence[int]) -> list[int]:
        return sorted(wires, key=lambda wire: (colours[wire], self._first_use[wire]))
