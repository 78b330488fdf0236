"""The default objective: the least summed weight of pairs. The other two build on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from qiskit_dqc._circuits.annotations import has_detectors
from qiskit_dqc._compiler.attempts import (
    Emitted,
    Emitting,
    Job,
    Placed,
    Placing,
    Planned,
    Planning,
    Rebuilding,
)
from qiskit_dqc._compiler.race import Race
from qiskit_dqc._compiler.rebuilding import is_one_long_stretch
from qiskit_dqc._compiler.states import has_wide_state, quick_plan_by_rank
from qiskit_dqc._compiler.term_order import term_orders_for
from qiskit_dqc._network.costs import CostModel
from qiskit_dqc._placement.budgets import pairs_per_run
from qiskit_dqc._plan.model import Homes, Plan
from qiskit_dqc._planners.methods import BeamPlanner, RackPlanner, SeamPlanner
from qiskit_dqc._planners.racks.tuning import ROOM_FOR_PAIRS, Room
from qiskit_dqc._planners.rebuild import tuning
from qiskit_dqc._program.items import has_prologue
from qiskit_dqc._program.model import FunctionSearch, WideGates
from qiskit_dqc._program.savings import without_small_rotations
from qiskit_dqc._scheduling.tuning import ROUND_TRIPS

_Outcome = Planned | Placed | Emitted
_Ranked = TypeVar("_Ranked", Planned, Placed)
_STATE_LEAD = 0.25
"""A full search for the gates of a state saves up to about half the pairs of a short one."""
_SHORT = 5000
"""CX gates in a definition. A longer one takes seconds to plan, and is far behind ours."""
_NARROW_COMM, _LEAST_NARROWED_LEVEL = 2, 2
"""From this level, QPUs with more communication qubits are also searched as if they had two."""
_LEAST_CONTROLS_FOR_TIES = 5
"""From so many controls, ancillas save most local gates, so copies of functions win a tie."""


def cost_of(outcome: _Outcome) -> tuple[float, int]:
    """In the cost model that it was planned for."""
    return outcome.plan.cost(outcome.planned.task.costs)


class FewestPairs:
    """Each stage returns its finalists, the best first, and none if all its attempts fail."""

    def __init__(self, job: Job, race: Race) -> None:
        self.job, self.options, self.race = job, job.options, race

    def plans(self) -> list[Planned]:
        return self.plans_for(self.job.costs, self.options.gates_per_pair)

    def plans_for(
        self, costs: CostModel, gates_per_pair: int | None, purpose: str = ""
    ) -> list[Planned]:
        """In each form of the circuit that the options allow."""
        job = self.job
        first = replace(job.first_attempt(costs), purpose=purpose)
        seams = self._with_seams(first)
        # The beam search sees neither what a loop's body costs, nor where errors line up.
        is_code = seams and (seams[0].task.program.decoding or _has_loop(seams[0]))
        if is_code and self.options.preserve_distance:
            return seams
        if plans := self._early_state(first, gates_per_pair):
            return self.finalists(plans + seams)
        plans = self._early_winner(first, gates_per_pair)
        plans = plans or self._in_each_form(first, gates_per_pair)
        if not plans or min(plans, key=cost_of).plan.pairs:
            plans += self._as_written(first, gates_per_pair)
        if plans and self.options.reorder_terms:
            best = min(plans, key=cost_of)
            may_gain = best.attempt.method.can_rebuild and best.plan.pairs
            if may_gain and (orders := term_orders_for(job.circuit, best.task, best.plan.start)):
                reordered = replace(job.first_attempt(costs, orders), purpose=purpose)
                plans += self._in_each_form(reordered, gates_per_pair)
        plans += self._by_rank(first, plans, gates_per_pair)
        if plans and costs is job.costs and not costs.is_uniform:
            plans += self.by_racks(min(plans, key=cost_of), ROOM_FOR_PAIRS, for_time=False)
        if seams and plans and _has_loop(seams[0]):
            return self._cheaper_in_a_run(self.finalists(plans), seams)
        return self.finalists(plans + seams)

    def placements(self, plans: Sequence[Planned], *, solves: bool | None = None) -> list[Placed]:
        """By default the integer program runs where there are pairs, and links differ."""

        def can_gain(planned: Planned) -> bool:
            costs = planned.task.costs
            return bool(planned.plan.pairs and (costs.budgets or not costs.is_uniform))

        attempts = (Placing(each, can_gain(each) if solves is None else solves) for each in plans)
        return self.finalists(self.race.run(attempts))

    def output(self, finalists: Sequence[Placed]) -> Emitted | None:
        """New gates are kept if they keep the budgets, and are few enough once they are routed."""
        race, round_trips = self.race, ROUND_TRIPS[self.options.level]
        per_pair = self.options.gates_per_pair
        for best in race.first(Emitting(each, round_trips) for each in finalists):
            later = finalists[finalists.index(best.placed) + 1 :]
            # The gates as written are a lower bound, which mostly spares a second emission.
            # With copies of functions they are not as written, and their count says nothing.
            has_rival = later and best.planned.has_new_gates and not later[0].planned.with_stand_ins
            if has_rival and not _pays(best, later[0], per_pair):
                for kept in race.first([Emitting(later[0], round_trips)]):
                    if not _pays(best, kept, per_pair):
                        race.drop(best, kept, "its new gates outweigh the pairs that they save")
                        return kept
                    race.drop(kept, best, "it costs more")
                later = later[1:]
            for loser in later:
                race.drop(loser, best, _dearer(loser, best))
            return best
        return None

    def finalists(self, outcomes: Sequence[_Ranked]) -> list[_Ranked]:
        """The best new gates if they beat the user's, and the best attempt at the user's gates.

        Both go on, as a later stage may turn them round. Of equal ones, the earlier wins.
        """
        ranked = sorted(outcomes, key=cost_of)
        kept = [each for each in ranked if not each.planned.has_new_gates]
        kept = [each for each in kept if each.planned.attempt is kept[0].planned.attempt]
        new = [
            each
            for each in ranked
            if each.planned.has_new_gates
            and (not kept or each.plan.beats(kept[0].plan, each.planned.task.costs))
        ]
        finalists = new[:1] + kept
        for loser in (each for each in ranked if each not in finalists):
            self.race.drop(loser, finalists[0], _dearer(loser, finalists[0]))
        return finalists

    def searched(self, attempt: Planning) -> list[Planned]:
        """Where room is short, in smaller gates, and then by the method's fallback."""
        race, fallback = self.race, attempt.method.fallback
        plans = race.first(attempt.with_ever_smaller_gates())
        if not plans and fallback is not None:
            failure = race.failure  # Users are told why their own method failed.
            plans = race.first(replace(attempt, method=fallback).with_ever_smaller_gates())
            race.failure = failure
        return plans

    def rebuilt(
        self, plans: Sequence[Planned], gates_per_pair: int | None, level: int
    ) -> list[Planned]:
        allowed = [e for e in plans if self.options.rebuilds and e.attempt.method.can_rebuild]
        return self.race.run(Rebuilding(each, gates_per_pair, level) for each in allowed)

    def by_racks(self, known: Planned, room: Room, *, for_time: bool) -> list[Planned]:
        """For the default method, if the `known` plan has pairs between racks."""
        job, is_default = self.job, type(self.options.planner) is BeamPlanner
        rack_of = job.racks.of_qpu
        if not (is_default and any(rack_of.get(a) != rack_of.get(b) for a, b in known.plan.pairs)):
            return []
        method = RackPlanner(job.racks, room, for_time)
        attempt = Planning(job, known.attempt.form, job.costs, method, self.options.level)
        attempt = replace(attempt, purpose=room.purpose, by_functions=known.attempt.by_functions)
        return self.race.first(attempt.with_ever_smaller_gates())

    def _with_seams(self, first: Planning) -> list[Planned]:
        """The default method has a planner of its own for the rounds of a code."""
        is_code = self.options.preserve_distance or has_detectors(self.job.circuit)
        if not is_code or type(first.method) is not BeamPlanner:
            return []
        return self.race.run([replace(first, method=SeamPlanner())])

    def _cheaper_in_a_run(self, plans: list[Planned], seams: list[Planned]) -> list[Planned]:
        """The cost of a plan counts the body of a loop only once."""

        def weight(each: list[Planned]) -> float:
            task = each[0].task
            pairs = pairs_per_run(task.program, each[0].plan, Plan.links_used)
            return sum(task.costs.weights[ends] * count for ends, count in pairs.items())

        winners, losers = sorted([seams, plans], key=weight)
        for loser in losers:
            self.race.drop(loser, winners[0], "a run of it costs no less")
        return winners

    def _early_winner(self, first: Planning, per_pair: int | None) -> list[Planned]:
        """New gates, if they are so far ahead of quick searches that a full one cannot catch up."""
        if not self._may_win_early(first):
            return []
        race, quick = self.race, self.race.run([replace(first, level=0)])
        hoped_for = tuning.HOPED_FOR_SHARE
        rebuilt = race.run(Rebuilding(each, per_pair, first.level, hoped_for) for each in quick[:1])
        for new in rebuilt:
            for level, lead in enumerate(tuning.LEADS):
                quick += race.run([replace(first, level=level)]) if level else []
                kept = min(quick, key=cost_of)
                (weight, pairs), (other_weight, other_pairs) = cost_of(new), cost_of(kept)
                leads = weight <= lead * other_weight and pairs < lead * other_pairs
                if leads and _pays(new, kept, per_pair, lead):
                    race.note(new, "is so far ahead that no longer search is made")
                    return [new, *quick]
        for each in quick + rebuilt:
            race.note(each, "gives way to the full search, as new gates are not far ahead")
        return []

    def _may_win_early(self, first: Planning) -> bool:
        """Only where no other form, and no later stage, could need the full search."""
        options, job = self.options, self.job
        has_one_form = not (options.measure_early or options.max_error or options.reorder_terms)
        qpus = job.subnetwork.whole.qpus
        has_local_costs = any(qpu.coupling_map is not None or qpu.calibration for qpu in qpus)
        if not has_one_form or has_local_costs or job.costs.budgets:
            return False
        if not (options.rebuilds and first.method.can_rebuild and first.level >= len(tuning.LEADS)):
            return False
        lowered = first.lowered()
        if lowered.listing.other_wide_gates:
            return False
        return is_one_long_stretch(lowered) and not has_prologue(lowered.listing.items)

    def _in_each_form(self, first: Planning, gates_per_pair: int | None) -> list[Planned]:
        """With and without the first resets, small rotations and new gates."""
        exact = self._searched_twice(first)
        plans = self._with_function_copies(first, exact)
        if not exact or not exact[0].plan.pairs:
            return plans
        plans += self._approximated(exact[0])
        # The freedom to restart anywhere after the first resets can mislead a search.
        attempt = exact[0].attempt
        if isinstance(attempt.method, BeamPlanner) and has_prologue(exact[0].lowered.listing.items):
            other = self._searched_twice(replace(first, with_prologue=True))
            plans += other + (self._approximated(other[0]) if other else [])
        return plans + self.rebuilt(plans, gates_per_pair, first.level)

    def _as_written(self, first: Planning, gates_per_pair: int | None) -> list[Planned]:
        """With Qiskit's definitions of library gates in place of ours, where those are short."""
        if first.limits.as_written or not 0 < first.lowered().listing.gates_as_written <= _SHORT:
            return []
        purpose = ", ".join(filter(None, [first.purpose, "in Qiskit's definitions"]))
        attempt = replace(first, by_functions=WideGates.NONE, purpose=purpose)
        return self._in_each_form(attempt, gates_per_pair)

    def _with_function_copies(self, first: Planning, plans: list[Planned]) -> list[Planned]:
        """The plans, and those in which the narrower gates with controls go by functions too."""
        # A gate that can stay whole is one of the user's gates, which they may ask to keep.
        most = WideGates.UNFIT if self.options.resynthesize is False else WideGates.ALL
        # Early measurements take apart the gates that do not fit.
        attempt = replace(first, form=self.job.as_written) if self.options.measure_early else first
        listing = attempt.lowered().listing if first.by_functions else None
        wide = listing.other_wide_gates if listing else ()
        controls = [each.controls for each in wide if each.first_choice <= most]
        saves_gates = max(controls, default=0) >= _LEAST_CONTROLS_FOR_TIES
        is_new = controls or (attempt is not first and attempt.copies_functions)
        if not is_new or (plans and not plans[0].plan.pairs and not saves_gates):
            return self._with_other_search(list(plans))
        attempt = replace(attempt, by_functions=most)
        ways = [attempt, replace(attempt, function_search=FunctionSearch.ROOMY)]
        found = self._with_other_search(self.race.first(ways * attempt.copies_functions))
        return found + plans if saves_gates else plans + found

    def _with_other_search(self, plans: list[Planned]) -> list[Planned]:
        """One more, if the copies of functions cost more than their stand-ins did."""
        searched = plans[0].with_stand_ins if plans else None
        if searched is None or cost_of(plans[0]) <= cost_of(searched):
            return plans
        attempt = searched.attempt
        if attempt.function_search is not FunctionSearch.PRICED:
            return plans
        lacks_room = min(attempt.costs.comm) < 2
        other = FunctionSearch.ROOMY if lacks_room else FunctionSearch.UNPRICED
        return plans + self.race.run([replace(attempt, function_search=other)])

    def _early_state(self, first: Planning, per_pair: int | None) -> list[Planned]:
        """A wide state prepared anew, if a full search for Qiskit's gates cannot catch up."""
        if not first.level or self.options.reorder_terms or first.costs.budgets:
            return []
        quick = self.searched(replace(first, level=0)) if has_wide_state(first) else []
        for new in self.finalists(self._by_rank(first, quick, per_pair))[:1] if quick else ():
            if all(
                own <= _STATE_LEAD * other
                for own, other in zip(cost_of(new), cost_of(quick[0]), strict=True)
            ):
                self.race.note(new, "is so far ahead that no longer search is made")
                return [new, *quick]
        return []

    def _by_rank(
        self, first: Planning, plans: list[Planned], per_pair: int | None
    ) -> list[Planned]:
        """With other gates for known states and layers of CZ gates, if they are few enough."""
        known = min((each for each in plans if not each.has_new_gates), key=cost_of, default=None)
        failure, found = self.race.failure, []  # Users are told why their own gates failed.
        if quick := quick_plan_by_rank(first, known, self.race):
            full = replace(first, form=quick.attempt.form, method=quick.attempt.method)
            found = [quick, *self._in_each_form(full, per_pair)]
            if self.job.start is None:
                found += self.searched(replace(full, form=replace(full.form, start=None)))
        self.race.failure = failure
        return [each for each in found if known is None or _pays(each, known, per_pair)]

    def _searched_twice(self, attempt: Planning) -> list[Planned]:
        """More room gives a search more ways to go astray, and a plan for less is valid too."""
        plans = self.searched(attempt)
        is_roomy = max(attempt.costs.comm) > _NARROW_COMM and attempt.level >= _LEAST_NARROWED_LEVEL
        if not (is_roomy and plans and plans[0].plan.pairs):
            return plans
        narrow = replace(plans[0].attempt, most_comm=_NARROW_COMM)
        is_search = isinstance(narrow.method, BeamPlanner)
        return self.finalists(plans + self.race.run([narrow])) if is_search else plans

    def _approximated(self, exact: Planned) -> list[Planned]:
        """The cheapest plan without small rotations, if that costs less than the exact one."""
        if not (self.options.max_error and exact.plan.pairs):
            return []
        partitions = [exact.plan.start]
        if self.job.start is None:
            # The best partition for the large gates shows only once all the small ones are gone.
            all_remote = self._without_rotations(exact, range(len(exact.plan.start)), None)
            for each in all_remote[:1]:
                self.race.note(each, "only serves to find a partition")
                partitions.append(each.plan.start)
        found = [
            plan
            for homes in dict.fromkeys(partitions)
            for plan in self._without_rotations(exact, homes, homes)
        ]
        best = self.finalists(found)
        if best and cost_of(best[0]) < cost_of(exact):
            return best
        for loser in best:
            self.race.drop(loser, exact, _dearer(loser, exact))
        return []

    def _without_rotations(
        self, exact: Planned, homes: Sequence[int], start: Homes | None
    ) -> list[Planned]:
        """Plan from `start`, without the smallest rotations between these `homes`."""
        attempt, budget = replace(exact.attempt, most_comm=None), self.options.max_error or 0.0
        found = without_small_rotations(attempt.form.circuit, attempt.limits.slots, homes, budget)
        if found is None:
            return []
        form = replace(attempt.form, circuit=found[0], approximation_error=found[1], start=start)
        return self._searched_twice(replace(attempt, form=form))


def _has_loop(planned: Planned) -> bool:
    return any(nest.is_loop for nest in planned.task.program.nests.values())


def _pays(new: _Outcome, kept: _Outcome, per_pair: int | None, share: float = 1.0) -> bool:
    """Whether new gates are few enough for what they save on this share of the pairs."""
    saved = share * kept.plan.pairs.total() - new.plan.pairs.total()
    added = new.two_qubit_gates - kept.two_qubit_gates - new.planned.attempt.form.spare_gates
    return per_pair is None or added <= per_pair * saved


def _dearer(loser: _Outcome, winner: _Outcome) -> str:
    if cost_of(loser) < cost_of(winner):
        return "its new gates take more pairs"
    return "it costs the same" if cost_of(loser) == cost_of(winner) else "it costs more"
