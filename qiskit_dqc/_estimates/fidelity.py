"""The chance that nothing fails in a run."""

from __future__ import annotations

import math
from collections.abc import Iterable

from qiskit_dqc._estimates.figures import WITHOUT_TIME_OR_ERROR, Figures
from qiskit_dqc._estimates.instructions import Instructions, PlainInstruction
from qiskit_dqc._estimates.waits import NO_WAITS, Wait, Waits
from qiskit_dqc._network.noise import chance_of_error


class FidelityModel:
    """With `ideal_gates`, only pairs and waiting qubits fail."""

    def __init__(self, figures: Figures, num_user_clbits: int, *, ideal_gates: bool) -> None:
        self._figures, self._num_user_clbits = figures, num_user_clbits
        self._ideal_gates = ideal_gates

    def success(self, items: Instructions, waits: Waits) -> float:
        chance = self._survival(waits.at_end) * math.prod(
            map(self._survival, waits.before.values())
        )
        for position, item in enumerate(items):
            if not item.bodies:
                chance *= 1 - self._failure(item)
                continue
            inside = waits.inside.get(position) or [NO_WAITS] * len(item.bodies)
            worst = min(map(self.success, item.bodies, inside))
            skipped = self._survival(waits.if_skipped.get(position, ()))
            if self._is_correction(item):
                chance *= (skipped + worst) / 2
            else:
                chance *= min(skipped, worst) ** item.repeats
        return chance

    def _is_correction(self, item: PlainInstruction) -> bool:
        """A protocol bit is a fair coin, so the gate that it guards runs half of the time."""
        tested = item.reads[0] if item.name == "if_else" and item.reads else None
        return isinstance(tested, int) and tested >= self._num_user_clbits

    def _failure(self, item: PlainInstruction) -> float:
        if item.name == "epr":
            return 1 - self._figures.of_link(item, "fidelity")
        if self._ideal_gates or item.name in WITHOUT_TIME_OR_ERROR or item.name == "delay":
            return 0.0
        return chance_of_error(item.name, len(item.qubits), self._figures.of_gate(item, "error"))

    def _survival(self, waits: Iterable[Wait]) -> float:
        """The product of the process fidelities of thermal relaxation."""
        chance = 1.0
        for qubit, seconds in waits:
            t1, t2 = self._figures.coherence(qubit)
            chance *= (1 + 2 * math.exp(-seconds / t2) + math.exp(-seconds / t1)) / 4
        return chance
