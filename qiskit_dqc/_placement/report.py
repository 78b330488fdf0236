"""What placement tells the user."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class PlacementReport:
    """Where the parts of a plan were put, and how good that is known to be."""

    qpus: dict[int, int]
    """The QPU of each part, under the QPU that the planner had given it."""
    cost: float
    """The objective: the pairs between each two parts, times the weight of their cheapest path."""
    bound: float
    """No placement of these parts has a lower objective."""
    optimal: bool
    """Whether this placement was proved the best. Then `bound` equals `cost`."""

    def __str__(self) -> str:
        if self.optimal:
            return "Placement: proved optimal"
        return f"Placement: objective {self.cost:.6g}, lower bound {self.bound:.6g}"
