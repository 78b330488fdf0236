"""Group wide gates that may share copies into regions, and give a search stand-ins for those.

A gate's qubits on k QPUs cost k - 1 pairs. So do diagonal gates from one of those qubits to each
of the others, which one copy on each further QPU serves. Any planner can price these.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from qiskit.circuit import CircuitInstruction, Instruction
from qiskit.circuit.library import XGate

from qiskit_dqc._program.controls.reading import (
    Conditional,
    ConditionalGates,
    packed,
    read_conditionals,
    unpacked,
)
from qiskit_dqc._program.items import Item
from qiskit_dqc._program.model import Cube

FENCE = CircuitInstruction(Instruction("fence", 0, 0, []))
"""Ends the segments of its qubits, and does nothing."""
STAND_IN = CircuitInstruction(Instruction("stand_in", 0, 0, []))
"""A diagonal gate on two qubits."""
STAND_IN_FENCE = CircuitInstruction(Instruction("fence", 0, 0, []))
"""It follows the stand-ins of each gate, so that no copy serves those of two."""


_MOST_GATES_BETWEEN = 16
"""Of those on several qubits, between two wide gates. A search places many small gates better."""
_LEAST_SHARED = 2
"""A copy of fewer qubits is an ordinary one."""
_MOST_CONTROLS = 0.75
"""Two gates with this share of their controls in common are likely to share a copy."""


def is_conditional(item: Item) -> bool:
    instruction = item.instruction
    if not item.qubits or item.bodies or instruction.is_standard_gate():
        return False
    return isinstance(instruction.operation, ConditionalGates)


def with_regions(items: Sequence[Item], *, has_stand_ins: bool) -> list[Item]:
    """Write each region as a fence, its stand-ins, and then one item that holds its gates."""
    found: list[Item] = []
    position = 0
    while position < len(items):
        if not is_conditional(items[position]):
            found.append(items[position])
            position += 1
            continue
        before, gates, position = _region_at(items, position)
        if not gates:
            found += before
            continue
        # What is taken from before the region passes the items that are moved there.
        controls = _controls_of(gates).difference(*(item.qubits for item in before))
        leading = _further_terms(reversed(found), gates[0], controls)
        following = map(items.__getitem__, range(position, len(items)))
        trailing = _further_terms(following, gates[-1], controls)
        del found[len(found) - len(leading) :]
        position += len(trailing)
        gates = _merged(_without_flips([*leading[::-1], *gates, *trailing]))
        qubits = tuple(dict.fromkeys(qubit for gate in gates for qubit in gate.qubits))
        found += before
        if gates:
            found += [Item(FENCE, qubits), *_stand_ins(gates if has_stand_ins else ())]
            found.append(Item(packed("wide_gates", gates, qubits), qubits))
    return found


def _further_terms(
    items: Iterable[Item], end: Conditional, controls: set[int]
) -> list[Conditional]:
    """The small gates next to a region that belong to the XOR at its `end`, one for each item."""
    found: list[Conditional] = []
    count = 0
    for item in items:
        is_within = controls.issuperset(set(item.qubits) - {end.target})
        if not is_within or len(read := _as_small_gates(item) or []) != 1:
            break
        [gate] = read
        is_term = _can_merge(gate, end) and not _is_flip(gate)
        if not (is_term or _is_flip(gate)):
            break
        found.append(gate)
        count = len(found) if is_term else count
    return found[:count]


def _region_at(items: Sequence[Item], first: int) -> tuple[list[Item], list[Conditional], int]:
    """The items that can run before the region, its gates, and the position after it.

    It takes each next wide gate that shares controls with it, and the small gates up to that.
    """
    before: list[Item] = []
    gates = unpacked(items[first].instruction, items[first].qubits)
    touched, stop = set(items[first].qubits), first + 1
    # The controls that have kept their values, or have only been flipped.
    kept = _kept_controls(set(), gates)
    last_controls = _controls_of(gates)
    passed: list[Item] = []
    between: list[Conditional] = []
    small = 0
    for position in range(first + 1, len(items)):
        item = items[position]
        if len(kept) < _LEAST_SHARED or small > _MOST_GATES_BETWEEN:
            break
        if is_conditional(item):
            own = unpacked(item.instruction, item.qubits)
            # Small gates lose by being in a region, so with those between a gain must be likely.
            controls = _controls_of(own)
            sizes = len(controls), len(last_controls)
            least = _MOST_CONTROLS * max(sizes) if small else min(sizes) / 2
            if len(kept & controls) < max(_LEAST_SHARED, least):
                break
            last_controls = controls
            before, stop, small = before + passed, position + 1, 0
            gates += between + own
            passed, between, kept = [], [], _kept_controls(kept, own)
        elif touched.isdisjoint(item.qubits):
            passed.append(item)
            if item.bodies:
                break
            continue
        elif (read := _as_small_gates(item)) is not None:
            between += read
            small += len(item.qubits) > 1
            kept -= {gate.changed for gate in read if not _is_flip(gate)}
        else:
            break
        touched.update(item.qubits)
    return before, gates, stop


def _as_small_gates(item: Item) -> list[Conditional] | None:
    instruction = item.instruction
    if not instruction.is_standard_gate() or instruction.label is not None or item.qft:
        return None
    gates = read_conditionals(instruction.operation, item.qubits)
    # A global phase belongs to no qubit.
    return gates if gates and all(gate.qubits for gate in gates) else None


def _controls_of(gates: Iterable[Conditional]) -> set[int]:
    return {qubit for gate in gates for cube in gate.condition for qubit, _ in cube}


def _kept_controls(kept: set[int], gates: Sequence[Conditional]) -> set[int]:
    return (kept | _controls_of(gates)) - {gate.changed for gate in gates}


def _is_flip(gate: Conditional) -> bool:
    return gate.condition == ((),) and gate.gate.name == "x"


def _without_flips(gates: Iterable[Conditional]) -> Iterator[Conditional]:
    """Put off each plain X gate, and invert the controls that it passes."""
    flipped: set[int] = set()
    for gate in gates:
        if _is_flip(gate):
            flipped ^= set(gate.qubits)
            continue
        if gate.target in flipped and gate.gate.name != "x":
            flipped.remove(gate.target)
            yield Conditional(((),), gate.target, XGate())
        cubes = [tuple([(q, value != (q in flipped)) for q, value in c]) for c in gate.condition]
        yield gate._replace(condition=tuple(cubes))
    yield from (Conditional(((),), qubit, XGate()) for qubit in sorted(flipped))


def _can_merge(one: Conditional, other: Conditional) -> bool:
    name = one.gate.name
    return name in ("x", "z") and (name, one.target) == (other.gate.name, other.target)


def _merged(gates: Iterable[Conditional]) -> list[Conditional]:
    """X gates on one target, or Z gates, in a row act where an odd number of their cubes hold."""
    runs: list[tuple[Conditional, dict[frozenset[tuple[int, bool]], Cube]]] = []
    for gate in gates:
        if not (runs and _can_merge(runs[-1][0], gate)):
            runs.append((gate, {}))
        cubes = runs[-1][1]
        for cube in gate.condition:
            if cubes.pop(frozenset(cube), None) is None:
                cubes[frozenset(cube)] = cube
    return [gate._replace(condition=tuple(cubes.values())) for gate, cubes in runs if cubes]


def _stand_ins(gates: Iterable[Conditional]) -> Iterator[Item]:
    for hub, *others in _groups_to_join(gates):
        yield from (Item(STAND_IN, (hub, other)) for other in others)
        yield Item(STAND_IN_FENCE, (hub, *others))


def _groups_to_join(gates: Iterable[Conditional]) -> Iterator[list[int]]:
    """The qubits of each cube, where one qubit stands for all that it shares with the last."""
    last: dict[int, bool] = {}
    last_target = None
    for gate in gates:
        for cube in gate.condition:
            group = [qubit for qubit, _ in cube]
            target = [] if gate.target is None else [gate.target]
            shared = [qubit for qubit in group if qubit in last]
            if not target and set(cube) <= last.items():
                continue
            is_same_target = gate.target == last_target
            least = 1 if target and is_same_target else _LEAST_SHARED
            if len(shared) >= max(least, _MOST_CONTROLS * min(len(cube), len(last))):
                # Cubes that part at one qubit, as those of a comparison, pass on a value there.
                parting = [qubit for qubit, value in cube if last.get(qubit, value) != value]
                if last_target is None or (parting and is_same_target):
                    anchor = (parting or shared)[-1]
                else:
                    anchor = last_target
                group = [*(qubit for qubit in group if qubit not in last), anchor]
                target = [] if is_same_target else target
            if len(joined := list(dict.fromkeys(target + group[::-1]))) > 1:
                yield joined
            if len(cube) >= _LEAST_SHARED or len(gate.condition) > 1:
                last, last_target = dict(cube), gate.target
