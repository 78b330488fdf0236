"""Compare bodies of control flow that prepare a state. Their resets then end wires too."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from qiskit_dqc._verify.flat_ops import Reset
from qiskit_dqc._verify.proof.comparison import ComparisonSettings, WireMap, compare
from qiskit_dqc._verify.proof.preparations import is_preparation
from qiskit_dqc._verify.proof.states import compare_from_zero
from qiskit_dqc._verify.reduction.blocks import Reduced
from qiskit_dqc._verify.reduction.gates import SWAP
from qiskit_dqc._verify.reduction.ops import Discard, Flow, Run, Unexplained


def compare_with_states(
    original: Sequence[Any],
    distributed: Sequence[Any],
    starts: WireMap,
    ends: WireMap,
    settings: ComparisonSettings,
    loop_wires: WireMap,
) -> None:
    """As `compare`. No preparation can be moved before a jump, so the bodies are cut at those."""
    if not any(map(is_preparation, original)):
        compare(original, distributed, starts, ends, settings, loop_wires)
        return
    sections = _sections(original), _sections(distributed)
    if len(sections[0]) != len(sections[1]):
        raise Unexplained("does not jump as the original does")
    # The gates of a state may look like a swap, which is then made up for only at the end.
    own_wires, other_wires = (_before_last_swaps(ops) for ops in (original, distributed))
    prepared = {own_wires.get(wire, wire): other_wires.get(end, end) for wire, end in ends.items()}
    states_left = sum(map(is_preparation, original))
    for number, (own, others) in enumerate(zip(*sections, strict=True), 1):
        states_left -= sum(map(is_preparation, own))
        last = ends if number == len(sections[0]) else starts if states_left else prepared
        if number % 2:
            wanted = _as_circuit(own, starts, last)
            found = _as_circuit(others, starts.values(), last.values())
            compare_from_zero(wanted, found, len(starts), False, settings)
        else:
            compare(own, others, starts, last, settings, loop_wires)
        starts = last


def _before_last_swaps(ops: Sequence[Any]) -> dict[int, int]:
    """For each wire that they change, the one whose state it gets."""
    sources: dict[int, int] = {}
    for op in reversed(ops):
        if not (isinstance(op, Run) and op.gate.parts == ((SWAP, (0, 1)),)):
            break
        exchanged = dict(zip(op.qubits, op.qubits[::-1], strict=True))
        sources = exchanged | {wire: exchanged.get(each, each) for wire, each in sources.items()}
    return sources


def _sections(ops: Sequence[Any]) -> list[list[Any]]:
    """Every other one, from the second on, is an op that may jump."""
    sections: list[list[Any]] = [[]]
    for op in ops:
        if isinstance(op, Flow) and op.jumps_out:
            sections += [op], []
        else:
            sections[-1].append(op)
    return sections


def _as_circuit(ops: Sequence[Any], inputs: Iterable[int], outputs: Iterable[int]) -> Reduced:
    names = {wire: number for number, wire in enumerate(inputs)}
    written, heirs = list[Any](), dict[int, int]()
    for op in ops:
        if isinstance(op, Reset):
            old = names[op.qubits[0]]
            written.append(Discard((old,), op.place))
            names[op.qubits[0]] = heirs[old] = len(names) + len(heirs)
        else:
            written.append(_renamed(op, names))
    return Reduced(written, len(names) + len(heirs), [names[wire] for wire in outputs], heirs)


def _renamed(op: Any, names: Mapping[int, int]) -> Any:
    if isinstance(op, Flow):
        once = {id(body): body for body in op.bodies}
        for key, body in once.items():
            once[key] = body._replace(ops=[_renamed(each, names) for each in body.ops])
        op = op._replace(bodies=[once[id(body)] for body in op.bodies])
    return op._replace(qubits=tuple(names[wire] for wire in op.qubits))
