"""Lower a circuit to a program for the planners, and keep its instructions for the emitter."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._circuits.aer_directives import is_subsystem_save
from qiskit_dqc._circuits.control_flow import LOOPS
from qiskit_dqc._program.axes import ActionTable
from qiskit_dqc._program.blocks import Block, group_blocks
from qiskit_dqc._program.controls.regions import with_regions
from qiskit_dqc._program.decoding import decoding_graph
from qiskit_dqc._program.items import Item, Listing, split_prologue
from qiskit_dqc._program.model import (
    FunctionSearch,
    Kind,
    LoweringLimits,
    Nest,
    Operation,
    Program,
    WideGates,
)
from qiskit_dqc._program.segments import ResidualBudget, Segments, find_segments, find_stages
from qiskit_dqc._program.stretches.recognise import layers_of
from qiskit_dqc._program.swaps import elide_swaps, swaps_as_cx
from qiskit_dqc._program.unroll import unroll


@dataclass(frozen=True)
class LoweredCircuit:
    """A program, with the user's instructions that the emitter writes for its operations."""

    program: Program
    listing: Listing
    blocks: list[Block]
    """One for each operation of the program."""
    segments: Segments
    epilogue: list[Item]
    """One-qubit gates, barriers and final measurements, which wait until all qubits are home."""
    bodies: dict[int, tuple[LoweredCircuit, ...]]
    limits: LoweringLimits

    @cached_property
    def layers(self) -> list[list[int]]:
        """The indices of the blocks in each stretch, and between two."""
        return layers_of(self.blocks)


def lower(
    circuit: QuantumCircuit, limits: LoweringLimits, *, restore_layout: bool = False
) -> LoweredCircuit:
    """Unroll, fuse, and find axes and segments."""
    table = ActionTable()
    listing = unroll(circuit, limits, table)
    if not listing.has_conditionals:
        limits = limits._replace(by_functions=WideGates.NONE)  # Later stages need not look for any.
    if limits.with_prologue:
        listing.prologue, listing.items = split_prologue(listing.items)
    final_qubits = tuple(range(circuit.num_qubits))
    # Where no qubit can move, only gates can undo a relabelling.
    if not limits.one_qpu and (limits.can_move or not restore_layout):
        listing.items, final_qubits = elide_swaps(listing.items, circuit.num_qubits)
    lowered = _lowered(listing, final_qubits, limits, table, ResidualBudget())
    if not limits.releases_all:
        return lowered
    return replace(lowered, program=replace(lowered.program, decoding=decoding_graph(listing)))


def _lowered(
    listing: Listing,
    final_qubits: tuple[int, ...],
    limits: LoweringLimits,
    table: ActionTable,
    budget: ResidualBudget,
) -> LoweredCircuit:
    items, epilogue = _split_epilogue(listing.items)
    if limits.only_cx or not limits.fits(2, 2):
        items = swaps_as_cx(items)
    if limits.by_functions:
        items = with_regions(
            items, has_stand_ins=limits.function_search is not FunctionSearch.UNPRICED
        )
    blocks, trailing = group_blocks(items, len(final_qubits), limits, table)
    epilogue = [item for gates in trailing for item in gates] + epilogue
    return lower_blocks(listing, blocks, epilogue, final_qubits, limits, table, budget)


