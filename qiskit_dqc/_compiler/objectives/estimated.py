"""The objectives time and fidelity: challenge the output with the fewest pairs by other plans.

Only the estimate of a finished circuit decides, so neither objective ever loses to the default.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from statistics import fmean

from qiskit_dqc._compiler.attempts import (
    Emitted,
    Emitting,
    Placed,
    Placing,
    PlacingByQuality,
    Spreading,
)
from qiskit_dqc._compiler.objectives.pairs import FewestPairs, cost_of
from qiskit_dqc._compiler.objectives.rating import (
    Losses,
    Rating,
    can_be_timed,
    has_gate_durations,
    has_gate_errors,
    mean_gate_seconds,
    seconds_per_pair,
)
from qiskit_dqc._network.costs import CostModel
from qiskit_dqc._network.noise import has_decay
from qiskit_dqc._network.topology import Ends
from qiskit_dqc._placement.budgets import over_budget
from qiskit_dqc._planners.racks.tuning import ROOMS_FOR_TIME
from qiskit_dqc._scheduling.scheduler import schedule
from qiskit_dqc._scheduling.tuning import PAIR_PENALTIES, ROUND_TRIPS
from qiskit_dqc._support.wording import counted

_MOST_GROWTH = 0.2
"""The share of further pairs that a shorter time may cost, unless they avoid slow links."""
_QUICK_ROUND_TRIPS = (1, 6, 6, 30)
"""Of the scheduler, by level, to rank plans. More would seldom rank them otherwise."""
_THOROUGH_ROUND_TRIPS = (10, 60, 200, 1500)
"""For the winner. Where time is the aim, its last few percent are worth the work."""
_LONG_PROGRAM, _EXHAUSTIVE_LEVEL = 500, 3
"""From so many operations, and below that level, challengers start from the default plan with a
short search. Full searches would take as long as the default again, for about 1% of the rounds."""
_CLEAR_LEAD = 0.9
"""New gates that cost more than this share of the best plan gain little from a longer search."""
_MOST_QPUS_TRIED = 8
"""For a circuit that fits one QPU, since a mean error says little about a chip's best corner."""
_MOST_GATES_PER_PAIR = 1_000_000
"""Any larger number allows the same rebuilding."""


