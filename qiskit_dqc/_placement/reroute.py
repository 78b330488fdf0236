"""Rewrite a plan for other QPUs."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from operator import attrgetter

from qiskit_dqc._network.costs import CostModel
from qiskit_dqc._network.topology import Ends
from qiskit_dqc._placement.budgets import most_repeats
from qiskit_dqc._plan.builder import Builder
from qiskit_dqc._plan.model import NOWHERE, Act, Homes, Plan, Step, Window
from qiskit_dqc._plan.relocate import relocate
from qiskit_dqc._plan.replay import ReplicaTracker, keeps_function_inputs, needs_free_slot_on
from qiskit_dqc._program.model import Nest, Program
from qiskit_dqc._support.errors import InfeasibleError

NewQpus = Mapping[int, int]
"""The new QPU of each old one, and `NOWHERE` for `NOWHERE`."""


@dataclass(eq=False, slots=True)
class Lifetime:
    qpu: int
    source: Lifetime | None
    """The replica that it was copied from."""
    is_relay: bool
    """Whether it only passes the qubit on: it runs nothing, and never becomes the qubit's home."""
    last_step: float = math.inf
    survivors: list[Lifetime] = field(default_factory=list)
    """The qubit's other replicas when this one is dropped."""

    def surviving_replica(self) -> Lifetime:
        """The replica, other than a relay, that holds the qubit longest after this one."""
        survivor = max(self.survivors, key=attrgetter("last_step"))
        while survivor.is_relay:
            survivor = max(survivor.survivors, key=attrgetter("last_step"))
        return survivor


class LifetimeTracker(ReplicaTracker):
    """The lifetimes of all replicas of a plan, except those in its bodies."""

    def __init__(self, program: Program, plan: Plan) -> None:
        self.at_start: dict[int, Lifetime] = {}
        self.by_step: dict[int, Lifetime] = {}
        """The replica that each step makes or removes."""
        self.peak_slots = Counter(plan.start)
        """The most slots that the plan needs on each QPU."""
        self._copies: list[Lifetime] = []
        self._current: list[dict[int, Lifetime]] = [{} for _ in plan.start]
        self._just_dropped: set[int] = set()
        self._index = -1
        super().__init__(program, plan.start)
        for self._index, step in enumerate(plan.steps):
            act, subject, site, _ = step
            if act == Act.RUN:
                self._mark_new_homes()
                for qubit in program.operations[subject].qubits if site != NOWHERE else ():
                    self._current[qubit][site].is_relay = False
            else:
                for qpu in needs_free_slot_on(step):
                    if len(self.qubits_on[qpu]) >= self.peak_slots[qpu]:
                        self.peak_slots[qpu] = len(self.qubits_on[qpu]) + 1
            self.apply(step)
        self._mark_new_homes()

    def add(self, qubit: int, qpu: int, source: int) -> None:
        super().add(qubit, qpu, source)
        current = self._current[qubit]
        current[qpu] = lifetime = Lifetime(qpu, current.get(source), is_relay=source != NOWHERE)
        if self._index < 0:
            self.at_start[qubit] = lifetime
        else:
            self.by_step[self._index] = lifetime
        if lifetime.source:
            self._copies.append(lifetime)

    def remove(self, qubit: int, qpu: int) -> None:
        super().remove(qubit, qpu)
        lifetime = self.by_step[self._index] = self._current[qubit].pop(qpu)
        lifetime.last_step, lifetime.survivors = self._index, list(self._current[qubit].values())
        self._just_dropped.add(qubit)

    def transfers(self) -> list[Ends]:
        """The two QPUs of each copy, with a chain of relays taken as one copy."""
        found = []
        for copy in self._copies:
            origin = copy.source
            while origin and origin.is_relay and not copy.is_relay:
                origin = origin.source
            if origin and not copy.is_relay and origin.qpu != copy.qpu:
                found.append((min(origin.qpu, copy.qpu), max(origin.qpu, copy.qpu)))
        return found

    def _mark_new_homes(self) -> None:
        """A replica that is its qubit's only one when an operation runs is a home, not a relay."""
        while self._just_dropped:
            if (qubit := self._just_dropped.pop()) not in self.copied:
                for lifetime in self._current[qubit].values():
                    lifetime.is_relay = False


