"""Rebuild the stretches of a planned circuit where that saves pairs, and plan the gaps again."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qiskit_dqc._plan.finish import PlanFunction, plan_with_bodies
from qiskit_dqc._plan.model import Act, Homes, Plan, Task
from qiskit_dqc._planners.rebuild import tuning
from qiskit_dqc._planners.rebuild.model import Baseline, StretchTask
from qiskit_dqc._program.lower import LoweredCircuit
from qiskit_dqc._program.model import Kind
from qiskit_dqc._program.pieces import PieceLowering
from qiskit_dqc._program.stretches.gates import Angle
from qiskit_dqc._program.stretches.recognise import clifford_share, layers_of
from qiskit_dqc._program.stretches.replace import replacement_for
from qiskit_dqc._support.errors import NoRoomError


class RebuiltCircuit(NamedTuple):
    lowered: LoweredCircuit
    plan: Plan
    stretches: int


@dataclass
class _Layer:
    """A stretch or what lies between two, with its share of the plan for the user's gates."""

    blocks: list[int]
    start: Homes
    """The homes when its first operation runs, or the last ones before that fit the data qubits."""
    is_local: bool
    """Whether it needs no pair, wherever the qubits are."""
    pairs: int = 0
    price: int = 0


def rebuilt_circuit(
    lowered: LoweredCircuit,
    task: Task,
    plan: Plan,
    planner: PlanFunction,
    gates_per_pair: int | None,
) -> RebuiltCircuit | None:
    """The circuit with each stretch rebuilt that then costs less than it does in `plan`."""
    if plan.pairs.total() < 2:
        return None
    layers = _layers_in(lowered, task, plan)
    chain = _Chain(lowered, task, plan.start, planner, gates_per_pair)
    least = min(tuning.LEAST_PAIRS, plan.pairs.total())
    promising = [number for number in range(0, len(layers), 2) if layers[number].pairs >= least]
    if gates_per_pair is not None:
        shares = {
            n: clifford_share([lowered.blocks[i] for i in layers[n].blocks]) for n in promising
        }
        promising = [
            number for number in promising if shares[number] >= tuning.LEAST_CLIFFORD_SHARE
        ]
    first_open = 0
    try:
        for number, following in zip(promising, [*promising[1:], len(layers)], strict=False):
            before, after = layers[first_open:number], layers[number + 1 : following]
            if chain.add_stretch(before, layers[number], after, is_last=following == len(layers)):
                first_open = number + 1
        return chain.finish(layers[first_open:]) if chain.stretches else None
    except NoRoomError:
        return None


def _layers_in(lowered: LoweredCircuit, task: Task, plan: Plan) -> list[_Layer]:
    """Each pair is put down to the layer of the next operation on several qubits."""
    blocks, price = lowered.blocks, task.routes.price
    joins = [len(block.qubits) > 1 and block.kind != Kind.BARRIER for block in blocks]
    layers = [_Layer(each, (), not any(joins[i] for i in each)) for each in layers_of(blocks)]
    layer_of = {index: layer for layer in layers for index in layer.blocks}
    holders = [[home] for home in plan.start]
    homes, pairs, spent = plan.start, 0, 0
    for act, subject, qpu, source in plan.steps:
        if act == Act.COPY:
            holders[subject].append(qpu)
            pairs, spent = pairs + 1, spent + int(price[source, qpu])
        elif act == Act.DROP:
            holders[subject].remove(qpu)
        elif act == Act.RESTART:
            holders[subject] = [qpu]
        elif joins[subject]:
            layer = layer_of[subject]
            layer.pairs, layer.price, pairs, spent = layer.pairs + pairs, layer.price + spent, 0, 0
            if not layer.start:
                now = tuple([held[0] for held in holders])
                if all(count <= task.routes.data[at] for at, count in Counter(now).items()):
                    homes = now
                layer.start = homes
    # What is left brings the qubits to their last homes.
    if last := next((layer for layer in reversed(layers) if not layer.is_local), None):
        last.pairs, last.price = last.pairs + pairs, last.price + spent
    return layers


