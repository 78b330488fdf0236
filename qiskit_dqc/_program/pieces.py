"""Lower a circuit again piece by piece, so that each piece can have a plan of its own."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from qiskit_dqc._program.axes import ActionTable, Z
from qiskit_dqc._program.blocks import Block
from qiskit_dqc._program.items import Item
from qiskit_dqc._program.lower import LoweredCircuit, lower_blocks, program_of
from qiskit_dqc._program.model import Kind
from qiskit_dqc._program.segments import ResidualBudget, Segments, SegmentStart
from qiskit_dqc._program.stretches.gates import Angle
from qiskit_dqc._program.stretches.recognise import Stretch, read_stretch


class PieceLowering:
    """Makes pieces from the blocks of `whole` or from new ones, and joins them."""

    def __init__(self, whole: LoweredCircuit) -> None:
        self._whole, self._table = whole, ActionTable()
        self._budget = ResidualBudget(0) if whole.limits.in_loop else ResidualBudget()
        self._identity = tuple(range(whole.program.num_qubits))

    def stretch_on(self, indices: Iterable[int], wires: Sequence[int]) -> Stretch:
        """Read some of the whole circuit's blocks, with each qubit `q` on `wires[q]`."""
        return read_stretch(self._blocks_on(indices, wires), len(wires), self._budget)

    def kept_piece(self, indices: Iterable[int], wires: Sequence[int]) -> LoweredCircuit:
        return self.piece(self._blocks_on(indices, wires))

    def piece(self, blocks: list[Block], trailing: Iterable[list[Item]] = ()) -> LoweredCircuit:
        whole, epilogue = self._whole, [item for gates in trailing for item in gates]
        return lower_blocks(
            whole.listing, blocks, epilogue, self._identity, whole.limits, self._table, self._budget
        )

    def joined(
        self, pieces: Sequence[LoweredCircuit], wires: Sequence[int], phase: Angle
    ) -> LoweredCircuit:
        """The pieces in a row, with `phase` added. They leave each qubit `q` on `wires[q]`.

        No segment spans two pieces, so their plans in a row are a plan for the result.
        """
        whole = self._whole
        blocks: list[Block] = []
        bodies = {}
        for piece in pieces:
            bodies.update({len(blocks) + index: each for index, each in piece.bodies.items()})
            blocks += piece.blocks
        segments, trailing = _joined_segments(pieces, len(wires))
        final_qubits = tuple(wires[qubit] for qubit in whole.program.final_qubits)
        return LoweredCircuit(
            program_of(blocks, segments, bodies, final_qubits, jumps=whole.program.jumps),
            replace(whole.listing, phase=whole.listing.phase + phase),
            blocks,
            segments,
            trailing + _items_on(whole.epilogue, wires),
            bodies,
            whole.limits,
        )

    def _blocks_on(self, indices: Iterable[int], wires: Sequence[int]) -> list[Block]:
        blocks = [self._whole.blocks[index] for index in indices]
        is_moved = tuple(wires) != self._identity
        # Whether a reset frees its slot depends on what follows it within the piece.
        return [
            Block(
                Kind.GATE if block.kind == Kind.RELEASE else block.kind,
                tuple([wires[qubit] for qubit in block.qubits]),
                _items_on(block.items, wires) if is_moved else block.items,
                [_items_on(gates, wires) if is_moved else gates for gates in block.gates_before],
                block.actions,
            )
            for block in blocks
        ]


def _items_on(items: Sequence[Item], wires: Sequence[int]) -> list[Item]:
    return [
        Item(item.instruction, tuple([wires[qubit] for qubit in item.qubits]), *item[2:])
        for item in items
    ]


def _joined_segments(
    pieces: Sequence[LoweredCircuit], num_qubits: int
) -> tuple[Segments, list[Item]]:
    """Number the segments by qubit again. Also return the one-qubit gates that follow them all."""
    joined = Segments([], [], [], [])
    shifts: list[list[int]] = [[] for _ in pieces]
    gates_after: list[dict[int, list[Item]]] = [{} for _ in pieces]
    for piece, by_qubit in zip(pieces, gates_after, strict=True):
        for item in piece.epilogue:
            by_qubit.setdefault(item.qubits[0], []).append(item)
    trailing: list[Item] = []
    for qubit in range(num_qubits):
        joined.first_segments.append(len(joined.starts))
        axis, waiting = Z, list[Item]()
        for piece, own_shifts, by_qubit in zip(pieces, shifts, gates_after, strict=True):
            first, stop = piece.segments.first_segments[qubit : qubit + 2]
            own_shifts.append(len(joined.starts) - first)
            if first < stop:
                start, *others = piece.segments.starts[first:stop]
                joined.starts.append(SegmentStart(axis, [*waiting, *start.gates], start.after))
                joined.starts.extend(others)
                axis, waiting = piece.segments.last_axes[qubit], []
            waiting += by_qubit.get(qubit, ())
        joined.last_axes.append(axis)
        trailing += waiting
    joined.first_segments.append(len(joined.starts))
    for piece, own_shifts in zip(pieces, shifts, strict=True):
        for block, operands in zip(piece.blocks, piece.segments.operands, strict=True):
            joined.operands.append(
                [
                    operand._replace(segment=operand.segment + own_shifts[qubit])
                    for qubit, operand in zip(block.qubits, operands, strict=True)
                ]
            )
    return joined, trailing
