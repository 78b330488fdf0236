"""The job and the result of `DistributedBackend.run`, which hide the protocol bits."""

from __future__ import annotations

import copy
import uuid
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2, JobStatus, JobV1
from qiskit.result import Result, postprocess
from qiskit.result.models import ExperimentResult

from qiskit_dqc._protocol_bits import protocol_registers


@dataclass(frozen=True)
class UserBits:
    """Which clbits and registers of a circuit are the user's."""

    num_clbits: int
    positions: tuple[int, ...]
    registers: tuple[tuple[str, int], ...]

    @classmethod
    def of(cls, circuit: QuantumCircuit, has_pairs: bool) -> UserBits:
        # Without a pair there is no protocol, whatever the registers are named.
        ours = protocol_registers(circuit) if has_pairs else []
        hidden = {register[0] for register in ours}
        return cls(
            circuit.num_clbits,
            tuple(index for index, bit in enumerate(circuit.clbits) if bit not in hidden),
            tuple((theirs.name, theirs.size) for theirs in circuit.cregs if theirs not in ours),
        )

    def selected(self, outcome: str) -> str:
        """The user's bits of a hexadecimal outcome."""
        value = int(outcome, 16)
        return hex(sum((value >> old & 1) << new for new, old in enumerate(self.positions)))


class DistributedResult(Result):
    """A result whose counts and `get_memory` cover the user's registers only.

    The raw `memory` data keeps every clbit of the circuit, because Qiskit's sampler cuts it up by
    their positions.
    """

    def get_memory(self, experiment: Any = None) -> list[str]:
        super().get_memory(experiment)  # For its errors.
        found = self._get_experiment(experiment)
        outcomes = [found.user_bits.selected(outcome) for outcome in found.data.memory]
        return postprocess.format_level_2_memory(outcomes, found.header)


class DistributedJob(JobV1):
    """One Aer job per circuit, shown as a single job."""

    def __init__(self, backend: BackendV2, parts: Sequence[tuple[JobV1, UserBits]]) -> None:
        super().__init__(backend, str(uuid.uuid4()))
        self._parts = parts

    def submit(self) -> None:
        """Do nothing: `run` has submitted the job."""

    def cancel(self) -> None:
        for job, _ in self._parts:
            job.cancel()

    def status(self) -> JobStatus:
        states = [job.status() for job, _ in self._parts]
        return next((state for state in states if state is not JobStatus.DONE), JobStatus.DONE)

    def result(self, timeout: float | None = None) -> Result:
        results = [(job.result(timeout), bits) for job, bits in self._parts]
        failures = [result.status for result, _ in results if not result.success]
        return DistributedResult(
            backend_name=self.backend().name,
            backend_version=self.backend().backend_version,
            job_id=self.job_id(),
            success=not failures,
            status="; ".join(failures) or "COMPLETED",
            results=[_as_seen(one, bits) for result, bits in results for one in result.results],
            time_taken=sum(result.time_taken for result, _ in results),
        )


def _as_seen(experiment: ExperimentResult, bits: UserBits) -> ExperimentResult:
    data = experiment.data.to_dict()
    counts: Counter[str] = Counter()
    for outcome, shots in data.pop("counts", {}).items():
        counts[bits.selected(outcome)] += shots
    if counts and bits.positions:
        data["counts"] = dict(counts)
    if "memory" in data:
        without_variables = (1 << bits.num_clbits) - 1
        data["memory"] = [hex(int(outcome, 16) & without_variables) for outcome in data["memory"]]
    seen = copy.copy(experiment)
    seen.data = type(experiment.data)(**data)
    seen.header = {
        **(experiment.header or {}),
        "memory_slots": len(bits.positions),
        "creg_sizes": [list(register) for register in bits.registers],
    }
    seen.user_bits = bits
    return seen
