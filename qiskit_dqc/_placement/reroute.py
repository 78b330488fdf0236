"""Rewrite a plan for other QPUs."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._network.routes import Routes, find_routes
from qiskit_dqc._network.topology import Ends
from qiskit_dqc._placement.budgets import budgets_of, most_repeats
from qiskit_dqc._placement.lifetimes import LifetimeTracker
from qiskit_dqc._plan.builder import Builder
from qiskit_dqc._plan.model import Act, Homes, Plan, Step, Window
from qiskit_dqc._plan.relocate import relocate
from qiskit_dqc._program.model import Program

NewQpus = Mapping[int, int]
"""The new QPU of each old one, and `NOWHERE` for `NOWHERE`."""


def relabelled(plan: Plan, new_qpus: NewQpus) -> Plan:
    """The same steps between other QPUs, which must have the links for them."""
    return Plan(
        _homes(plan.start, new_qpus),
        [
            Step(act, subject, new_qpus[qpu], new_qpus[source])
            for act, subject, qpu, source in plan.steps
        ],
        _homes(plan.end, new_qpus),
        {
            i: tuple(relabelled(each, new_qpus) for each in plans)
            for i, plans in plan.bodies.items()
        },
        _windows(plan, new_qpus),
    )


def rerouted(program: Program, plan: Plan, new_qpus: NewQpus, routes: Routes) -> Plan:
    """The same runs and moves on other QPUs, each copy on the cheapest path with budget left."""
    budgets = _RemainingBudgets(routes, dict(budgets_of(routes.network)))
    return replace(_rebuilt(program, plan, new_qpus, budgets, 1), windows=_windows(plan, new_qpus))


def routes_without(network: Network, closed: Collection[Ends]) -> Routes:
    links = topology_of(network).links.items()
    changed = [replace(link, max_pairs=0) if ends in closed else link for ends, link in links]
    return find_routes(Network(network.qpus, changed))


class _RemainingBudgets:
    """What is left of each link's budget, and the routes that avoid the spent links."""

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


class _BudgetedBuilder(Builder):
    """A builder that goes around each link whose budget is spent."""

    def __init__(
        self,
        program: Program,
        start: Homes,
        order: Iterable[int],
        budgets: _RemainingBudgets,
        repeats: float,
    ) -> None:
        super().__init__(program, budgets.routes(repeats), start, order)
        self._budgets, self._repeats = budgets, repeats

    def _copy_one_link(self, qubit: int, source: int, target: int, keep: Collection[int]) -> None:
        ends, left = (min(source, target), max(source, target)), self._budgets.left
        if ends in left and not self.holds(target, qubit):
            left[ends] -= self._repeats
            if left[ends] < self._repeats:
                self.routes = self._budgets.routes(self._repeats)
        super()._copy_one_link(qubit, source, target, keep)


def _rebuilt(
    program: Program, plan: Plan, new_qpus: NewQpus, budgets: _RemainingBudgets, repeats: float
) -> Plan:
    """Redo the runs and moves of a plan that runs `repeats` times. The builder adds the copies."""
    order = [step.subject for step in plan.steps if step.act == Act.RUN]
    builder = _BudgetedBuilder(program, _homes(plan.start, new_qpus), order, budgets, repeats)
    lifetimes, bodies = LifetimeTracker(program, plan), {}
    homes = dict(lifetimes.at_start)
    for index, (act, subject, qpu, _) in enumerate(plan.steps):
        if act == Act.RUN and subject in plan.bodies:
            relocate(builder, _homes(plan.bodies[subject][0].start, new_qpus))
            builder.run(subject)
            bodies[subject] = _rebuilt_bodies(program, plan, subject, new_qpus, budgets, repeats)
            builder.routes = budgets.routes(repeats)
        elif act == Act.RUN:
            builder.run(subject, new_qpus[qpu])
        elif act == Act.RESTART:
            homes[subject] = lifetimes.by_step[index]
            builder.move(subject, new_qpus[qpu])
        elif act == Act.DROP:
            lifetime = lifetimes.by_step[index]
            if lifetime is homes[subject]:
                homes[subject] = lifetime.surviving_replica()
                builder.move(subject, new_qpus[homes[subject].qpu])
            if lifetime.survivors == [homes[subject]]:
                builder.drop_copies(subject)
            elif not lifetime.is_relay and builder.has_copy_on(new_qpus[qpu], subject):
                builder.drop(subject, new_qpus[qpu])
    relocate(builder, _homes(plan.end, new_qpus))
    return replace(builder.plan(), bodies=bodies)


def _rebuilt_bodies(
    program: Program,
    plan: Plan,
    index: int,
    new_qpus: NewQpus,
    budgets: _RemainingBudgets,
    repeats: float,
) -> tuple[Plan, ...]:
    """Only one body runs, so each gets the same budgets, and the least that is left counts."""
    nest, before, after = program.nests[index], budgets.left, budgets.left
    inner = repeats * most_repeats(nest) if repeats and nest.repeats != 0 else 0
    plans = []
    for body, each in zip(nest.bodies, plan.bodies[index], strict=True):
        budgets.left = dict(before)
        plans.append(_rebuilt(body, each, new_qpus, budgets, inner))
        after = {ends: min(pairs, budgets.left[ends]) for ends, pairs in after.items()}
    budgets.left = after
    return tuple(plans)


def _homes(homes: Homes, new_qpus: NewQpus) -> Homes:
    return tuple([new_qpus[home] for home in homes])


def _windows(plan: Plan, new_qpus: NewQpus) -> tuple[Window, ...]:
    # Windows with no move between them share one tuple, as they may be very many.
    windows: list[Window] = []
    for window in plan.windows:
        is_same = windows and not window.moves
        allocation = windows[-1].allocation if is_same else _homes(window.allocation, new_qpus)
        windows.append(window._replace(allocation=allocation))
    return tuple(windows)
