"""What sampling needs of a method and its states. A state's qubits are called wires."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np


class FinalState(Protocol):
    """The state of the logical qubits at the end of a run. It is mixed after some resets."""

    def distance(self, other: Any, measured: Sequence[int] = ()) -> float:
        """How far apart two states are once the qubits `measured` have been measured."""

    def marginals(self) -> np.ndarray:
        """The density matrix of each qubit."""


class SimulatedState(Protocol):
    """A pure state that starts with the logical qubits on wires 0, 1, ..."""

    def apply(self, matrix: np.ndarray, wires: Sequence[int]) -> None: ...

    def chance_of_one(self, wire: int) -> float: ...

    def marginal(self, wire: int) -> np.ndarray:
        """The density matrix of one wire."""

    def project(self, wire: int, bra: np.ndarray) -> None:
        """Apply |0><bra|. The length of `bra` is such that the state stays normalised."""

    def make_room(self, lost: list[int]) -> list[int]:
        """Return wires in |0>: new ones, or ones taken out of the list of `lost` wires.

        A wire is lost when a reset finds it entangled. It stays in the state, out of all reach.
        """

    def finish(self, wires: Sequence[int], cleared: Sequence[int]) -> FinalState:
        """The state of `wires`, in that order. The wires `cleared` are known to be in |0>."""


class SampledMethod(Protocol):
    """An Aer method with the inputs that suit it."""

    name: str
    rounds: int
    # Whether every outcome that some input allows is possible on each of these inputs.
    inputs_reach_everything: bool
    inputs_description: str

    def draw_input(self, rng: np.random.Generator, number: int) -> Any: ...

    def start(self, input_state: Any) -> SimulatedState: ...