def relabelled(plan: Plan, new: NewQpus) -> Plan:
    """The same steps between other QPUs, which must have the links for them."""
    return Plan(
        _homes(plan.start, new),
        [Step(act, subject, new[qpu], new[source]) for act, subject, qpu, source in plan.steps],
        _homes(plan.end, new),
        {i: tuple(relabelled(each, new) for each in plans) for i, plans in plan.bodies.items()},
        _windows(plan, new),
    )


def rerouted(program: Program, plan: Plan, new: NewQpus, costs: CostModel) -> Plan:
    """The same runs and moves on other QPUs, each copy on the cheapest path with budget left."""
    return replace(_Rerouter(new, costs).rebuilt(program, plan, 1), windows=_windows(plan, new))


class _Rerouter:
    """Rebuilds a plan and its bodies, and goes around each link whose budget is spent."""

    def __init__(self, new: NewQpus, costs: CostModel) -> None:
        self._new, self._open = new, costs
        self._left: dict[Ends, float] = dict(costs.budgets)
        """What is left of each budget."""
        self._costs = {frozenset(ends for ends, pairs in self._left.items() if not pairs): costs}

    def rebuilt(self, program: Program, plan: Plan, repeats: float) -> Plan:
        """Redo the runs and moves of a plan that runs `repeats` times, with new copies."""

        def spend(ends: Ends) -> CostModel | None:
            if ends not in self._left:
                return None
            self._left[ends] -= repeats
            return self._costs_for(repeats) if self._left[ends] < repeats else None

        new, order = self._new, [step.subject for step in plan.steps if step.act == Act.RUN]
        builder = Builder(program, self._costs_for(repeats), _homes(plan.start, new), order, spend)
        lifetimes, bodies = LifetimeTracker(program, plan), {}
        homes = dict(lifetimes.at_start)
        for index, (act, subject, qpu, _) in enumerate(plan.steps):
            if act == Act.RUN and subject in plan.bodies:
                relocate(builder, _homes(plan.bodies[subject][0].start, new))
                builder.run(subject)
                nest = program.nests[subject]
                bodies[subject] = self._bodies(nest, plan.bodies[subject], repeats)
                builder.costs = self._costs_for(repeats)
            elif act == Act.RUN:
                builder.run(subject, new[qpu])
            elif act == Act.RESTART:
                homes[subject] = lifetimes.by_step[index]
                builder.move(subject, new[qpu])
            elif act == Act.DROP:
                dropped = lifetimes.by_step[index]
                if dropped is homes[subject]:
                    homes[subject] = dropped.surviving_replica()
                    builder.move(subject, new[homes[subject].qpu])
                if dropped.survivors == [homes[subject]]:
                    builder.drop_copies(subject)
                elif not dropped.is_relay and new[qpu] in builder.copies_of(subject):
                    builder.drop(subject, new[qpu])
        relocate(builder, _homes(plan.end, new))
        rebuilt = replace(builder.plan(), bodies=bodies)
        if not keeps_function_inputs(program, rebuilt):
            raise InfeasibleError("The new paths leave no room for the copies of a wide gate.")
        return rebuilt

    def _bodies(self, nest: Nest, plans: Iterable[Plan], repeats: float) -> tuple[Plan, ...]:
        """Only one body runs, so each gets the same budgets, and the least that is left counts."""
        before = after = self._left
        inner = repeats * most_repeats(nest) if repeats and nest.repeats != 0 else 0
        rebuilt = []
        for body, plan in zip(nest.bodies, plans, strict=True):
            self._left = dict(before)
            rebuilt.append(self.rebuilt(body, plan, inner))
            after = {ends: min(pairs, self._left[ends]) for ends, pairs in after.items()}
        self._left = after
        return tuple(rebuilt)

    def _costs_for(self, repeats: float) -> CostModel:
        """The cost model for a pair that is spent `repeats` times."""
        closed = frozenset(ends for ends, pairs in self._left.items() if pairs < repeats)
        if closed not in self._costs:
            self._costs[closed] = self._open.with_closed(closed)
        return self._costs[closed]


def _homes(homes: Homes, new: NewQpus) -> Homes:
    return tuple([new[home] for home in homes])


def _windows(plan: Plan, new: NewQpus) -> tuple[Window, ...]:
    # Windows with no move between them share one tuple, as they may be very many.
    windows: list[Window] = []
    for window in plan.windows:
        is_same = windows and not window.moves
        allocation = windows[-1].allocation if is_same else _homes(window.allocation, new)
        windows.append(window._replace(allocation=allocation))
    return tuple(windows)
