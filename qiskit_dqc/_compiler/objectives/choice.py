"""Keep the best of the emissions that are proposed for an objective."""

from __future__ import annotations

from qiskit_dqc._compiler.emitting import circuit_of, with_chosen_emission
from qiskit_dqc._compiler.objectives.proposals import Proposer
from qiskit_dqc._compiler.objectives.rating import Rating
from qiskit_dqc._compiler.planned import Planned, placed_if_needed


def best_for_objective(planned: Planned) -> Planned:
    """The plan with its emission. That for the fewest pairs is rated too, so it never loses."""
    placed = placed_if_needed(planned)
    best = default = with_chosen_emission(placed)
    rating = Rating(planned.options.objective, planned.network, circuit_of(default))
    least, proposer = rating.of_first, Proposer(placed, default)
    is_time = planned.options.objective == "time"

    def rank(value: float, emitted: Planned) -> tuple[float, tuple[float, int]]:
        # Many plans take equally long, but for the rounding of their sums.
        return float(f"{value:.12g}") if is_time else value, emitted.candidate.cost()

    for other in proposer.for_time() if is_time else proposer.for_fidelity():
        value = rating.of(circuit_of(other))
        if (
            value is not None
            and value <= rating.of_first
            and rank(value, other) < rank(least, best)
        ):
            best, least = other, value
    return best