class _Estimated(FewestPairs, ABC):
    """What the two objectives share, which includes the plans for a short time."""

    _finalists: Sequence[Placed]
    _default: Emitted
    _best: Emitted
    """So far. A challenger is made only once those before it have been rated."""

    def output(self, finalists: Sequence[Placed]) -> Emitted | None:
        if (default := super().output(finalists)) is None:
            return None
        self._finalists, self._default, race = finalists, default, self.race
        rating = Rating(self.options.objective, self.job.subnetwork.whole, default.circuit)
        race.note(default, f"has {rating.in_words(rating.of_first)}")
        self._best, least = default, rating.of_first
        for [other] in race.outcomes(_distinct(self._challengers())):
            if (score := rating.of(other.circuit)) is None:
                race.drop(other, self._best, "it has an instruction with no figure")
                continue
            race.note(other, f"has {rating.in_words(score)}")
            is_better = self._rank(score, other) < self._rank(least, self._best)
            loser, is_tie = other, math.isclose(score, least)
            if is_better and score <= rating.of_first:
                self._best, least, loser = other, score, self._best
            race.drop(loser, self._best, "it is no better" if is_tie else "its estimate is worse")
        return self._best

    @abstractmethod
    def _challengers(self) -> Iterator[Emitting]: ...

    def _rank(self, score: float, emitted: Emitted) -> tuple[float, tuple[float, int]]:
        return score, emitted.plan.cost(self.job.costs)

    @cached_property
    def _losses(self) -> Losses:
        return Losses(self.job.network, self.job.circuit.num_qubits)

    @property
    def _is_long(self) -> bool:
        operations = self._finalists[-1].planned.task.program.operations
        return len(operations) >= _LONG_PROGRAM and self.options.level < _EXHAUSTIVE_LEVEL

    @property
    def _may_rebuild(self) -> bool:
        return self.options.rebuilds and self.options.planner.can_rebuild

    def _thoroughly(self, plans: Iterable[Placed]) -> Iterator[Emitting]:
        return (Emitting(each, _THOROUGH_ROUND_TRIPS[self.options.level]) for each in plans)

    def _plans_for_time(self, *, spreads: bool = True) -> list[list[Placed]]:
        """Those for the fastest links and QPUs, each with its versions spread over idle links."""
        job, network, race = self.job, self.job.network, self.race
        pairs = self._default.plan.pairs.total()
        if not pairs or not can_be_timed(network):
            return []
        pair_seconds = partial(seconds_per_pair, network)
        gate_seconds = [mean_gate_seconds(qpu) for qpu in network.qpus]
        per_pair = self.options.gates_per_pair
        if all(gate_seconds) and all(link.rate for link in network.links):
            per_pair = self._gates_per_pair(pair_seconds, gate_seconds)
        timed = _priced(job.costs, pair_seconds)
        on_fast_links = self._planned_for(timed, per_pair, "for the fastest links")
        if on_fast_links and len(set(timed.link_prices.values())) > 1:
            pairs = max(pairs, on_fast_links[0].plan.pairs.total())
        plans = self._allowed(self._finalists) + on_fast_links
        in_racks = self._planned_by_racks()
        most = max([pairs, *(each.plan.pairs.total() for each in in_racks)]) * (1 + _MOST_GROWTH)
        plans += in_racks
        # That plan leaves slots free already, and far better placed.
        for smaller in () if in_racks and self._is_long else _with_spare_slots(timed):
            plans += self._planned_with_less_room(
                smaller, on_fast_links or self._finalists, per_pair, most
            )
        if len(set(gate_seconds)) > 1 and job.start is None:
            per_qubit = [0.0] * len(gate_seconds)
            plans += race.run([PlacingByQuality(e, timed, gate_seconds, per_qubit) for e in plans])
        penalties = PAIR_PENALTIES if spreads and len(network.links) > 1 else ()
        versions = []
        for each in plans:
            if over_budget(job.costs, each.planned.task.program, each.plan):
                race.drop(each, self._default, "it is over a budget")
            elif each.plan.pairs.total() <= most:
                versions.append([each, *race.run(Spreading(each, most, p) for p in penalties)])
            else:
                race.drop(each, self._default, "it takes too many further pairs")
        return versions

    def _planned_by_racks(self) -> list[Placed]:
        """The quickest of those with more or less room in each rack."""
        if self.options.resynthesize and self._finalists[0].planned.has_new_gates:
            return []
        known = self._finalists[-1].planned
        plans = [e for room in ROOMS_FOR_TIME for e in self.by_racks(known, room, for_time=True)]
        placed = self.race.run(Placing(each, is_solved=False) for each in plans)
        return [self._quickest_of(placed)] if placed else []

    def _quickest_of(self, plans: Sequence[Placed]) -> Placed:
        if len(plans) == 1:
            return plans[0]
        network, round_trips = self.job.network, _QUICK_ROUND_TRIPS[self.options.level]
        seconds = {
            each: schedule(each.planned.task.program, network, each.plan, round_trips).seconds
            for each in plans
        }
        best = min(plans, key=seconds.__getitem__)
        for loser in (each for each in plans if each is not best):
            ratio = seconds[loser] / seconds[best] if seconds[best] else math.inf
            self.race.drop(loser, best, f"a quick schedule of it takes {ratio:.0%} of the time")
        return best

    def _planned_for(
        self, costs: CostModel, gates_per_pair: int | None, purpose: str
    ) -> list[Placed]:
        """The finalists in another cost model, or with another price for gates."""
        if costs.plans_alike(self.job.costs):
            if gates_per_pair == self.options.gates_per_pair or not self._may_rebuild:
                return []
            if self._is_long:
                return self._rebuilt_again(gates_per_pair)
        return self._allowed(self.placements(self.plans_for(costs, gates_per_pair, purpose)))

    def _planned_with_less_room(
        self,
        costs: CostModel,
        roomy: Sequence[Placed],
        gates_per_pair: int | None,
        most_pairs: float,
    ) -> list[Placed]:
        """For a long circuit on equal links, a short search from the plan with all the room."""
        purpose = f"with at most {counted(max(costs.comm), 'communication qubit')}"
        # Where copies are relayed, less room calls for quite another plan.
        if not (self._is_long and costs.is_uniform):
            return self._planned_for(costs, gates_per_pair, purpose)
        # One communication qubit leaves a search few choices, and new gates no room for copies.
        has_room = max(costs.comm) > 1
        known, level = roomy[-1].planned, min(self.options.level, 1 if has_room else 0)
        rebuilds = has_room and roomy[0].planned.rebuilt_stretches > 0
        if not rebuilds and roomy[-1].plan.pairs.total() > most_pairs:
            return []
        attempt = replace(known.attempt, costs=costs, most_comm=None, hint=known, purpose=purpose)
        plans = self.searched(replace(attempt, level=min(level, attempt.level)))
        plans += self.rebuilt(plans, gates_per_pair, level) if rebuilds else []
        return self._allowed(self.placements(self.finalists(plans)))

    def _rebuilt_again(self, gates_per_pair: int | None) -> list[Placed]:
        """With another price for gates. The shortest search must clearly lead to go on."""
        level, best, known = self.options.level, self._finalists[0], self._finalists[-1].planned
        # New gates that are fewer than the user's owe nothing to their price.
        if known.has_new_gates or best.two_qubit_gates < known.two_qubit_gates:
            return []
        is_laxer = (gates_per_pair or math.inf) > (self.options.gates_per_pair or math.inf)
        plans = self.rebuilt([known], gates_per_pair, 0 if is_laxer else level)
        if is_laxer and level and plans and cost_of(plans[0])[0] < _CLEAR_LEAD * cost_of(best)[0]:
            plans += self.rebuilt([known], gates_per_pair, level)
        return self.placements(self.finalists(plans))

    def _allowed(self, finalists: Sequence[Placed]) -> list[Placed]:
        """With new gates and without, unless the user has asked for new ones."""
        new = [each for each in finalists if each.planned.has_new_gates]
        kept = [each for each in finalists if not each.planned.has_new_gates]
        return new if new and self.options.resynthesize else new + kept[:1]

    def _gates_per_pair(
        self, per_pair: Callable[[Ends], float], per_gate: Sequence[float]
    ) -> int | None:
        """The local gates that cost as much as a pair of the default plan. `None` is any number."""
        links = self._finalists[0].plan.pairs
        gate = fmean([per_gate[end] for ends in links for end in ends] or [0])
        if self.options.gates_per_pair is None or not gate:
            return None
        return max(1, round(min(fmean(map(per_pair, links)) / gate, _MOST_GATES_PER_PAIR)))

    def _on_single_qpus(self) -> Iterator[Placed]:
        """The circuit on each other QPU that it fits, if their figures tell them apart."""
        job, qpus, losses = self.job, self.job.network.qpus, self._losses
        if job.start is not None:
            return
        large = [qpu for qpu, data in enumerate(job.costs.data) if data >= job.circuit.num_qubits]
        # The first of equal QPUs stands for all of them.
        fitting = list({replace(qpus[qpu], name=None): qpu for qpu in reversed(large)}.values())
        fitting.sort(key=lambda qpu: (losses.per_gate[qpu], losses.per_second[qpu], qpu))
        for qpu in fitting[:_MOST_QPUS_TRIED]:
            has_figures = qpus[qpu].calibration or qpus[qpu].t1 or qpus[qpu].t2
            if qpu not in self._default.plan.start and (has_figures or losses.differ):
                alone = job.costs.with_relays(set(range(len(qpus))) - {qpu})
                yield from self._planned_for(alone, None, f"on {job.costs.titles.qpu(qpu)}")


