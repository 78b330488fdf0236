"""New trials: first guesses, and variations on the best findings so far."""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from qiskit_dqc._plan.model import Homes
from qiskit_dqc._planners.beam.lookahead import NO_GAP, Sight
from qiskit_dqc._planners.beam.order import order_for_homes, order_from_plan
from qiskit_dqc._planners.beam.starts import placed, tie_graph
from qiskit_dqc._planners.beam.sweep import Setting
from qiskit_dqc._planners.beam.trials import Bench, Finding, Order, Trial
from qiskit_dqc._planners.blocks import chain_of, even_sizes, in_blocks
from qiskit_dqc._planners.capacity import pack, packed_start, start_capacities
from qiskit_dqc._planners.partition.graph import Assignment, clusters_of
from qiskit_dqc._planners.partition.metis import metis_parts

_Option = TypeVar("_Option")
_SHORT_GAP = 8


class Proposer:
    def __init__(self, bench: Bench, stretch: range, seed: int) -> None:
        self.bench, self.task, self.stretch = bench, bench.task, stretch
        self.size = self.task.program.num_qubits
        self.written = Order(np.arange(stretch.start, stretch.stop))
        self.random = random.Random(seed)
        self.fixed_start, self.capacities = self.task.start, None
        if self.fixed_start is None:
            self.capacities = start_capacities(self.task.routes, self.size)
            if self.capacities is None:
                program, routes = self.task.program, self.task.routes
                self.fixed_start = packed_start(program, routes, self.task.restore)
        self._orders: dict[tuple[Homes, bool], Order] = {}

    def first_guesses(self, width: int) -> Iterator[Trial]:
        """The written order, from METIS and from blocks of neighbouring qubits."""
        if self.fixed_start is not None:
            starts = [self.fixed_start]
        else:
            starts = [self._blocks(even=False), self._partition(self.written, _SHORT_GAP, None)]
            starts += self._whole_clusters()
        for start in dict.fromkeys(starts):
            yield Trial(self.written, start, Sight(0, _SHORT_GAP), Setting(width, 0.7))

    def first_variations(self, best: Finding) -> Iterator[Trial]:
        yield replace(
            best.trial, order=self.order_for(best.trial.start, True), sight=Sight(0, NO_GAP)
        )
        if self.fixed_start is None:
            yield replace(best.trial, start=best.outcome.end, rewinds=True)

    def second_guesses(self, width: int, reorders: bool) -> Iterator[Trial]:
        """Other starts, each also in an order made for it if that has helped."""
        if self.fixed_start is not None:
            starts = [self.fixed_start]
        else:
            starts = [
                self._blocks(even=False),
                self._blocks(even=True),
                self._blocks(even=False, from_last=True),
                self._partition(self.written, _SHORT_GAP, None),
                self._partition(self.written, NO_GAP, None),
                self._partition(self.written, _SHORT_GAP, self.size),
                *self._spread_out(),
            ]
        for number, start in enumerate(dict.fromkeys(starts)):
            sight = Sight(4 * self.size, _SHORT_GAP)
            yield Trial(self.written, start, sight, Setting(width, 0.5))
            if reorders:
                order = self.order_for(start, number % 3 != 1)
                yield Trial(order, start, Sight(0, NO_GAP), Setting(width, 0.3))

    def variation(self, findings: Sequence[Finding], width: int) -> Trial:
        """Change one or two things about a good finding. `findings` has the best first."""
        parent = findings[int(min(len(findings), 6) * self.random.random() ** 2)]
        trial = replace(parent.trial, setting=parent.trial.setting._replace(width=width))
        kind = self.random.random()
        if kind < 0.15:
            return self._retuned(replace(trial, order=self._order_from(parent)), 0.3)
        if kind < 0.22:
            homes = self._pick([parent.trial.start, parent.outcome.end])
            order = self.order_for(homes, self.random.random() < 0.5)
            return self._retuned(replace(trial, order=order), 0.3)
        if kind < 0.4 or self.fixed_start is not None:
            return self._retuned(trial, 1.0)
        if kind < 0.7:
            return self._retuned(replace(trial, start=parent.outcome.end, rewinds=True), 0.5)
        if kind < 0.8:
            return self._retuned(replace(trial, start=self._shaken(trial.start)), 0.2)
        trial = self._retuned(trial, 0.5)
        half_life = self._pick([None, None, self.size, len(self.stretch) // 4 + 1])
        rewinds = self.random.random() < 0.5
        start = self._partition(trial.order, trial.sight.gap, half_life, backward=rewinds)
        return replace(trial, start=start, rewinds=rewinds)

    def refinements(self, findings: Sequence[Finding], width: int) -> Iterator[Trial]:
        """The best finding again with a wider beam: reordered, and from a rewound start."""
        best = findings[0]
        trial = replace(best.trial, setting=best.trial.setting._replace(width=width))
        yield self._retuned(replace(trial, order=self._order_from(best)), 0.0)
        if self.fixed_start is None and self.random.random() < 0.5:
            trial = replace(trial, start=best.outcome.end, rewinds=True)
        yield self._retuned(trial, 0.3)

    def _pick(self, options: Sequence[_Option]) -> _Option:
        # Only `random()` is promised to give the same numbers in every Python version.
        return options[int(len(options) * self.random.random())]

    def _retuned(self, trial: Trial, chance: float) -> Trial:
        if self.random.random() >= chance:
            return trial
        horizon = self._pick(
            [0, 0, 0, self.size // 2 + 1, 2 * self.size, 4 * self.size, 8 * self.size]
        )
        gap = self._pick([trial.sight.gap, _SHORT_GAP, NO_GAP])
        alpha = self._pick([0.15, 0.3, 0.5, 0.8] if horizon else [0.4, 0.6, 0.8, 1.0])
        credit = self._pick([0.0, 1.0, 1.0])
        return replace(
            trial, sight=Sight(horizon, gap), setting=Setting(trial.setting.width, alpha, credit)
        )

    def order_for(self, homes: Homes, one_way: bool) -> Order:
        if (homes, one_way) not in self._orders:
            order = order_for_homes(self.task.program, self.stretch, homes, one_way)
            self._orders[homes, one_way] = Order(order)
        return self._orders[homes, one_way]

    def _order_from(self, finding: Finding) -> Order:
        steps = self.bench.steps(finding)
        return Order(order_from_plan(self.task.program, self.stretch, finding.trial.start, steps))

    def _blocks(self, *, even: bool, from_last: bool = False) -> Homes:
        assert self.capacities is not None
        sizes = even_sizes(self.capacities, self.size) if even else self.capacities
        qubits = np.arange(self.size)[:: -1 if from_last else 1]
        return in_blocks(qubits, sizes, chain_of(self.task.routes, self.capacities))

    def _spread_out(self) -> list[Homes]:
        """A start on all QPUs, if the others leave some empty: spare room can save evictions."""
        routes = self.task.routes
        if self.capacities == routes.data or len(routes.components) > 1:
            return []
        sizes = even_sizes(routes.data, self.size)
        return [in_blocks(range(self.size), sizes, chain_of(routes, sizes))]

    def _whole_clusters(self) -> list[Homes]:
        """A start that splits no group of interacting qubits, if there is one."""
        clusters = clusters_of(tie_graph(self.bench.timeline(self.written, False, None), 0))
        qpus = pack([len(cluster) for cluster in clusters], self.task.routes.data)
        if qpus is None or len(self.task.routes.components) > 1:
            return []
        homes = {
            qubit: qpu for cluster, qpu in zip(clusters, qpus, strict=True) for qubit in cluster
        }
        return [tuple(homes[qubit] for qubit in range(self.size))]

    def _partition(
        self, order: Order, gap: int, half_life: int | None, *, backward: bool = False
    ) -> Homes:
        assert self.capacities is not None
        graph = tie_graph(self.bench.timeline(order, backward, None), gap, half_life)
        assignment = Assignment(
            graph,
            metis_parts(graph, self.capacities, int(self.random.random() * 2**30)),
            np.sign(self.task.routes.price),
        )
        assignment.fill_spare_room(self.capacities)
        parts = assignment.parts
        return placed(graph, parts, self.task.routes)

    def _shaken(self, start: Homes) -> Homes:
        """Exchange two qubits, or move one to a spare data qubit, once or twice."""
        routes, homes = self.task.routes, list(start)
        for _ in range(self._pick([1, 1, 2])):
            qubit = self._pick(range(self.size))
            component = next(each for each in routes.components if homes[qubit] in each)
            qpu = self._pick([p for p in component if p != homes[qubit]] or component)
            held = [other for other, home in enumerate(homes) if home == qpu]
            if held and (len(held) >= routes.data[qpu] or self.random.random() < 0.5):
                homes[self._pick(held)] = homes[qubit]
            elif len(held) >= routes.data[qpu]:
                continue
            homes[qubit] = qpu
        return tuple(homes)
