"""The resets that come before a qubit has met any other."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit_dqc._program.blocks import Block
from qiskit_dqc._program.model import Kind


def leading_resets(blocks: Sequence[Block]) -> set[int]:
    """Their indices. Such a qubit could as well have started on the QPU where it restarts."""
    found, has_met_another = set(), set[int]()
    for index, block in enumerate(blocks):
        if len(block.qubits) > 1 and block.kind != Kind.BARRIER:
            has_met_another.update(block.qubits)
        elif block.items[0].instruction.name == "reset" and block.qubits[0] not in has_met_another:
            found.add(index)
    return found


def releases_at_start(blocks: Sequence[Block]) -> bool:
    """Whether one of those resets frees its slot."""
    return any(blocks[index].kind == Kind.RELEASE for index in leading_resets(blocks))
