"""Carry a plan over to other QPUs."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._network.routes import Routes, find_routes
from qiskit_dqc._network.topology import Ends
from qiskit_dqc._placement.budgets import budgets_of, most_repeats
from qiskit_dqc._placement.lives import Lives
from qiskit_dqc._plan.builder import Builder
from qiskit_dqc._plan.model import Act, Homes, Plan, Step, Window
from qiskit_dqc._plan.relocate import relocate
from qiskit_dqc._program.model import Program

Moved = Mapping[int, int]
"""The new QPU of each old one, and `NOWHERE` for `NOWHERE`."""


def relabelled(plan: Plan, moved: Moved) -> Plan:
    """The same steps between other QPUs, which must have the links for them."""
    return Plan(
        _homes(plan.start, moved),
        [Step(act, subject, moved[qpu], moved[source]) for act, subject, qpu, source in plan.steps],
        _homes(plan.end, moved),
        {i: tuple(relabelled(each, moved) for each in plans) for i, plans in plan.bodies.items()},
        _windows(plan, moved),
    )


def rerouted(program: Program, plan: Plan, moved: Moved, routes: Routes) -> Plan:
    """The same runs and moves on other QPUs, each copy on the cheapest path with budget left."""
    ledger = _Ledger(routes, dict(budgets_of(routes.network)))
    return replace(_follow(program, plan, moved, ledger, 1), windows=_windows(plan, moved))


def routes_without(network: Network, closed: Collection[Ends]) -> Routes:
    links = topology_of(network).links.items()
    shut = [replace(link, max_pairs=0) if ends in closed else link for ends, link in links]
    return find_routes(Network(network.qpus, shut))


class _Ledger:
    """What is left of each budget."""

    def __init__(self, routes: Routes, left: dict[Ends, float]) -> None:
        self.left = left
        self._network = routes.network
        self._routes = {frozenset(ends for ends, pairs in left.items() if not pairs): routes}

    def routes(self, repeats: float) -> Routes:
        """The routes for a pair that is spent `repeats` times."""
        closed = frozenset(ends for ends, pairs in self.left.items() if pairs < repeats)
        if closed not in self._routes:
            self._routes[closed] = routes_without(self._network, closed)
        return self._routes[closed]


class _ThriftyBuilder(Builder):
    """A builder that goes around each link whose budget is spent."""

    def __init__(
        self, program: Program, start: Homes, order: Iterable[int], ledger: _Ledger, repeats: float
    ) -> None:
        super().__init__(program, ledger.routes(repeats), start, order)
        self._ledger, self._repeats = ledger, repeats

    def _copy_one_link(self, qubit: int, source: int, target: int, keep: Collection[int]) -> None:
        ends, left = (min(source, target), max(source, target)), self._ledger.left
        if ends in left and not self.holds(target, qubit):
            left[ends] -= self._repeats
            if left[ends] < self._repeats:
                self.routes = self._ledger.routes(self._repeats)
        super()._copy_one_link(qubit, source, target, keep)


def _follow(program: Program, plan: Plan, moved: Moved, ledger: _Ledger, repeats: float) -> Plan:
    order = [step.subject for step in plan.steps if step.act == Act.RUN]
    builder = _ThriftyBuilder(program, _homes(plan.start, moved), order, ledger, repeats)
    lives, bodies = Lives(program, plan), {}
    homes = dict(lives.first)
    for index, (act, subject, qpu, _) in enumerate(plan.steps):
        if act == Act.RUN and subject in plan.bodies:
            relocate(builder, _homes(plan.bodies[subject][0].start, moved))
            builder.run(subject)
            bodies[subject] = _follow_bodies(program, plan, subject, moved, ledger, repeats)
            builder.routes = ledger.routes(repeats)
        elif act == Act.RUN:
            builder.run(subject, moved[qpu])
        elif act == Act.RESTART:
            homes[subject] = lives.by_step[index]
            builder.move(subject, moved[qpu])
        elif act == Act.DROP:
            life = lives.by_step[index]
            if life is homes[subject]:
                homes[subject] = life.heir()
                builder.move(subject, moved[homes[subject].qpu])
            if life.survivors == [homes[subject]]:
                builder.drop_copies(subject)
            elif not life.is_relay and builder.has_copy_on(moved[qpu], subject):
                builder.drop(subject, moved[qpu])
    relocate(builder, _homes(plan.end, moved))
    return replace(builder.plan(), bodies=bodies)


def _follow_bodies(
    program: Program, plan: Plan, index: int, moved: Moved, ledger: _Ledger, repeats: float
) -> tuple[Plan, ...]:
    nest, before, after = program.nests[index], ledger.left, ledger.left
    inner = repeats * most_repeats(nest) if repeats and nest.repeats != 0 else 0
    plans = []
    for body, each in zip(nest.bodies, plan.bodies[index], strict=True):
        ledger.left = dict(before)
        plans.append(_follow(body, each, moved, ledger, inner))
        after = {ends: min(pairs, ledger.left[ends]) for ends, pairs in after.items()}
    ledger.left = after
    return tuple(plans)


def _homes(homes: Homes, moved: Moved) -> Homes:
    return tuple([moved[home] for home in homes])


def _windows(plan: Plan, moved: Moved) -> tuple[Window, ...]:
    # Windows with no move between them share one tuple, as they may be very many.
    windows: list[Window] = []
    for window in plan.windows:
        is_same = windows and not window.moves
        allocation = windows[-1].allocation if is_same else _homes(window.allocation, moved)
        windows.append(window._replace(allocation=allocation))
    return tuple(windows)
