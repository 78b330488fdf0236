"""Cut each wire into stages, which say what an operation must wait for."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from qiskit_dqc._program.blocks import Block
from qiskit_dqc._program.model import Kind
from qiskit_dqc._program.segments import Operand


class Stages(NamedTuple):
    by_block: list[tuple[int, ...]]
    sizes: list[int]
    previous: list[int]


def find_stages(blocks: list[Block], operands: list[list[Operand]]) -> Stages:
    """On a qubit, a stage ends with its segment or at a barrier. On a clbit, reads share one."""
    stages = Stages([], [], [])
    latest: dict[Hashable, tuple[int, int | None]] = {}

    def join(wire: Hashable, key: int | None) -> int:
        """Join the wire's latest stage if it has this key, else start one. `None` never joins."""
        stage, latest_key = latest.get(wire, (-1, None))
        if key is None or key != latest_key:
            stages.previous.append(stage)
            stages.sizes.append(0)
            stage = len(stages.sizes) - 1
            latest[wire] = stage, key
        stages.sizes[stage] += 1
        return stage

    for block, own_operands in zip(blocks, operands, strict=True):
        commutes = block.kind != Kind.BARRIER
        own = [
            join(q, operand.segment if commutes else None)
            for q, operand in zip(block.qubits, own_operands, strict=True)
        ]
        item = block.items[0]
        if item.reads or item.writes:
            own += [join(("clbit", wire), 0) for wire in item.reads]
            own += [join(("clbit", wire), None) for wire in item.writes]
        stages.by_block.append(tuple(own))
    return stages