def lower_blocks(
    listing: Listing,
    blocks: list[Block],
    epilogue: list[Item],
    final_qubits: tuple[int, ...],
    limits: LoweringLimits,
    table: ActionTable,
    budget: ResidualBudget,
) -> LoweredCircuit:
    """Find the releases and segments of the blocks, and lower the bodies of their control flow."""
    num_qubits = len(final_qubits)

    def lower_body(body: Listing, flow: Item, on: tuple[int, ...]) -> LoweredCircuit:
        """Lower a body on all qubits of the circuit: its plan may have to move any of them."""
        items = [item._replace(qubits=tuple(on[q] for q in item.qubits)) for item in body.items]
        in_loop = limits.in_loop or flow.instruction.name in LOOPS
        can_release = limits.can_release and limits.releases_all
        inner = limits._replace(can_release=can_release, in_loop=in_loop)
        own = ResidualBudget(0) if in_loop else budget
        return _lowered(replace(body, items=items), tuple(range(num_qubits)), inner, table, own)

    if limits.can_release and not limits.one_qpu:
        blocks = _with_releases(blocks, num_qubits, limits.releases_all)
    segments = find_segments(
        blocks,
        num_qubits,
        table,
        budget,
        limits.t_axes_only,
        shares_copies=not limits.keeps_distance,
    )
    bodies = {
        index: tuple(
            lower_body(body, block.items[0], block.qubits) for body in _bodies_of(block.items[0])
        )
        for index, block in enumerate(blocks)
        if block.kind == Kind.NESTED
    }
    program = program_of(blocks, segments, bodies, final_qubits, jumps=listing.jump is not None)
    return LoweredCircuit(program, listing, blocks, segments, epilogue, bodies, limits)


def program_of(
    blocks: list[Block],
    segments: Segments,
    bodies: dict[int, tuple[LoweredCircuit, ...]],
    final_qubits: tuple[int, ...],
    *,
    jumps: bool,
) -> Program:
    stages = find_stages(blocks, segments.operands)
    sizes = [0] * len(segments.starts)
    operations = []
    for block, operands, own_stages in zip(blocks, segments.operands, stages.by_block, strict=True):
        ids = tuple([operand.segment for operand in operands])
        diagonal = tuple([operand.is_diagonal for operand in operands])
        name = block.items[0].instruction.name
        operations.append(Operation(block.kind, name, block.qubits, ids, diagonal, own_stages))
        for segment in ids:
            sizes[segment] += 1
    return Program(
        len(final_qubits),
        operations,
        sizes,
        segments.first_segments,
        stages.sizes,
        stages.previous,
        final_qubits,
        nests={index: _nest(blocks[index].items[0], each) for index, each in bodies.items()},
        qfts=_qft_ranges(blocks),
        jumps=jumps,
    )


def _bodies_of(item: Item) -> tuple[Listing, ...]:
    """The bodies of a nested operation. Planners see a save as control flow that does nothing."""
    return item.bodies or (Listing(QuantumCircuit()),)


def _nest(item: Item, bodies: tuple[LoweredCircuit, ...]) -> Nest:
    repeats: int | None = 1
    if is_loop := item.instruction.name in LOOPS:
        values = item.instruction.operation.params[0]
        counted = item.instruction.name == "for_loop" and isinstance(values, range | tuple | list)
        repeats = len(values) if counted else None
    return Nest(tuple(body.program for body in bodies), is_loop, repeats)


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


def _with_releases(blocks: list[Block], num_qubits: int, releases_all: bool) -> list[Block]:
    """Mark each reset that a gate follows as freeing its slot, and run it as early as it can."""
    if releases_all:
        for block in blocks:
            if block.items[0].instruction.name == "reset":
                block.kind = Kind.RELEASE
        return blocks
    last = [-1] * num_qubits
    releases_after: dict[int, list[int]] = {}
    before_reset: dict[int, int] = {}
    for index, block in enumerate(blocks):
        is_reset = block.items[0].instruction.name == "reset"
        for q in block.qubits:
            previous, last[q] = last[q], index
            if is_reset:
                before_reset[index] = previous
            elif previous in before_reset and block.kind == Kind.GATE:
                blocks[previous].kind = Kind.RELEASE
                releases_after.setdefault(before_reset[previous], []).append(previous)
    order = [*releases_after.get(-1, ())]
    for index, block in enumerate(blocks):
        if block.kind != Kind.RELEASE:
            order += [index, *releases_after.get(index, ())]
    return [blocks[index] for index in order]


def _qft_ranges(blocks: list[Block]) -> tuple[range, ...]:
    spans: dict[int, range] = {}
    for index, block in enumerate(blocks):
        if qft := block.items[0].qft:
            spans[qft] = range(spans[qft].start if qft in spans else index, index + 1)
    return tuple(spans.values())
