"""Try the methods from the strongest down, until one can hold the circuits."""

from __future__ import annotations

import math
from importlib.util import find_spec

import numpy as np

from qiskit_dqc._verify import thresholds
from qiskit_dqc._verify.budgets import ResourceLimits
from qiskit_dqc._verify.input_check import SamplingSetup
from qiskit_dqc._verify.mps import MatrixProductMethod
from qiskit_dqc._verify.prepare import PreparedCircuits
from qiskit_dqc._verify.report import MethodNotApplicable, Undecided
from qiskit_dqc._verify.run import SampledMethod
from qiskit_dqc._verify.sampling import SampledComparison
from qiskit_dqc._verify.statevector import StatevectorMethod


class MethodRunner:
    """Holds the method that ran last and what it checked, also after an exception."""

    def __init__(
        self, asked: str, tolerance: float, limits: ResourceLimits, rng: np.random.Generator
    ) -> None:
        self._asked = asked
        self._tolerance = tolerance
        self._limits = limits
        self._rng = rng
        self.method: str | None = None
        self.checked: list[str] = []
        self.proved = True

    def lines(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.checked))

    def run(self, prepared: PreparedCircuits) -> None:
        """Return if the circuits agree. Otherwise raise `Different` or `Undecided`."""
        obstacles = []
        for name in self._candidates(prepared):
            self.method = name
            try:
                self._compare(name, prepared)
            except MethodNotApplicable as obstacle:
                obstacles.append(f"{name}: {obstacle}")
            else:
                self.checked += prepared.notes
                self.proved &= name == "stabilizer" and prepared.is_exact
                return
        raise Undecided(" ".join(["No method can hold these circuits.", *obstacles]))

    def _candidates(self, prepared: PreparedCircuits) -> list[str]:
        if self._asked != "automatic":
            return [self._asked]
        work = (len(prepared.distributed.ops) + thresholds.OVERHEAD_OPS) << len(prepared.logical)
        if work <= thresholds.CHEAP_STATEVECTOR_WORK:
            return ["stabilizer", "statevector", "matrix_product_state"]
        return ["stabilizer", "matrix_product_state", "statevector"]

    def _compare(self, name: str, prepared: PreparedCircuits) -> None:
        if name == "stabilizer":
            if find_spec("stim") is None:  # It has no wheel for some platforms.
                raise MethodNotApplicable(
                    "It needs the package stim, which is not installed: run pip install stim, "
                    "which may need a C++ compiler."
                )
            from qiskit_dqc._verify.stabilizer import compare_cliffords

            self.checked += compare_cliffords(prepared, self._tolerance, self._limits)
            return
        method = self._sampled_method(name, prepared)
        setup = SamplingSetup(
            prepared, method, self._tolerance + min(prepared.error, 1), self._limits
        )
        sampler = SampledComparison(setup, self._rng)
        try:
            sampler.compare()
        finally:
            self.checked += sampler.checked()
        room = self._tolerance - min(sampler.farthest, self._tolerance)
        if prepared.error > room + thresholds.DISTANCE_ROUNDING:
            amount = f"{prepared.error:.2g}" if prepared.error < math.inf else "any size in a loop"
            raise Undecided(
                "The circuits agree only if each epr and each prepared state is taken for exact. "
                f"Their definitions are slightly off, which can add up to a distance of {amount}."
            )

    def _sampled_method(self, name: str, prepared: PreparedCircuits) -> SampledMethod:
        width = len(prepared.logical)
        if name == "statevector":
            return StatevectorMethod(width, prepared.unread_inputs, self._limits)
        dense_size = thresholds.BYTES_PER_AMPLITUDE << (width + thresholds.USUAL_EXTRA_QUBITS)
        has_fallback = self._asked == "automatic" and self._limits.fits(dense_size)
        max_bond = thresholds.MAX_BOND_WITH_FALLBACK if has_fallback else thresholds.MAX_BOND
        return MatrixProductMethod(width, max_bond, self._limits)