class ShortestTime(_Estimated):
    def _challengers(self) -> Iterator[Emitting]:
        yield from self._thoroughly(self._on_single_qpus())
        groups = self._plans_for_time()
        if groups and self._is_long and not has_gate_durations(self.job.network):
            # Where gates take no time, a schedule can rank all plans, and only one is emitted.
            groups = [list(chain.from_iterable(groups))]
        yield from self._thoroughly(map(self._quickest_of, groups))

    def _rank(self, score: float, emitted: Emitted) -> tuple[float, tuple[float, int]]:
        # Many plans take equally long, but for the rounding of their sums.
        return super()._rank(float(f"{score:.12g}"), emitted)


class BestFidelity(_Estimated):
    def _challengers(self) -> Iterator[Emitting]:
        """Those for time are among them, so that this objective never loses to that one."""
        network = self.job.subnetwork.whole
        yield from self._thoroughly(self._on_single_qpus())
        program = self._default.planned.task.program
        is_routed = any(qpu.coupling_map is not None for qpu in network.qpus)
        if has_decay(network) or has_gate_errors(network) or is_routed or program.nests:
            plans = self._plans_for_fidelity()
            yield from self._thoroughly([*map(self._quickest_of, self._plans_for_time()), *plans])
            # The plan's own order takes longer, but fewer pairs wait and fewer replicas shift.
            yield from (Emitting(each, None) for each in plans)
            if has_decay(network) and self._best.plan.pairs:
                yield replace(self._best.attempt, starts_late=True)
            return
        # Only pairs fail, so a plan shows its fidelity. Among equal links, a detour only loses.
        for_time = self._plans_for_time(spreads=not self._weighed.is_uniform)
        others = [*chain.from_iterable(for_time), *self._plans_for_fidelity()]
        within = [
            e for e in others if not over_budget(self.job.costs, e.planned.task.program, e.plan)
        ]
        best = min([self._default.placed, *within], key=lambda each: each.plan.cost(self._weighed))
        for loser in (each for each in others if each not in (best, *self._finalists)):
            reason = "its pairs lose no less" if loser in within else "it is over a budget"
            self.race.drop(loser, best, reason)
        if best is not self._default.placed:
            yield Emitting(best, ROUND_TRIPS[self.options.level])

    @cached_property
    def _weighed(self) -> CostModel:
        return _priced(self.job.costs, self._losses.per_pair)

    def _plans_for_fidelity(self) -> list[Placed]:
        losses, weighed = self._losses, self._weighed
        per_pair = self._gates_per_pair(losses.per_pair, losses.per_gate)
        plans = self._allowed(self._finalists) if self._default.plan.pairs else []
        if plans:
            plans += self._planned_for(weighed, per_pair, "for the least loss")
        if self.job.start is not None or not losses.differ:
            return plans
        if worst := self._worst_spare_qpus():
            plans += self._planned_for(weighed.with_relays(worst), per_pair, "on the best QPUs")
        return plans + self.race.run(map(self._on_better_qpus, plans or self._finalists[:1]))

    def _worst_spare_qpus(self) -> Sequence[int]:
        """The worst QPUs, as many as the circuit can do without."""
        losses, data = self._losses, self.job.costs.data
        ranked = sorted(range(len(data)), key=lambda p: (losses.per_gate[p], losses.per_second[p]))
        spare, worst = sum(data) - self.job.circuit.num_qubits, []
        while ranked and data[ranked[-1]] <= spare:
            worst.append(ranked.pop())
            spare -= data[worst[-1]]
        return worst

    def _on_better_qpus(self, placed: Placed) -> PlacingByQuality:
        losses = self._losses
        seconds = schedule(placed.planned.task.program, self.job.network, placed.plan, 0).seconds
        per_qubit = [
            measurement + decay * seconds
            for measurement, decay in zip(losses.per_measurement, losses.per_second, strict=True)
        ]
        return PlacingByQuality(placed, self._weighed, losses.per_gate, per_qubit)


