"""Find the QFTs in a program."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import rustworkx as rx

from qiskit_dqc._program.model import Kind, Operation, Program


class Fourier(NamedTuple):
    """A QFT, its inverse or an approximation: one rotation between near enough Hadamard gates."""

    stretch: range
    qubits: list[int]
    """In the order of their Hadamard gates."""
    rotations: dict[tuple[int, int], int]
    """The operation between an earlier and a later qubit."""


def find_qfts(program: Program) -> list[Fourier]:
    """The library's QFTs, wherever they stand, or else a whole program of that shape."""
    named = [qft for stretch in program.qfts if (qft := _fourier(program, stretch))]
    if named:
        return named
    whole = _fourier(program, range(len(program.operations)))
    # A ladder of CX gates has the shape of a QFT that keeps only its largest rotations.
    return [whole] if whole and len(whole.rotations) >= len(whole.qubits) else []


def is_meeting(operation: Operation) -> bool:
    return len(operation.qubits) > 1 and operation.kind != Kind.BARRIER


def _fourier(program: Program, stretch: range) -> Fourier | None:
    meetings = [index for index in stretch if is_meeting(program.operations[index])]
    segments: dict[int, list[int]] = defaultdict(list)
    for index in meetings:
        operation = program.operations[index]
        if operation.diagonal != (True, True):
            return None
        for qubit, segment in zip(operation.qubits, operation.segments, strict=True):
            if segment not in segments[qubit]:
                segments[qubit].append(segment)
                if len(segments[qubit]) > 2:
                    return None
    rotations: dict[tuple[int, int], int] = {}
    undecided = []
    for index in meetings:
        operation = program.operations[index]
        # 1 after the qubit's Hadamard gate, -1 before it, and 0 if it is on one side only.
        a, b = (
            0 if len(segments[qubit]) == 1 else 2 * segments[qubit].index(segment) - 1
            for qubit, segment in zip(operation.qubits, operation.segments, strict=True)
        )
        if a == b != 0:
            return None
        earlier, later = operation.qubits[:: 1 if a >= b else -1]
        if a == b:
            undecided.append((earlier, later, index))
        else:
            rotations[earlier, later] = index
    # Only their other rotations tell the first qubit from the last.
    leaders = {earlier for earlier, _ in rotations}
    for one, other, index in undecided:
        rotations[(other, one) if other in leaders else (one, other)] = index
    qubits = _chain(rotations) if rotations and len(rotations) == len(meetings) else None
    if qubits is None:
        return None
    return Fourier(range(meetings[0], meetings[-1] + 1), qubits, rotations)


def _chain(rotations: dict[tuple[int, int], int]) -> list[int] | None:
    """The one order of the qubits in which each meets the next few, if there is one."""
    graph: rx.PyDiGraph = rx.PyDiGraph()
    graph.extend_from_edge_list(list(rotations))
    if not rx.is_directed_acyclic_graph(graph):
        return None
    members = {qubit for pair in rotations for qubit in pair}
    chain = [qubit for qubit in rx.topological_sort(graph) if qubit in members]
    place = {qubit: position for position, qubit in enumerate(chain)}
    reach = max(place[later] - place[earlier] for earlier, later in rotations)
    complete = sum(len(chain) - distance for distance in range(1, reach + 1))
    return chain if len(rotations) == complete else None
