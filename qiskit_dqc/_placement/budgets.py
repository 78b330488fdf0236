"""The pairs that one run of a plan spends, against each link's `max_pairs`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping

from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._network.topology import Ends
from qiskit_dqc._plan.model import Plan
from qiskit_dqc._program.model import Nest, Program
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.wording import first_few


def budgets_of(network: Network) -> dict[Ends, int]:
    links = topology_of(network).links
    return {ends: link.max_pairs for ends, link in links.items() if link.max_pairs is not None}


def most_repeats(nest: Nest) -> float:
    return math.inf if nest.repeats is None else nest.repeats


def pairs_per_run(
    program: Program, plan: Plan, count: Callable[[Plan], list[Ends]]
) -> dict[Ends, float]:
    """The most that one run can spend, given what `count` finds outside a plan's bodies.

    A loop's body counts times its repeats, and alternatives count as the worst of them.
    """
    total: dict[Ends, float] = defaultdict(float)
    for ends in count(plan):
        total[ends] += 1
    for index, plans in plan.bodies.items():
        nest = program.nests[index]
        if nest.repeats != 0:
            spent = [pairs_per_run(*each, count) for each in zip(nest.bodies, plans, strict=True)]
            for ends in set().union(*spent):
                total[ends] += most_repeats(nest) * max(each.get(ends, 0) for each in spent)
    return dict(total)


def over_budget(network: Network, program: Program, plan: Plan) -> dict[Ends, float]:
    """The pairs per run of each link whose budget the plan exceeds."""
    budgets = budgets_of(network)
    spent = pairs_per_run(program, plan, Plan.links_used) if budgets else {}
    return {ends: spent[ends] for ends, budget in budgets.items() if spent.get(ends, 0) > budget}


def check_budgets(network: Network, program: Program, plan: Plan) -> None:
    if excess := over_budget(network, program, plan):
        raise DistributionError(
            f"The plan exceeds max_pairs: {describe_excess(network, excess)}. "
            "Put NetworkPlacementPass before TeleportationPass, or raise max_pairs."
        )


def describe_excess(network: Network, excess: Mapping[Ends, float]) -> str:
    topology = topology_of(network)

    def one(ends: Ends) -> str:
        pairs = excess[ends]
        need = "pairs in a loop with no bound" if pairs == math.inf else f"{pairs:.0f} in one run"
        budget = topology.links[ends].max_pairs
        return f"link {topology.link_title(*ends)} needs {need} and allows {budget}"

    return first_few([one(ends) for ends in excess], sep="; ", last="; and")