def _distinct(attempts: Iterable[Emitting]) -> Iterator[Emitting]:
    """Other cost models often lead to the same plan, and one with no pair has just one order."""
    seen = []
    for attempt in attempts:
        plan, program = attempt.base.plan, attempt.base.planned.task.program
        is_scheduled = attempt.round_trips is not None or not plan.pairs
        if (key := (is_scheduled, attempt.starts_late, plan, program)) not in seen:
            seen.append(key)
            yield attempt


def _priced(costs: CostModel, weight_of: Callable[[Ends], float]) -> CostModel:
    """With other weights. That of a closed link is 0, so that it sets no scale for the prices."""
    is_open = {ends: costs.budgets.get(ends) != 0 for ends in costs.weights}
    return costs.with_weights({ends: weight_of(ends) if is_open[ends] else 0.0 for ends in is_open})


def _with_spare_slots(costs: CostModel) -> Iterator[CostModel]:
    """Smaller QPUs. The slots that their plans leave free let more pairs be made at once."""
    # A QPU needs a communication qubit for its links, and two qubits to relay.
    sizes = zip(costs.comm, costs.slots, strict=True)
    if (fewer := [comm - (comm > 1 and slots > 2) for comm, slots in sizes]) != costs.comm:
        yield costs.with_comm_qubits(fewer)
    if max(costs.comm) > 3:
        yield costs.with_comm_qubits([(comm + 1) // 2 for comm in costs.comm])
