"""The one value that holds all options of a compilation, whichever way they came in."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

from qiskit_dqc._custom.method import CustomMethod
from qiskit_dqc._custom.planner import Planner
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._plan.model import Homes
from qiskit_dqc._planners.methods import PLANNERS, Method
from qiskit_dqc._support.checks import (
    flag,
    is_one_of,
    is_ordered_listing,
    real_number,
    whole_number,
)
from qiskit_dqc._support.errors import DistributionError, warn

DEFAULT_LEVEL = 2
"""The same as that of Qiskit's `transpile`."""
OBJECTIVES = ("pairs", "time", "fidelity")
_LEAST_REBUILDING_LEVEL = 2
_GATES_PER_PAIR = 10
_CHANGING_GATES: dict[str, Any] = {
    "measure_early": False,
    "max_error": None,
    "resynthesize": False,
    "reorder_terms": False,
    "zero_start": False,
}
"""The options that change the user's gates, each with the value that keeps them."""


class ConfiguredMethod:
    """A method that brings its own network and options, as a partition pass does."""

    name: Callable[[], str]
    _network: Network
    _options: Options


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `distribute`, checked. One that has its default counts as not given."""

    method: str | Method | Planner | ConfiguredMethod = "beam"
    optimization_level: int | None = None
    seed: int | None = None
    initial_layout: Iterable[int] | None = None
    restore_layout: bool = False
    measure_early: bool = False
    max_error: float | None = None
    resynthesize: bool | None = None
    reorder_terms: bool = False
    objective: str = "pairs"
    preserve_distance: bool | None = None
    zero_start: bool = False

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            if (value := getattr(self, name)) is not getattr(Options, name):
                object.__setattr__(self, name, check(value, name))

    @property
    def planner(self) -> Method:
        """The method, once the options are `resolved`."""
        assert isinstance(self.method, Method)
        return self.method

    @property
    def layout(self) -> tuple[int, ...] | None:
        return None if self.initial_layout is None else tuple(self.initial_layout)

    def start_on(self, network: Network) -> Homes | None:
        """The QPU on which the layout puts each qubit."""
        owners = topology_of(network).owners
        return None if self.layout is None else tuple(owners[qubit] for qubit in self.layout)

    @property
    def level(self) -> int:
        return DEFAULT_LEVEL if self.optimization_level is None else self.optimization_level

    @property
    def rebuilds(self) -> bool:
        """Whether stretches may be rebuilt, if the method can."""
        if self.resynthesize is None:
            return self.level >= _LEAST_REBUILDING_LEVEL
        return self.resynthesize

    @property
    def gates_per_pair(self) -> int | None:
        """The local two-qubit gates that a pair saved by rebuilding may cost, if they count."""
        return None if self.resynthesize else _GATES_PER_PAIR

    def for_circuit(self, has_detectors: bool) -> Options:
        """With `preserve_distance` decided, and without the options that it rules out."""
        if not (has_detectors if self.preserve_distance is None else self.preserve_distance):
            return replace(self, preserve_distance=False)
        for name in _CHANGING_GATES:
            if value := getattr(self, name):
                warn(
                    f"{name}={value} is ignored, as other gates have other faults. To use it, "
                    "pass preserve_distance=False."
                )
        return replace(self, preserve_distance=True, **_CHANGING_GATES)

    def resolved(self, network: Network) -> Options:
        """These options with a planner as their method. A pass as the method adds its own."""
        method = self.method
        if isinstance(method, ConfiguredMethod):
            return self._merged_with(method, network)
        if isinstance(method, Method):
            return self
        if isinstance(method, Planner):
            return replace(self, method=CustomMethod(method, network))
        if isinstance(method, type) and issubclass(method, Planner):
            raise DistributionError(f"method must be an instance: write {method.__name__}().")
        if not is_one_of(method, *PLANNERS):
            names = ", ".join(map(repr, PLANNERS))
            is_partitioner = callable(method) or is_one_of(method, "kl", "metis")
            hint = " Give a partitioner to StaticPartitionPass or WindowPartitionPass."
            raise DistributionError(
                f"method must be {names}, a partition pass or a Planner, not {method!r}."
                + (hint if is_partitioner and not isinstance(method, type) else "")
            )
        return replace(self, method=PLANNERS[method])

    def _merged_with(self, method: ConfiguredMethod, network: Network) -> Options:
        """The call's options win, but for the level and the seed that the pass was made with."""
        title, own = method.name(), method._options
        if method._network != network:
            raise DistributionError(
                f"{title} was made for another network. Give both the same one."
            )
        # A budget of 0 asks for nothing, so it leaves that of the pass in force.
        call = replace(self, max_error=self.max_error or None)
        given = {
            field.name: value
            for field in fields(call)
            if field.name != "method" and (value := getattr(call, field.name)) != field.default
        }
        for name in ("optimization_level", "seed"):
            kept = getattr(own, name)
            is_read = name == "seed" or own.planner.has_levels
            if given.get(name, kept) != kept and (kept is not None or not is_read):
                reason = f"was made with {name}={kept}" if is_read else "has no levels"
                warn(f"{name}={given[name]} is ignored, as the {title} given as method {reason}.")
                del given[name]
        return replace(own, **given)


def _checked_layout(layout: object, name: str) -> tuple[int, ...]:
    if not is_ordered_listing(layout):
        raise DistributionError(
            f"{name} must list the physical data qubit of each logical qubit, not be {layout!r}."
        )
    return tuple(whole_number(qubit, f"Each entry of {name}", 0) for qubit in layout)


def _checked_objective(objective: object, name: str) -> object:
    if not is_one_of(objective, *OBJECTIVES):
        raise DistributionError(f"{name} must be 'pairs', 'time' or 'fidelity', not {objective!r}.")
    return objective


_CHECKS = {
    "objective": _checked_objective,
    "initial_layout": _checked_layout,
    "max_error": lambda value, name: real_number(value, name, 0),
    "restore_layout": flag,
    "measure_early": flag,
    "resynthesize": flag,
    "reorder_terms": flag,
    "preserve_distance": flag,
    "zero_start": flag,
    "optimization_level": lambda value, name: whole_number(value, name, 0, 3),
    "seed": lambda value, name: whole_number(value, name, 0),
}
"""The check of each option. It gets a given value and the name, and returns the value to keep."""
