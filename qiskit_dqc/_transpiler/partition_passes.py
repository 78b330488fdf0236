"""The passes that plan a circuit. Each only puts its arguments into the compiler's options."""

from __future__ import annotations

from collections.abc import Iterable

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import AnalysisPass

from qiskit_dqc._compiler.options import ConfiguredMethod, Options
from qiskit_dqc._compiler.pipeline import plan_circuit
from qiskit_dqc._network.network import Network, checked_network
from qiskit_dqc._planners.methods import BeamPlanner, QftPlanner, StaticPlanner, WindowPlanner
from qiskit_dqc._support.checks import flag, is_one_of, whole_number
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._transpiler.properties import PLAN, WINDOWS, account_for_removed_swaps, as_written


class PartitionPass(AnalysisPass, ConfiguredMethod):
    """A pass that plans a circuit with the method and options that it was made with."""

    def __init__(self, network: Network, options: Options) -> None:
        super().__init__()
        self._network, self._options = checked_network(network), options

    def run(self, dag: DAGCircuit) -> None:
        circuit = as_written(dag)
        account_for_removed_swaps(circuit, self.property_set, self._options.restore_layout)
        planned = self.property_set[PLAN] = plan_circuit(circuit, self._network, self._options)
        if isinstance(self._options.planner, StaticPlanner):
            self.property_set[WINDOWS] = planned.candidate.plan.windows


class BeamPartitionPass(PartitionPass):
    """Plan a circuit with the default method, a beam search over copies and moves.

    Writes the plan to the property `dqc_plan`, for `TeleportationPass` to read.
    The options are those of `distribute`.
    """

    _planner = BeamPlanner()

    def __init__(
        self,
        network: Network,
        *,
        optimization_level: int | None = None,
        seed: int | None = None,
        initial_layout: Iterable[int] | None = None,
        restore_layout: bool = False,
        measure_early: bool = False,
        max_error: float | None = None,
        resynthesize: bool | None = None,
        reorder_terms: bool = False,
        objective: str = "pairs",
    ) -> None:
        options = Options(
            method=self._planner,
            optimization_level=optimization_level,
            seed=seed,
            initial_layout=initial_layout,
            restore_layout=restore_layout,
            measure_early=measure_early,
            max_error=max_error,
            resynthesize=resynthesize,
            reorder_terms=reorder_terms,
            objective=objective,
        )
        super().__init__(network, options)


class DistributedQFTPass(BeamPartitionPass):
    """Plan each QFT by the schedules of Kaur et al., and the rest as `BeamPartitionPass` does.

    Writes the plan to the property `dqc_plan`, for `TeleportationPass` to read.
    The options are those of `distribute`.
    """

    _planner = QftPlanner()


class StaticPartitionPass(PartitionPass):
    """Partition the qubits once, and teleport each CX gate between two parts.

    Writes the plan to the property `dqc_plan`, and its one window to `dqc_windows`.
    The options not listed here are those of `distribute`.

    Args:
        partitioner: `"kl"` for Kernighan-Lin, or `"metis"`.
        reuse_pairs: Let one pair serve several gates. `False` spends one on each remote CX.
    """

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
        options = Options(
            method=StaticPlanner(*_checked_settings(partitioner, reuse_pairs)),
            seed=seed,
            initial_layout=initial_layout,
            restore_layout=restore_layout,
            measure_early=measure_early,
            max_error=max_error,
        )
        super().__init__(network, options)


class WindowPartitionPass(PartitionPass):
    """Partition the qubits anew for each window of CX gates, and move them where that pays (WBCP).

    Writes the plan to the property `dqc_plan`, and the allocation per window to `dqc_windows`.
    The options not listed here are those of `distribute`.

    Args:
        window: The CX gates in a window. `None` tries many lengths and keeps the best.
        partitioner: `"kl"` for Kernighan-Lin, or `"metis"`.
        reuse_pairs: Let one pair serve several gates and a move. `False` spends one on each
            remote CX and one on each moved qubit.
    """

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
        length = None if window is None else whole_number(window, "window", 1)
        options = Options(
            method=WindowPlanner(*_checked_settings(partitioner, reuse_pairs), length),
            seed=seed,
            initial_layout=initial_layout,
            restore_layout=restore_layout,
            measure_early=measure_early,
            max_error=max_error,
        )
        super().__init__(network, options)


def _checked_settings(partitioner: str, reuse_pairs: bool) -> tuple[str, bool]:
    if not is_one_of(partitioner, "kl", "metis"):
        raise DistributionError(f"partitioner must be 'kl' or 'metis', not {partitioner!r}.")
    return partitioner, flag(reuse_pairs, "reuse_pairs")
