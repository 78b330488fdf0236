"""Draw the errors of all shots, and run one logical circuit for each set of errors."""

from __future__ import annotations

import copy
import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.result import Result
from qiskit.result.models import ExperimentResult, ExperimentResultData
from qiskit_aer import AerSimulator

from qiskit_dqc._network.target import NetworkTarget
from qiskit_dqc._simulation.aer_circuit import MAX_STATEVECTOR_QUBITS
from qiskit_dqc._simulation.reduced.logical_circuit import logical_circuit
from qiskit_dqc._simulation.reduced.noisy_steps import NO_LIMITS, Bases, Errors, NoisySteps
from qiskit_dqc._verify.error_budget import ErrorBudget
from qiskit_dqc._verify.reduction.blocks import reduced
from qiskit_dqc._verify.reduction.ops import Unexplained
from qiskit_dqc._verify.reduction.reducer import Context
from qiskit_dqc._verify.reduction.steps import Steps

_MOST_ROUNDING = 1e-6  # No count of a feasible number of shots could show this distance.
# One call of Aer should take about this many amplitudes times gates, so that progress shows.
_WORK_PER_CALL = 1 << 29
_MOST_CIRCUITS_PER_CALL = 64


class ReducedRun:
    """Raises `Undecided` if the circuit does not reduce.

    Attributes:
        ideal: The logical circuit without errors.
        shots_done: For a progress bar in another thread.
        is_cancelled: Set by another thread to end the run.
    """

    def __init__(self, circuit: QuantumCircuit, target: NetworkTarget) -> None:
        self._noisy, self._num_clbits = NoisySteps(circuit, target), circuit.num_clbits
        # The caller may change the circuit while another thread runs it.
        self._header = {
            "name": circuit.name,
            "n_qubits": circuit.num_qubits,
            "qreg_sizes": [],
            "global_phase": float(circuit.global_phase),
            "metadata": copy.copy(circuit.metadata),
        }
        self._ideal_ops, self._bases = self._reduced(self._noisy.with_probes(), keeps_pairs=False)
        self.ideal = logical_circuit(self._ideal_ops, circuit.num_clbits)
        self.shots_done, self.is_cancelled = 0, False

    @property
    def num_steps(self) -> int:
        return len(self._noisy.steps.ops)

    def expected_runs(self, shots: int) -> float:
        """About how many different sets of errors so many shots have."""
        sites = self._noisy.sites
        mean = sum(site.chance for site in sites)
        singles = min(shots * mean * math.exp(-mean), sum(site.choices for site in sites))
        return 1 + singles + shots * (1 - (1 + mean) * math.exp(-mean))

    def result(self, options: Mapping[str, Any]) -> Result:
        began, rng = time.perf_counter(), np.random.default_rng(options["seed_simulator"])
        shots_by_errors = self._drawn_errors(options["shots"], rng)
        counts: Counter[int] = Counter()
        metadata = {"runs": len(shots_by_errors), "num_qubits": 0}
        simulator = AerSimulator()
        for circuits, shots in self._batches(shots_by_errors):
            if self.is_cancelled:
                raise CancelledError
            width = max(circuit.num_qubits for circuit in circuits)
            settings = {**options, "shots": shots, "memory": False}
            settings["seed_simulator"] = int(rng.integers(1 << 62))
            if settings["method"] == "automatic":
                is_wide = width > MAX_STATEVECTOR_QUBITS
                settings["method"] = "matrix_product_state" if is_wide else "statevector"
            result = simulator.run(circuits, **settings).result()
            if not result.success:
                result.results = [each for each in result.results if not each.success]
                return result
            for experiment in result.results:
                found = experiment.data.to_dict().get("counts", {"0x0": shots})
                counts.update({int(outcome, 16): number for outcome, number in found.items()})
            metadata.update(
                num_qubits=max(width, metadata["num_qubits"]), method=settings["method"]
            )
            self.shots_done += shots * len(circuits)
        data = self._data(counts, options["memory"], rng)
        return self._as_result(data, options, metadata, time.perf_counter() - began)

    def _drawn_errors(self, shots: int, rng: np.random.Generator) -> Counter[Errors]:
        by_shot: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        sites = self._noisy.sites
        hits = rng.binomial(shots, [site.chance for site in sites])
        for number in np.flatnonzero(hits).tolist():
            failing = rng.choice(shots, hits[number], replace=False).tolist()
            choices = rng.integers(sites[number].choices, size=len(failing)).tolist()
            for shot, choice in zip(failing, choices, strict=True):
                by_shot[shot].append((number, choice))
        found = Counter(map(tuple, by_shot.values()))
        found[()] = shots - len(by_shot)
        return +found

    def _batches(self, found: Counter[Errors]) -> Iterator[tuple[list[QuantumCircuit], int]]:
        """Circuits with equally many shots, which is what one call of Aer takes."""
        by_shots = defaultdict(list)
        for errors, shots in found.items():
            by_shots[shots].append(errors)
        work = len(self.ideal.data) << min(self.ideal.num_qubits, MAX_STATEVECTOR_QUBITS)
        size = min(1 + _WORK_PER_CALL // max(1, work), _MOST_CIRCUITS_PER_CALL)
        for shots, all_errors in sorted(by_shots.items()):
            for first in range(0, len(all_errors), size):
                logical = map(self._ops_for, all_errors[first : first + size])
                yield (
                    [logical_circuit(ops, self._num_clbits, shots) for ops in logical],
                    shots,
                )

    def _ops_for(self, errors: Errors) -> list[Any]:
        if not errors:
            return self._ideal_ops
        try:
            # The way of running must not depend on an outcome that only one of the ways draws.
            if (all_run := self._noisy.with_all_corrections_run(errors)) != errors:
                self._logical(all_run, keeps_pairs=False)
            return self._logical(errors, keeps_pairs=False)
        except Unexplained:
            # An error amid gates that keep an axis only together can set a copy apart for good.
            return self._logical(errors, keeps_pairs=True)

    def _logical(self, errors: Errors, *, keeps_pairs: bool) -> list[Any]:
        steps = self._noisy.with_errors(errors, self._bases, keeps_pairs=keeps_pairs)
        return self._reduced(steps, keeps_pairs=keeps_pairs)[0]

    def _reduced(self, steps: Steps, *, keeps_pairs: bool) -> tuple[list[Any], Bases]:
        budget, bits = ErrorBudget(_MOST_ROUNDING), self._noisy.protocol_bits
        context = Context(bits, budget, NO_LIMITS, keeps_pairs, has_faulty_resets=True)
        ops = reduced(steps, (), None, context).ops
        if not budget.can_afford(0) and not keeps_pairs:
            raise Unexplained("has protocols that are not exact")
        return ops, context.bases

    def _data(self, counts: Counter[int], memory: bool, rng: np.random.Generator) -> dict[str, Any]:
        """Misread the final bits. Those of the protocols are coins, and matter only to `memory`."""
        coins = dict.fromkeys(self._noisy.protocol_bits if memory else (), 0.5)
        for clbit, chance in sorted({**self._noisy.misreadings, **coins}.items()):
            if chance:
                flipped = rng.binomial(list(counts.values()), chance).tolist()
                moved = Counter(dict(zip(counts, flipped, strict=True)))
                counts -= moved
                counts += {outcome ^ 1 << clbit: number for outcome, number in moved.items()}
        data: dict[str, Any] = {"counts": {hex(key): value for key, value in counts.items()}}
        if memory:
            outcomes = list(data["counts"])
            order = rng.permutation(np.repeat(range(len(counts)), list(counts.values())))
            data["memory"] = [outcomes[index] for index in order]
        return data

    def _as_result(
        self,
        data: dict[str, Any],
        options: Mapping[str, Any],
        metadata: dict[str, Any],
        seconds: float,
    ) -> Result:
        experiment = ExperimentResult(
            options["shots"],
            True,
            ExperimentResultData(**data),
            status="DONE",
            header=self._header,
            seed_simulator=options["seed_simulator"],
            metadata=metadata,
            time_taken=seconds,
        )
        return Result(success=True, results=[experiment], time_taken=seconds)
