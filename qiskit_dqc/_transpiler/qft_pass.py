"""The pass for the paper's distributed QFT."""

from __future__ import annotations

from qiskit_dqc._plan.model import Plan, Task
from qiskit_dqc._planners.default import plan_with_qft_schedules
from qiskit_dqc._transpiler.passes import BeamPartitionPass


class DistributedQFTPass(BeamPartitionPass):
    """Plan each QFT by the schedules of Kaur et al., and the rest as `BeamPartitionPass` does.

    Writes the plan to the property `dqc_plan`, for `TeleportationPass` to read.
    The options are those of `distribute`.
    """

    _method = "qft"

    def _plan_task(self, task: Task) -> Plan:
        return plan_with_qft_schedules(task, self._level, self._seed)
