"""Lower a circuit to a program for the planners, and a source for the emitter."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._circuits.aer_directives import is_subsystem_save
from qiskit_dqc._program.axes import ActionTable, Axis
from qiskit_dqc._program.blocks import Block, group
from qiskit_dqc._program.items import Item, Listing
from qiskit_dqc._program.model import Kind, LoweringLimits, Nest, Operation, Program
from qiskit_dqc._program.segments import Allowance, Opening, Operand, find_segments
from qiskit_dqc._program.stages import find_stages
from qiskit_dqc._program.swaps import elide_swaps, swaps_as_cx
from qiskit_dqc._program.unroll import is_loop, unroll


@dataclass(frozen=True)
class Source:
    """The user's instructions behind a program, by operation and by segment."""

    program: Program
    listing: Listing
    blocks: list[Block]
    operands: list[list[Operand]]
    openings: list[Opening]
    last_axes: list[Axis]
    epilogue: list[Item]
    """One-qubit gates, barriers and final measurements, which wait until all qubits are home."""
    bodies: dict[int, tuple[Source, ...]]


class _Context(NamedTuple):
    num_qubits: int
    room: LoweringLimits
    table: ActionTable
    allowance: Allowance


def lower(circuit: QuantumCircuit, room: LoweringLimits, *, restore_layout: bool = False) -> Source:
    """Unroll, fuse, and find axes and segments."""
    table = ActionTable()
    listing = unroll(circuit, room, table)
    final_qubits = tuple(range(circuit.num_qubits))
    # Where no qubit can move, only gates can undo a relabelling.
    if not room.one_qpu and (room.can_move or not restore_layout):
        listing.items, final_qubits = elide_swaps(listing.items, circuit.num_qubits)
    return lower_listing(listing, final_qubits, room, table)


def lower_listing(
    listing: Listing,
    final_qubits: tuple[int, ...],
    room: LoweringLimits,
    table: ActionTable | None = None,
) -> Source:
    """Lower items that are unrolled and relabelled already."""
    context = _Context(len(final_qubits), room, table or ActionTable(), Allowance())
    return _lowered(listing, final_qubits, context)


def _lowered(listing: Listing, final_qubits: tuple[int, ...], context: _Context) -> Source:
    num_qubits, room, table, allowance = context
    items, epilogue = _split_epilogue(listing.items)
    if room.only_cx or not room.fits(2, 2):
        items = swaps_as_cx(items)
    blocks, trailing = group(items, num_qubits, room, table)
    if room.can_release and not room.one_qpu:
        blocks = _with_releases(blocks, num_qubits)
    segments = find_segments(blocks, num_qubits, table, allowance)
    stages = find_stages(blocks, segments.operands)
    sizes = [0] * len(segments.openings)
    operations = []
    for block, operands, own_stages in zip(blocks, segments.operands, stages.by_block, strict=True):
        ids = tuple([operand.segment for operand in operands])
        diagonal = tuple([operand.is_diagonal for operand in operands])
        name = block.items[0].instruction.name
        operations.append(Operation(block.kind, name, block.qubits, ids, diagonal, own_stages))
        for segment in ids:
            sizes[segment] += 1
    bodies = {
        index: tuple(_body(body, block.qubits, context) for body in _bodies_of(block.items[0]))
        for index, block in enumerate(blocks)
        if block.kind == Kind.NESTED
    }
    program = Program(
        num_qubits,
        operations,
        sizes,
        segments.first_segments,
        stages.sizes,
        stages.previous,
        final_qubits,
        nests={index: _nest(blocks[index].items[0], each) for index, each in bodies.items()},
        qfts=_qft_ranges(blocks),
        jumps=listing.jump is not None,
    )
    epilogue = [item for gates in trailing for item in gates] + epilogue
    return Source(
        program,
        listing,
        blocks,
        segments.operands,
        segments.openings,
        segments.last_axes,
        epilogue,
        bodies,
    )


def _bodies_of(item: Item) -> tuple[Listing, ...]:
    """The bodies of a nested operation. Planners see a save as control flow that does nothing."""
    return item.bodies or (Listing(QuantumCircuit()),)


def _body(body: Listing, qubits: tuple[int, ...], context: _Context) -> Source:
    """Lower a body on all qubits of the circuit: its plan may have to move any of them."""
    items = [item._replace(qubits=tuple(qubits[q] for q in item.qubits)) for item in body.items]
    inner = context._replace(room=context.room._replace(can_release=False))
    return _lowered(replace(body, items=items), tuple(range(context.num_qubits)), inner)


def _nest(item: Item, bodies: tuple[Source, ...]) -> Nest:
    repeats: int | None = 1
    if is_loop(item):
        values = item.instruction.operation.params[0]
        counted = item.instruction.name == "for_loop" and isinstance(values, range | tuple | list)
        repeats = len(values) if counted else None
    return Nest(tuple(body.program for body in bodies), is_loop(item), repeats)


def _split_epilogue(items: list[Item]) -> tuple[list[Item], list[Item]]:
    """Set apart the end of each wire, so that final measurements stay final and change no plan."""
    busy_qubits: set[int] = set()
    busy_clbits: set[int] = set()
    main, epilogue = [], []
    for item in reversed(items):
        instruction = item.instruction
        if (
            busy_qubits.isdisjoint(item.qubits)
            and busy_clbits.isdisjoint(item.writes)
            and (
                instruction.name in ("measure", "barrier", "delay")
                or is_subsystem_save(instruction)
                or (len(item.qubits) == 1 and instruction.is_standard_gate())
            )
        ):
            epilogue.append(item)
        else:
            main.append(item)
            busy_qubits.update(item.qubits)
            busy_clbits.update(item.reads, item.writes)
    return main[::-1], epilogue[::-1]


def _with_releases(blocks: list[Block], num_qubits: int) -> list[Block]:
    """Mark the resets that free a slot, and run each as early as it can."""
    last = [-1] * num_qubits
    followers: dict[int, list[int]] = {}
    after: dict[int, int] = {}
    for index, block in enumerate(blocks):
        for q in block.qubits:
            previous = last[q]
            if previous in after and block.kind == Kind.GATE and not _is_reset(block):
                blocks[previous].kind = Kind.RELEASE
                followers.setdefault(after[previous], []).append(previous)
            if _is_reset(block):
                after[index] = previous
            last[q] = index
    order = [*followers.get(-1, ())]
    for index, block in enumerate(blocks):
        if block.kind != Kind.RELEASE:
            order += [index, *followers.get(index, ())]
    return [blocks[index] for index in order]


def _is_reset(block: Block) -> bool:
    return block.items[0].instruction.name == "reset"


def _qft_ranges(blocks: list[Block]) -> tuple[range, ...]:
    spans: dict[int, range] = {}
    for index, block in enumerate(blocks):
        if qft := block.items[0].qft:
            spans[qft] = range(spans[qft].start if qft in spans else index, index + 1)
    return tuple(spans.values())
