"""Each method as a plain object, and the table of their names."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar

import rustworkx as rx

from qiskit_dqc._network import Network
from qiskit_dqc._network.racks import Racks
from qiskit_dqc._plan.finish import best_plan, plan_with_bodies
from qiskit_dqc._plan.model import Plan, Task
from qiskit_dqc._planners.fixed import plan_in_place
from qiskit_dqc._planners.qft.planner import plan_around_qfts
from qiskit_dqc._planners.qft.recognise import RecognisedQft, is_lone_qft, plan_canonically
from qiskit_dqc._planners.racks.tuning import Room
from qiskit_dqc._planners.states.gatherings import plan_around_gatherings
from qiskit_dqc._support.errors import InfeasibleError

MOST_QFTS = 4  # Scheduling more takes a search for each span between them, which is too slow.
LARGE_QFT = 1000  # A lone QFT with more rotations gains little from a long search.

PartitionFunction = Callable[[rx.PyGraph, Sequence[int]], Sequence[int]]
"""A user's partitioner: from a graph and the capacity of each part to the part of each node."""


class Method(ABC):
    """A method of distribution. It sees neither the circuit nor any pass.

    The compiler plans the bodies of control flow with it too, and places, checks and emits the
    plans.
    """

    name: str
    has_levels: ClassVar[bool] = False
    """Whether it reads `Task.level`."""
    only_cx: bool = False
    """Whether the circuit must be lowered to CX gates, none of them fused."""
    can_rebuild: ClassVar[bool] = False
    """Whether stretches may get new gates. The paper's methods keep the user's."""
    fallback: ClassVar[Method | None] = None
    """The planner to try when this one finds no room, even for the smallest operations."""

    @property
    def runs_users_code(self) -> bool:
        return False

    def on(self, network: Network) -> Method:
        """The method for tasks on this network. Only a user's planner gets to see it."""
        return self

    @abstractmethod
    def plan(self, task: Task) -> Plan:
        """Plan one program. If that is infeasible, the compiler asks again with smaller gates."""

    def plans(self, task: Task) -> list[Plan]:
        """Plans for a whole circuit with its bodies: the cheapest, and any worth placing too."""
        return [plan_with_bodies(task, self.plan)]


@dataclass(frozen=True)
class StaticPlanner(Method):
    """The paper's one partition for the whole circuit."""

    name = "static"
    only_cx = True

    partitioner: str | PartitionFunction = "kl"
    reuse_pairs: bool = True

    @property
    def runs_users_code(self) -> bool:
        return callable(self.partitioner)

    def plan(self, task: Task) -> Plan:
        # The partitioners load Numba and METIS, which Qiskit's import of the plugin must not.
        from qiskit_dqc._planners.window.planner import plan_static

        return plan_static(task, self.partitioner, self.reuse_pairs)


@dataclass(frozen=True)
class WindowPlanner(StaticPlanner):
    """The paper's partition for each window of CX gates."""

    name = "window"

    window: int | None = None

    def plan(self, task: Task) -> Plan:
        from qiskit_dqc._planners.window.planner import plan_windows

        return plan_windows(task, self.window, self.partitioner, self.reuse_pairs)


class _StaticFallback(StaticPlanner):
    """Among full relays only some starts work, and a partition may find one."""

    name = "static, as a fallback"

    def plan(self, task: Task) -> Plan:
        return replace(super().plan(task), windows=())


@dataclass(frozen=True)
class BeamPlanner(Method):
    """The default: a beam search, or the QFT schedules where they are cheaper."""

    name = "beam"
    has_levels = True
    can_rebuild = True
    fallback = _StaticFallback()

    def plan(self, task: Task) -> Plan:
        return self._plans(task)[0]

    def plans(self, task: Task) -> list[Plan]:
        return super().plans(task) if task.program.nests else self._plans(task)

    def _plans(self, task: Task) -> list[Plan]:
        return plan_canonically(task, _searched_and_scheduled)


class StatePlanner(BeamPlanner):
    """For the new gates of a state: the beam search, also with each qubit where they want it."""

    def _plans(self, task: Task) -> list[Plan]:
        plans = super()._plans(task)
        with suppress(InfeasibleError):
            if guided := plan_around_gatherings(task, _searched):
                return [best_plan(task, [guided, *plans])]
        return plans


class QftPlanner(BeamPlanner):
    """The paper's schedules for each QFT, and the beam search for the rest."""

    name = "qft"
    can_rebuild = False

    def _plans(self, task: Task) -> list[Plan]:
        return plan_canonically(task, _scheduled_or_searched)


@dataclass(frozen=True, eq=False)
class RackPlanner(Method):
    """For racks behind switches: the beam search between the racks, and then a plan for each."""

    name = "racks"
    has_levels = True

    racks: Racks
    room: Room
    for_time: bool

    def plan(self, task: Task) -> Plan:
        return self._plans(task)[0]

    def plans(self, task: Task) -> list[Plan]:
        return super().plans(task) if task.program.nests else self._plans(task)

    def _plans(self, task: Task) -> list[Plan]:
        from qiskit_dqc._planners.racks.planner import plan_by_racks

        between = BeamPlanner().plan
        return plan_by_racks(task, self.racks, self.room, between, for_time=self.for_time)


class SeamPlanner(Method):
    """For a code: where each qubit is at each of its gates, the same in every round."""

    name = "annealing the seams"
    has_levels = True

    def plan(self, task: Task) -> Plan:
        from qiskit_dqc._planners.seams.planner import plan_seams

        return plan_seams(task)


class OneQpuPlanner(Method):
    """What every method comes to when all qubits start on one QPU."""

    name = "one QPU"

    def plan(self, task: Task) -> Plan:
        assert task.start is not None
        return plan_in_place(task, task.start)


PLANNERS: dict[str, Method] = {
    planner.name: planner
    for planner in (BeamPlanner(), WindowPlanner(), StaticPlanner(), QftPlanner())
}


def _scheduled_or_searched(task: Task, qfts: list[RecognisedQft]) -> list[Plan]:
    return [plan_around_qfts(task, qfts, _searched) or _searched(task)]


def _searched_and_scheduled(task: Task, qfts: list[RecognisedQft]) -> list[Plan]:
    """The cheaper of the two. Where links differ, placement may turn that round, so both."""
    program = task.program
    scheduled = plan_around_qfts(task, qfts, _searched) if len(program.qfts) <= MOST_QFTS else None
    if scheduled is None:
        return [_searched(task)]
    if task.level > 1 and len(program.operations) > LARGE_QFT and is_lone_qft(program, qfts):
        task = replace(task, level=task.level - 1)
    try:
        searched = _searched(task)
    except InfeasibleError:
        return [scheduled]
    best = best_plan(task, [searched, scheduled])
    return [best] if task.costs.is_uniform else [best, scheduled if best is searched else searched]


def _searched(task: Task, span: range | None = None) -> Plan:
    # Numba takes long to import, and a lone QFT does without it.
    from qiskit_dqc._planners.beam.planner import plan_with_beam

    return plan_with_beam(task, span)
