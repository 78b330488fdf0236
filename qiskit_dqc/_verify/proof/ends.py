"""Guess which wires correspond at their ends, in circuits that prepare states by other gates.

Those gates give a wire other neighbours, so `wire_maps` is easily misled. A wrong guess only makes
the proof fail.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import permutations

from qiskit_dqc._verify.budgets import ErrorBudget
from qiskit_dqc._verify.proof.comparison import ComparisonSettings, _Comparison
from qiskit_dqc._verify.proof.lives import last_clbits, wire_maps
from qiskit_dqc._verify.proof.preparations import is_preparation
from qiskit_dqc._verify.reduction.blocks import Reduced
from qiskit_dqc._verify.reduction.ops import Discard, Flow


def end_maps(
    original: Reduced,
    distributed: Reduced,
    width: int,
    zero_start: bool,
    settings: ComparisonSettings,
) -> Iterator[dict[int, int]]:
    """The distributed circuit's wire for each of the original's, the likeliest guess first."""
    circuits = original, distributed
    if original.num_wires > width:
        lives = zip(*(_lives_of(each, width, zero_start) for each in circuits), strict=True)
        in_place = [pair for own, others in lives for pair in zip(own, others, strict=False)]
        inputs = [(wire, wire) for wire in range(width)]
        yield _by_last_partners(*circuits, [] if zero_start else inputs)
        yield _by_last_partners(*circuits, in_place)
        # Rebuilt gates may leave the inputs on other wires.
        own, others = (_images_of_inputs(each, width, settings) for each in circuits)
        alike = [(wire, others[image]) for image, wire in own.items() if image in others]
        yield _by_last_partners(*circuits, alike + inputs)
    yield from wire_maps(*circuits, width, at_start=False)


def _images_of_inputs(
    circuit: Reduced, width: int, given: ComparisonSettings
) -> dict[Hashable, int]:
    """Each wire, under the part of the inputs that the circuit's Clifford gate brings to it."""
    settings = replace(given, budget=ErrorBudget(0), from_start=False)
    size = circuit.num_wires
    comparison = _Comparison({wire: wire for wire in range(size)}, set(), settings, {})
    comparison.wind(circuit.ops)
    inputs = (1 << width) - 1
    rows = [pauli & (inputs | inputs << size) for pauli in comparison._stack.paulis]
    images = [(rows[wire], rows[size + wire]) for wire in range(size)]
    return {frozenset((x, z, x ^ z)): wire for wire, (x, z) in enumerate(images) if x or z}


def _lives_of(circuit: Reduced, width: int, zero_start: bool) -> list[list[int]]:
    """The wires on each input's track. A reset of a qubit that is still |0> ends none."""
    last, tracks = _last_uses(circuit), [[wire] for wire in range(width)]
    for wires in tracks:
        while wires[-1] in circuit.heirs:
            wires.append(circuit.heirs[wires[-1]])
    return [wires[zero_start and last[wires[0]] < 0 :] for wires in tracks]


def _by_last_partners(
    original: Reduced, distributed: Reduced, likely: Iterable[tuple[int, int]]
) -> dict[int, int]:
    """It goes back in time from the wires that are known, so it meets the first gates last."""
    circuits = original, distributed
    found = dict(zip(original.outputs, distributed.outputs, strict=True))
    taken = set(found.values())

    def match(wire: int, candidates: Iterable[int]) -> None:
        other = next((each for each in candidates if each not in taken), None)
        if wire not in found and other is not None:
            found[wire] = other
            taken.add(other)

    own, others = map(last_clbits, circuits)
    measured = {mark: wire for wire, mark in enumerate(others) if mark}
    for wire, mark in enumerate(own):
        match(wire, [measured[mark]] if mark in measured else [])
    for wire, other in likely:
        match(wire, [other])
    for with_flow in False, True:  # Control flow does not tell its wires apart.
        partners, other_partners = (_partners_from_end(each, with_flow) for each in circuits)
        queue = list(found)
        for wire in queue:
            for partner in partners[wire]:
                if partner not in found:
                    known = {found[each] for each in partners[partner] if each in found}
                    near = other_partners[found[wire]]
                    match(partner, (each for each in near if known <= other_partners[each].keys()))
                    queue += [partner] * (partner in found)
    left = [
        sorted(set(range(circuit.num_wires)) - done, key=_last_uses(circuit).__getitem__)
        for circuit, done in zip(circuits, (set(found), taken), strict=True)
    ]
    return found | dict(zip(*left, strict=True))


def _partners_from_end(circuit: Reduced, with_flow: bool) -> list[dict[int, None]]:
    partners: list[dict[int, None]] = [{} for _ in range(circuit.num_wires)]
    for op in reversed(circuit.ops):
        if not is_preparation(op) and (with_flow or not isinstance(op, Flow)):
            for wire, other in permutations(op.qubits, 2):
                partners[wire].setdefault(other)
    return partners


def _last_uses(circuit: Reduced) -> list[int]:
    last = [-1] * circuit.num_wires
    for index, op in enumerate(circuit.ops):
        for wire in () if isinstance(op, Discard) else op.qubits:
            last[wire] = index
    return last