class _Chain:
    """The pieces so far, each with its plan. A *gap* is all that lies between rebuilt stretches."""

    def __init__(
        self,
        lowered: LoweredCircuit,
        task: Task,
        start: Homes,
        planner: PlanFunction,
        gates_per_pair: int | None,
    ) -> None:
        self._task, self._planner, self._gates_per_pair = task, planner, gates_per_pair
        self._lowering, self._start = PieceLowering(lowered), start
        self._pieces: list[tuple[LoweredCircuit, Plan]] = []
        self._wires = tuple(range(len(start)))
        """The wire that each qubit of the user's program is on by now."""
        self._phase: Angle = 0.0
        self.stretches = 0

    def add_stretch(
        self, before: list[_Layer], layer: _Layer, after: list[_Layer], *, is_last: bool
    ) -> bool:
        """If rebuilding the layer pays, add the gap `before` it and the new gates."""
        # The search loads Numba.
        from qiskit_dqc._planners.rebuild.planner import rebuild

        task, follows_on = self._task, all(each.is_local for each in before)
        is_first = follows_on and not self._pieces
        start = self._homes() if follows_on else self._on_wires(layer.start)
        # A gap that needs pairs was planned for its own homes, so the stretch leads to them.
        handover = next((each.start for each in after if not each.is_local), None)

        def goal_from(homes: Homes) -> Homes | None:
            goal = handover or (
                task.goal_from(homes if is_first else self._start) if is_last else None
            )
            return goal and self._on_wires(goal)

        stretch = self._lowering.stretch_on(layer.blocks, self._wires)
        is_fixed = not is_first or task.start is not None
        rebuilt = rebuild(
            StretchTask(
                stretch.form, task.routes, start, task.level, task.seed, is_fixed, goal_from
            ),
            Baseline(layer.price, layer.pairs, stretch.two_qubit_gates, self._gates_per_pair),
        )
        if rebuilt is None:
            return False
        if is_first:
            self._start = rebuilt.plan.start
        self._add_gap(before, rebuilt.plan.start)
        new = replacement_for(stretch, rebuilt.gates)
        self._pieces.append((self._lowering.piece(new.blocks, new.trailing), rebuilt.plan))
        self._wires = tuple(rebuilt.gates.final_wires[wire] for wire in self._wires)
        self._phase, self.stretches = self._phase + new.phase, self.stretches + 1
        return True

    def finish(self, rest: list[_Layer]) -> RebuiltCircuit:
        goal = self._task.goal_from(self._start)
        self._add_gap(rest, goal and self._on_wires(goal))
        pieces, plans = zip(*self._pieces, strict=True)
        lowered = self._lowering.joined(pieces, self._wires, self._phase)
        return RebuiltCircuit(lowered, _joined(plans, pieces), self.stretches)

    def _add_gap(self, layers: list[_Layer], goal: Homes | None) -> None:
        indices = sorted(index for layer in layers for index in layer.blocks)
        piece = self._lowering.kept_piece(indices, self._wires)
        task = replace(
            self._task, program=piece.program, start=self._homes(), restore=False, goal=goal
        )
        self._pieces.append((piece, plan_with_bodies(task, self._planner)))

    def _homes(self) -> Homes:
        return self._pieces[-1][1].end if self._pieces else self._start

    def _on_wires(self, homes: Homes) -> Homes:
        by_wire = dict(zip(self._wires, homes, strict=True))
        return tuple(by_wire[wire] for wire in range(len(homes)))


def _joined(plans: Sequence[Plan], pieces: Sequence[LoweredCircuit]) -> Plan:
    whole, first = Plan(plans[0].start, [], plans[-1].end), 0
    for plan, piece in zip(plans, pieces, strict=True):
        whole.steps.extend(
            step._replace(subject=first + step.subject) if first and step.act == Act.RUN else step
            for step in plan.steps
        )
        whole.bodies.update({first + index: each for index, each in plan.bodies.items()})
        first += len(piece.blocks)
    return whole
