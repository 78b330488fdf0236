"""The partition passes of Kaur et al.: one allocation for a whole circuit, or one per window."""

from __future__ import annotations

from collections.abc import Iterable

from qiskit.dagcircuit import DAGCircuit

from qiskit_dqc._compiler.options import Request
from qiskit_dqc._network import Network
from qiskit_dqc._plan.model import Plan, Task
from qiskit_dqc._support.checks import flag, is_one_of, whole_number
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._transpiler.passes import PLAN, PartitionPass

WINDOWS = "dqc_windows"


class _GraphPartitionPass(PartitionPass):
    """A pass that partitions graphs of CX gates."""

    _only_cx = True

    def __init__(
        self,
        network: Network,
        request: Request,
        partitioner: str,
        reuse_pairs: bool,
        seed: int | None,
    ) -> None:
        super().__init__(network, request, None, seed)
        if not is_one_of(partitioner, "kl", "metis"):
            raise DistributionError(f"partitioner must be 'kl' or 'metis', not {partitioner!r}.")
        self._partitioner, self._reuse_pairs = partitioner, flag(reuse_pairs, "reuse_pairs")

    def run(self, dag: DAGCircuit) -> None:
        super().run(dag)
        self.property_set[WINDOWS] = self.property_set[PLAN].plan.windows


class StaticPartitionPass(_GraphPartitionPass):
    """Partition the qubits once, and teleport each CX gate between two parts.

    Writes the plan to the property `dqc_plan`, and its one window to `dqc_windows`.
    The options not listed here are those of `distribute`.

    Args:
        partitioner: `"kl"` for Kernighan-Lin, or `"metis"`.
        reuse_pairs: Let one pair serve several gates. `False` spends one on each remote CX.
    """

    _method = "static"

    def __init__(
        self,
        network: Network,
        *,
        partitioner: str = "kl",
        reuse_pairs: bool = True,
        seed: int | None = None,
        initial_layout: Iterable[int] | None = None,
        restore_layout: bool = False,
        measure_early: bool = False,
        max_error: float | None = None,
    ) -> None:
        request = Request.checked(initial_layout, restore_layout, measure_early, max_error)
        super().__init__(network, request, partitioner, reuse_pairs, seed)

    def _plan_task(self, task: Task) -> Plan:
        from qiskit_dqc._planners.window.planner import plan_static

        return plan_static(task, self._partitioner, self._reuse_pairs, self._seed)


class WindowPartitionPass(_GraphPartitionPass):
    """Partition the qubits anew for each window of CX gates, and move them where that pays (WBCP).

    Writes the plan to the property `dqc_plan`, and the allocation per window to `dqc_windows`.
    The options not listed here are those of `distribute`.

    Args:
        window: The CX gates in a window. `None` tries many lengths and keeps the best.
        partitioner: `"kl"` for Kernighan-Lin, or `"metis"`.
        reuse_pairs: Let one pair serve several gates and a move. `False` spends one on each
            remote CX and one on each moved qubit.
    """

    _method = "window"

    def __init__(
        self,
        network: Network,
        *,
        window: int | None = None,
        partitioner: str = "kl",
        reuse_pairs: bool = True,
        seed: int | None = None,
        initial_layout: Iterable[int] | None = None,
        restore_layout: bool = False,
        measure_early: bool = False,
        max_error: float | None = None,
    ) -> None:
        request = Request.checked(initial_layout, restore_layout, measure_early, max_error)
        super().__init__(network, request, partitioner, reuse_pairs, seed)
        self._window = None if window is None else whole_number(window, "window", 1)

    def _plan_task(self, task: Task) -> Plan:
        from qiskit_dqc._planners.window.planner import plan_windows

        return plan_windows(task, self._window, self._partitioner, self._reuse_pairs, self._seed)
