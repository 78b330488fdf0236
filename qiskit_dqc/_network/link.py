"""A source of EPR pairs between two QPUs."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from qiskit_dqc._support.checks import real_number, whole_number
from qiskit_dqc._support.errors import DistributionError


@dataclass(frozen=True, repr=False)
class Link:
    """A link between QPUs `a` and `b`, each given by index or name.

    Args:
        fidelity: The fidelity of its pairs, from 0.25 (pure noise) to 1.
        cost: The price of one pair, on any scale that all links share.
        rate: Pairs per second.
        max_pairs: A hard budget for one run of a circuit.
    """

    a: int | str
    b: int | str
    _: KW_ONLY
    fidelity: float | None = None
    cost: float | None = None
    rate: float | None = None
    max_pairs: int | None = None

    def __post_init__(self) -> None:
        title = f"link {self.a!r}-{self.b!r}"
        checked: dict[str, object] = {}
        for field, end in (("a", self.a), ("b", self.b)):
            if not isinstance(end, str):
                checked[field] = whole_number(end, f"A QPU index in {title}", 0)
        if self.fidelity is not None:
            checked["fidelity"] = real_number(self.fidelity, f"The fidelity of {title}", 0.25, 1)
        if self.cost is not None:
            checked["cost"] = real_number(self.cost, f"The cost of {title}", 0)
        if self.rate is not None:
            checked["rate"] = real_number(self.rate, f"The rate of {title}", 0)
            if self.rate == 0:
                raise DistributionError(f"The rate of {title} is 0: leave the link out instead.")
        if self.max_pairs is not None:
            checked["max_pairs"] = whole_number(self.max_pairs, f"max_pairs of {title}", 0)
        for field, value in checked.items():
            object.__setattr__(self, field, value)

    @property
    def weight(self) -> float:
        """What planners pay for one pair: `cost`, else `1 - fidelity`, else 1."""
        if self.cost is not None:
            return self.cost
        return 1.0 if self.fidelity is None else 1.0 - self.fidelity

    def __repr__(self) -> str:
        options = "".join(
            f", {field}={value!r}"
            for field in ("fidelity", "cost", "rate", "max_pairs")
            if (value := getattr(self, field)) is not None
        )
        return f"Link({self.a!r}, {self.b!r}{options})"
