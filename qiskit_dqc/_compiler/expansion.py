"""Put the copies of functions in the place of the stand-ins that a plan was searched with."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise, permutations

from qiskit.circuit.library import ZGate

from qiskit_dqc._network.costs import CostModel
from qiskit_dqc._network.topology import ends_of
from qiskit_dqc._plan.finish import with_prompt_drops, without_idle_copies
from qiskit_dqc._plan.model import Act, Plan, Step
from qiskit_dqc._plan.replay import ReplicaTracker
from qiskit_dqc._planners.functions import Copy, Drop, Event, Use, plan_wide_gates
from qiskit_dqc._program.axes import KEEPS_NONE, KEEPS_Z, Z
from qiskit_dqc._program.blocks import Block
from qiskit_dqc._program.controls.reading import Conditional, packed, unpacked
from qiskit_dqc._program.controls.regions import (
    FENCE,
    STAND_IN,
    STAND_IN_FENCE,
    is_conditional,
)
from qiskit_dqc._program.items import Item
from qiskit_dqc._program.lower import LoweredCircuit, program_of
from qiskit_dqc._program.model import CONTROLLED, END_FUNCTION, FUNCTION, Kind
from qiskit_dqc._program.segments import Operand, Segments, SegmentStart
from qiskit_dqc._support.errors import InfeasibleError

_NO_GATES = SegmentStart(Z, (), Z)


def expanded(lowered: LoweredCircuit, plan: Plan, costs: CostModel) -> tuple[LoweredCircuit, Plan]:
    """Each region runs from the homes that the plan has there, on the slots that it leaves free."""
    names = (block.items[0].instruction for block in lowered.blocks)
    stand_ins = {
        index for index, each in enumerate(names) if each is STAND_IN or each is STAND_IN_FENCE
    }
    steps = [s for s in plan.steps if not (s.act == Act.RUN and s.subject in stand_ins)]
    plan = with_prompt_drops(lowered.program, replace(plan, steps=steps))
    steps = without_idle_copies(lowered.program, plan.steps)

    regions: dict[int, _Region] = {}
    replicas = ReplicaTracker(lowered.program, plan.start)
    for step in steps:
        if step.act == Act.RUN and is_conditional(item := lowered.blocks[step.subject].items[0]):
            regions[step.subject] = _planned_region(item, replicas, costs)
        replicas.apply(step)

    splice = _Splice(lowered)
    for index in range(len(lowered.blocks)):
        if index not in stand_ins:
            splice.add(index, regions.get(index))
    bodies, plans = {}, {}
    for index in sorted(lowered.bodies.keys() - regions.keys()):
        found = [
            expanded(*each, costs)
            for each in zip(lowered.bodies[index], plan.bodies[index], strict=True)
        ]
        bodies[splice.new_index[index]] = tuple(body for body, _ in found)
        plans[splice.new_index[index]] = tuple(inner for _, inner in found)
    return splice.lowered(bodies), replace(plan, steps=list(splice.steps(steps)), bodies=plans)


def _planned_region(item: Item, replicas: ReplicaTracker, costs: CostModel) -> _Region:
    """If the copies of other qubits leave no room, some are dropped before it and made again."""
    gates = unpacked(item.instruction, item.qubits)
    homes = {qubit: min(replicas.holders[qubit]) for qubit in item.qubits}
    room = [slots - len(replicas.qubits_on[qpu]) for qpu, slots in enumerate(costs.slots)]
    can_send = [free > 0 for free in room]
    remade: dict[int, Step] = {}
    while True:
        try:
            region = _Region(gates, plan_wide_gates(gates, homes, costs, room))
            break
        except InfeasibleError:
            copies = [
                Step(Act.COPY, qubit, qpu, source)
                for qubit in sorted(replicas.copied - remade.keys())
                for qpu, source in permutations(sorted(replicas.holders[qubit]), 2)
                if room[qpu] < 2 and can_send[source] and ends_of(qpu, source) in costs.link_prices
            ]
            if not copies:
                raise
            copy = min(copies, key=lambda each: (each.qpu not in homes.values(), room[each.qpu]))
            remade[copy.subject] = copy
            room[copy.qpu] += 1
    drops = [Step(Act.DROP, qubit, copy.qpu) for qubit, copy in remade.items()]
    region.steps = [*drops, *region.steps, *remade.values()]
    return region


class _Region:
    """The blocks and steps that run some wide gates. Its operations are numbered from 0."""

    def __init__(self, gates: Sequence[Conditional], events: Sequence[Event]) -> None:
        self.blocks: list[Block] = []
        self.steps: list[Step] = []
        self.functions: list[tuple[int, int]] = []
        self._begun: dict[Copy, int] = {}
        waiting: list[Conditional] = []
        for event, following in pairwise([*events, None]):
            if isinstance(event, Use):
                # Gates that run together can share the work on their common controls.
                waiting += [gates[event.gate]._replace(condition=(c,)) for c in event.condition]
                if not (isinstance(following, Use) and following.site == event.site):
                    self._run_gates(waiting, event.site)
                    waiting = []
            elif isinstance(event, Drop):
                self._drop(event.copy)
            elif event is not None:
                self._copy(event)

    def _run_gates(self, gates: Sequence[Conditional], site: int) -> None:
        qubits = tuple(dict.fromkeys(qubit for gate in gates for qubit in gate.qubits))
        item = Item(packed(CONTROLLED, gates, qubits), qubits)
        self._run(item, {gate.changed for gate in gates}, site)

    def _copy(self, copy: Copy) -> None:
        carrier, path = copy.carrier, copy.path
        if copy.function is not None:
            # It is noted as the phase that a drop must undo.
            phase = Conditional(copy.function, None, ZGate())
            qubits = tuple(dict.fromkeys([carrier, *phase.qubits]))
            self._begun[copy] = len(self.blocks)
            self._run(Item(packed(FUNCTION, [phase], qubits), qubits), {carrier}, path[0])
        for source, qpu in pairwise(path):
            self.steps.append(Step(Act.COPY, carrier, qpu, source))
            if source != path[0]:
                self.steps.append(Step(Act.DROP, carrier, source))

    def _drop(self, copy: Copy) -> None:
        self.steps.append(Step(Act.DROP, copy.carrier, copy.path[-1]))
        if (begun := self._begun.pop(copy, None)) is not None:
            self.functions.append((begun, len(self.blocks)))
            qubits = self.blocks[begun].qubits
            self._run(Item(packed(END_FUNCTION, [], qubits), qubits), {copy.carrier}, copy.path[0])

    def _run(self, item: Item, exclusive: set[int | None], site: int) -> None:
        actions = [KEEPS_NONE if qubit in exclusive else KEEPS_Z for qubit in item.qubits]
        self.steps.append(Step(Act.RUN, len(self.blocks), site))
        self.blocks.append(Block(Kind.GATE, item.qubits, [item], [()] * len(actions), actions))


class _Splice:
    """The old blocks with those of the regions. The old keep their segments, as the plan needs."""

    def __init__(self, old: LoweredCircuit) -> None:
        self._old = old
        self.new_index: dict[int, int] = {}
        self._blocks: list[Block] = []
        self._regions: dict[int, tuple[int, _Region]] = {}
        self._starts: list[list[SegmentStart]] = [[] for _ in range(old.program.num_qubits)]
        self._operands: list[list[Operand]] = []
        """Their segments are counted on each qubit."""
        self._old_segment = [-1] * old.program.num_qubits

    def add(self, index: int, region: _Region | None) -> None:
        block, segments = self._old.blocks[index], self._old.segments
        if region is not None:
            self._regions[index] = len(self._blocks), region
            self._add_region(region)
            block = replace(block, kind=Kind.BARRIER, items=[Item(FENCE, block.qubits)])
        operands = []
        for qubit, operand in zip(block.qubits, segments.operands[index], strict=True):
            if operand.segment != self._old_segment[qubit]:
                self._old_segment[qubit] = operand.segment
                self._starts[qubit].append(segments.starts[operand.segment])
            operands.append(operand._replace(segment=len(self._starts[qubit]) - 1))
        self.new_index[index] = len(self._blocks)
        self._blocks.append(block)
        self._operands.append(operands)

    def _add_region(self, region: _Region) -> None:
        was_diagonal: dict[int, bool] = {}
        for block in region.blocks:
            operands = []
            for qubit, action in zip(block.qubits, block.actions, strict=True):
                is_diagonal = action is KEEPS_Z
                if not (is_diagonal and was_diagonal.get(qubit)):
                    self._starts[qubit].append(_NO_GATES)
                was_diagonal[qubit] = is_diagonal
                operands.append(Operand(len(self._starts[qubit]) - 1, is_diagonal, Z, (), Z))
            self._blocks.append(block)
            self._operands.append(operands)

    def steps(self, old_steps: Sequence[Step]) -> Iterator[Step]:
        for step in old_steps:
            if step.act == Act.RUN and step.subject in self._regions:
                first, region = self._regions[step.subject]
                for own in region.steps:
                    yield own._replace(subject=first + own.subject) if own.act == Act.RUN else own
            yield (
                step._replace(subject=self.new_index[step.subject]) if step.act == Act.RUN else step
            )

    def lowered(self, bodies: dict[int, tuple[LoweredCircuit, ...]]) -> LoweredCircuit:
        old, firsts = self._old, list(accumulate(map(len, self._starts), initial=0))
        operands = [
            [
                operand._replace(segment=firsts[qubit] + operand.segment)
                for qubit, operand in zip(block.qubits, own, strict=True)
            ]
            for block, own in zip(self._blocks, self._operands, strict=True)
        ]
        starts = [start for own in self._starts for start in own]
        segments = Segments(operands, starts, firsts, old.segments.last_axes)
        program = program_of(
            self._blocks, segments, bodies, old.program.final_qubits, jumps=old.program.jumps
        )
        functions = tuple(
            (first + begin, first + end)
            for first, region in self._regions.values()
            for begin, end in region.functions
        )
        program = replace(program, functions=functions)
        return replace(old, program=program, blocks=self._blocks, segments=segments, bodies=bodies)
