"""Guess which wires correspond where no layout says so. A wrong guess only makes the proof fail.

A reset ends one wire and begins another, which the distributed circuit may put on any free qubit.
Such wires are told apart by their clbits and their neighbours, and then by their order in time.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

from qiskit_dqc._verify.flat_ops import Measure
from qiskit_dqc._verify.reduction.blocks import Reduced
from qiskit_dqc._verify.reduction.ops import Discard

_MOST_ROUNDS = 8  # Each round looks one neighbour further.


def wire_map(
    original: Reduced, distributed: Reduced, num_inputs: int, *, at_start: bool
) -> dict[int, int]:
    """The distributed circuit's wire for each of the original's, at their starts or their ends."""
    circuits = original, distributed
    known = [range(num_inputs) if at_start else circuit.outputs for circuit in circuits]
    found = dict(zip(*known, strict=True))
    if original.num_wires == len(found):
        return found
    graphs = [_Graph(circuit, num_inputs) for circuit in circuits]
    colours = [graph.colours for graph in graphs]
    if Counter(colours[0]) != Counter(colours[1]):
        # Rebuilt gates mix the wires, so only what lies at this end of each says anything.
        colours = [
            graph.last_clbits if not at_start else [0] * len(graph.colours) for graph in graphs
        ]
    for _ in range(_MOST_ROUNDS):
        numbers: dict[Hashable, int] = {}
        finer = [graph.refined(each, numbers) for graph, each in zip(graphs, colours, strict=True)]
        if Counter(finer[0]) != Counter(finer[1]) or len(numbers) == len(set(colours[0])):
            break
        colours = finer
    orders = [
        sorted(set(range(len(each))) - set(fixed), key=lambda w: (each[w], graph.first_use[w]))
        for graph, each, fixed in zip(graphs, colours, known, strict=True)
    ]
    return found | dict(zip(*orders, strict=True))


class _Graph:
    """The wires of one circuit, each with the wires that it shares an op with."""

    def __init__(self, circuit: Reduced, num_inputs: int) -> None:
        wires = range(circuit.num_wires)
        self.neighbours: list[set[int]] = [set() for _ in wires]
        self.first_use = [len(circuit.ops)] * len(wires)
        self.last_clbits = [0] * len(wires)
        written: defaultdict[int, int] = defaultdict(int)
        for index, op in enumerate(circuit.ops):
            if isinstance(op, Measure):
                written[op.clbit] += 1
                self.last_clbits[op.qubits[0]] = hash((op.clbit, written[op.clbit]))
            for wire in op.qubits if len(op.qubits) > 1 or isinstance(op, Discard) else ():
                self.neighbours[wire].update(op.qubits)
                self.first_use[wire] = min(self.first_use[wire], index)
        ends = {wire: position for position, wire in enumerate(circuit.outputs)}
        self.colours = [
            hash((min(wire, num_inputs), ends.get(wire, len(wires)), self.last_clbits[wire]))
            for wire in wires
        ]

    def refined(self, colours: Sequence[int], numbers: dict[Hashable, int]) -> list[int]:
        keys = [
            (colours[wire], frozenset(colours[other] for other in others - {wire}))
            for wire, others in enumerate(self.neighbours)
        ]
        return [numbers.setdefault(key, len(numbers)) for key in keys]
