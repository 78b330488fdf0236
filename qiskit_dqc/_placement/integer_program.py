"""The placement as an integer program for CP-SAT. Importing it loads OR-Tools."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from ortools.sat.python import cp_model

from qiskit_dqc._placement import tuning
from qiskit_dqc._placement.assignment import AssignmentProblem, Ints, Solution

_weighted_sum = cp_model.LinearExpr.weighted_sum


def run_solver(
    problem: AssignmentProblem,
    least_costs: NDArray[np.float64],
    hint: Sequence[int] | None,
    work: float,
) -> Solution:
    """Search for an assignment that beats `hint`."""
    pairs_of_parts = np.count_nonzero(problem.demand) // 2
    is_small = pairs_of_parts * len(problem.price) ** 2 <= tuning.MOST_EDGE_VARIABLES
    program = (_EdgeModel if is_small else _NodeModel)(problem)
    model, objective = program.model, program.twice_total(problem.demand, problem.price)
    for limit in problem.limits:
        model.add(program.twice_total(limit.demand, limit.between.astype(int)) <= 2 * limit.most)
    least = [int(least_costs[choice]) for choice in program.on]
    model.add(objective >= _weighted_sum(list(program.on.values()), least))
    model.minimize(objective)
    if hint is not None:
        model.add(objective <= 2 * problem.objective(hint) - 2)
        for (part, qpu), chosen in program.on.items():
            model.add_hint(chosen, hint[part] == qpu)
    solver = cp_model.CpSolver()
    # One worker and a limit on work, not on time, give the same answer on every machine.
    solver.parameters.num_workers = 1
    if len(problem.price) > tuning.MOST_QPUS_WITHOUT_LIMIT:
        solver.parameters.max_deterministic_time = work
    solver.parameters.catch_sigint_signal = False
    # These three cost more time than they save.
    solver.parameters.cp_model_presolve = False
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    use_relaxation = len(problem.demand) > tuning.MOST_PARTS_WITHOUT_RELAXATION
    solver.parameters.linearization_level = int(use_relaxation)
    status = solver.solve(model)
    ceiling = math.inf if hint is None else problem.objective(hint)
    if status == cp_model.INFEASIBLE:
        return Solution(None, 0 if hint is None else int(ceiling))
    bound = int(min(ceiling, max(0, solver.best_objective_bound) // 2))
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Solution(None, bound)
    places = [qpu for (_, qpu), chosen in program.on.items() if solver.value(chosen)]
    return Solution(places, problem.objective(places) if status == cp_model.OPTIMAL else bound)


class _AssignmentModel:
    """Each part is on one QPU that it fits, and each QPU has one part at most."""

    def __init__(self, problem: AssignmentProblem) -> None:
        self.model = cp_model.CpModel()
        self.options: list[list[int]] = [np.flatnonzero(row).tolist() for row in problem.fits]
        self.on = {
            (part, qpu): self.model.new_bool_var("")
            for part, qpus in enumerate(self.options)
            for qpu in qpus
        }
        for part, qpus in enumerate(self.options):
            self.model.add_exactly_one(self.on[part, qpu] for qpu in qpus)
        for qpu, fitting in enumerate(problem.fits.T):
            parts = np.flatnonzero(fitting).tolist()
            self.model.add_at_most_one(self.on[part, qpu] for part in parts)

    def twice_total(self, demand: Ints, price: Ints) -> cp_model.LinearExpr:
        """Demand times price, summed over each two parts in both orders."""
        raise NotImplementedError


class _EdgeModel(_AssignmentModel):
    """The paper's program: a variable for each edge of demand on each edge between QPUs.

    Equalities tie these products to the assignment. They imply the paper's three inequalities.
    """

    def __init__(self, problem: AssignmentProblem) -> None:
        super().__init__(problem)
        self.products: dict[tuple[int, int, int, int], cp_model.IntVar] = {}
        for i, j in np.argwhere(np.triu(problem.demand)).tolist():
            edges = [(p, q) for p in self.options[i] for q in self.options[j] if p != q]
            both = {edge: self.model.new_bool_var("") for edge in edges}
            self.products.update({(i, j, *edge): each for edge, each in both.items()})
            for end, part in enumerate((i, j)):
                for qpu in self.options[part]:
                    there = [each for edge, each in both.items() if edge[end] == qpu]
                    self.model.add_exactly_one([~self.on[part, qpu], *there])

    def twice_total(self, demand: Ints, price: Ints) -> cp_model.LinearExpr:
        terms = [2 * int(demand[i, j] * price[p, q]) for i, j, p, q in self.products]
        return _weighted_sum(list(self.products.values()), terms)


class _NodeModel(_AssignmentModel):
    """The same sum with a variable for each part and QPU. Edges would need half a million at 32."""

    def twice_total(self, demand: Ints, price: Ints) -> cp_model.LinearExpr:
        model, part_costs = self.model, []
        sources = np.flatnonzero(price.any(axis=1)).tolist()
        price_to = {
            (qpu, part): self._price_to(part, price[qpu])
            for qpu in sources
            for part in range(len(demand))
        }
        for part, needs in enumerate(demand):
            partners = np.flatnonzero(needs).tolist()
            part_costs.append(model.new_int_var(0, int(needs.sum() * price.max()), ""))
            for qpu in sources:
                if (part, qpu) in self.on:
                    cost = _weighted_sum(
                        [price_to[qpu, j] for j in partners], needs[partners].tolist()
                    )
                    model.add(part_costs[-1] >= cost).only_enforce_if(self.on[part, qpu])
        return cp_model.LinearExpr.sum(part_costs)

    def _price_to(self, part: int, prices: Ints) -> cp_model.IntVar:
        qpus = [qpu for qpu in self.options[part] if prices[qpu]]
        price = self.model.new_int_var(0, int(prices.max()), "")
        chosen = [self.on[part, qpu] for qpu in qpus]
        self.model.add(price == _weighted_sum(chosen, prices[qpus].tolist()))
        return price
