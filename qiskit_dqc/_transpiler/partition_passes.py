"""The passes that plan a circuit. Each only puts its arguments into the compiler's options."""

from __future__ import annotations

from collections.abc import Iterable

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import AnalysisPass

from qiskit_dqc._compiler.options import ConfiguredMethod, Options
from qiskit_dqc._compiler.pipeline import plan_circuit
from qiskit_dqc._network.network import Network, checked_network
from qiskit_dqc._planners.methods import (
    BeamPlanner,
    PartitionFunction,
    QftPlanner,
    StaticPlanner,
    WindowPlanner,
)
from qiskit_dqc._support.checks import flag, is_one_of, whole_number
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._transpiler.properties import PLAN, WINDOWS, account_for_removed_swaps, as_written


class PartitionPass(AnalysisPass, ConfiguredMethod):
    """A pass that plans a circuit with the method and options that it was made with."""

    def __init__(self, network: Network, options: Options) -> None:
        super().__init__()
        self._network, self._options = checked_network(network), options

    def run(self, dag: DAGCircuit) -> None:
        """Plan the circuit. A `PassManager` calls this.

        Args:
            dag: The circuit.
        """
        circuit = as_written(dag)
        account_for_removed_swaps(circuit, self.property_set, self._options.restore_layout)
        compilation = self.property_set[PLAN] = plan_circuit(circuit, self._network, self._options)
        if isinstance(self._options.planner, StaticPlanner):
            self.property_set[WINDOWS] = compilation.best.plan.windows


class BeamPartitionPass(PartitionPass):
    """Plan a circuit with the default method, a beam search over copies and moves.

    The pass leaves the circuit as it is. It writes the plan to the property `dqc_plan`, for
    `NetworkPlacementPass` and `TeleportationPass` to read.

    Args:
        network: The QPUs and their links.
        optimization_level: As for `distribute`.
        seed: As for `distribute`.
        initial_layout: As for `distribute`.
        restore_layout: As for `distribute`.
        measure_early: As for `distribute`.
        max_error: As for `distribute`.
        resynthesize: As for `distribute`.
        reorder_terms: As for `distribute`.
        objective: As for `distribute`.
        preserve_distance: As for `distribute`.
        zero_start: As for `distribute`.

    Raises:
        DistributionError: An argument is wrong or, when the pass runs, the circuit does not fit.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.transpiler import PassManager
        >>> from qiskit_dqc import BeamPartitionPass, Network, TeleportationPass
        >>> circuit = QuantumCircuit(4)
        >>> _ = circuit.cx(0, [1, 2, 3])
        >>> network = Network.all_to_all(2, data_qubits=2)
        >>> manager = PassManager([BeamPartitionPass(network), TeleportationPass(network)])
        >>> manager.run(circuit).count_ops()["epr"]
        1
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
        preserve_distance: bool | None = None,
        zero_start: bool = False,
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
            preserve_distance=preserve_distance,
            zero_start=zero_start,
        )
        super().__init__(network, options)


class DistributedQFTPass(BeamPartitionPass):
    """Plan each quantum Fourier transform by the schedules of Kaur et al.

    The beam search plans the rest of the circuit. The pass leaves the circuit as it is, and writes
    the plan to the property `dqc_plan`.

    Args:
        network: The QPUs and their links.
        optimization_level: As for `distribute`.
        seed: As for `distribute`.
        initial_layout: As for `distribute`.
        restore_layout: As for `distribute`.
        measure_early: As for `distribute`.
        max_error: As for `distribute`.
        resynthesize: This method keeps your gates, so `True` only gives a warning.
        reorder_terms: Likewise.
        objective: As for `distribute`.
        preserve_distance: As for `distribute`.
        zero_start: As for `distribute`.

    Raises:
        DistributionError: An argument is wrong or, when the pass runs, the circuit does not fit.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.circuit.library import QFTGate
        >>> from qiskit_dqc import DistributedQFTPass, Network, distribute
        >>> circuit = QuantumCircuit(8)
        >>> _ = circuit.append(QFTGate(8), range(8))
        >>> network = Network.all_to_all(2, data_qubits=5, comm_qubits=1)
        >>> method = DistributedQFTPass(network, restore_layout=True)
        >>> distribute(circuit, network, method=method).epr_pairs <= 8
        True
    """

    _planner = QftPlanner()


class StaticPartitionPass(PartitionPass):
    """Partition the qubits once, and teleport each CX gate between two parts.

    The pass leaves the circuit as it is. It writes the plan to the property `dqc_plan`, and its
    one `Window` to `dqc_windows`.

    Args:
        network: The QPUs and their links.
        partitioner: `"kl"` for Kernighan-Lin, `"metis"`, or your own function
            `split(graph, capacities)`. It gets a `rustworkx.PyGraph` with a node for each qubit
            and a whole-number weight on each edge, and the most nodes that each part may have.
            It returns the part of each node.
        reuse_pairs: Let one pair serve several gates. `False` spends one on each remote CX.
        seed: As for `distribute`.
        initial_layout: As for `distribute`.
        restore_layout: As for `distribute`.
        measure_early: As for `distribute`.
        max_error: As for `distribute`.

    Raises:
        DistributionError: An argument is wrong or, when the pass runs, the circuit does not fit.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_dqc import Network, StaticPartitionPass, distribute
        >>> circuit = QuantumCircuit(4)
        >>> _ = circuit.cx([0, 1, 2], [1, 2, 3])
        >>> network = Network.all_to_all(2, data_qubits=2)
        >>> def alternate(graph, capacities):
        ...     return [node % len(capacities) for node in graph.node_indices()]
        >>> for partitioner in "kl", alternate:
        ...     method = StaticPartitionPass(network, partitioner=partitioner, reuse_pairs=False)
        ...     print(distribute(circuit, network, method=method).epr_pairs)
        1
        3
    """

    def __init__(
        self,
        network: Network,
        *,
        partitioner: str | PartitionFunction = "kl",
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
    """Partition the qubits anew for each window of CX gates, and move them where that pays.

    This is the window-based circuit partitioning (WBCP) of Kaur et al. The pass leaves the circuit
    as it is. It writes the plan to the property `dqc_plan`, and a `Window` for each window to
    `dqc_windows`.

    Args:
        network: The QPUs and their links.
        window: The CX gates in a window. `None` tries many lengths and keeps the best.
        partitioner: As for `StaticPartitionPass`. A function is called for each window, with
            the qubits that have a gate in it.
        reuse_pairs: Let one pair serve several gates and a move. `False` spends one on each
            remote CX and one on each moved qubit.
        seed: As for `distribute`.
        initial_layout: As for `distribute`.
        restore_layout: As for `distribute`.
        measure_early: As for `distribute`.
        max_error: As for `distribute`.

    Raises:
        DistributionError: An argument is wrong or, when the pass runs, the circuit does not fit.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_dqc import Network, WindowPartitionPass, distribute
        >>> circuit = QuantumCircuit(4)
        >>> for pair in [(0, 1), (2, 3)] * 6 + [(1, 2), (0, 3)] * 6:
        ...     _ = circuit.cx(*pair)
        >>> network = Network.all_to_all(2, data_qubits=2)
        >>> method = WindowPartitionPass(network, window=12, reuse_pairs=False)
        >>> [window.moves for window in distribute(circuit, network, method=method).windows]
        [0, 2]
    """

    def __init__(
        self,
        network: Network,
        *,
        window: int | None = None,
        partitioner: str | PartitionFunction = "kl",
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


def _checked_settings(
    partitioner: str | PartitionFunction, reuse_pairs: bool
) -> tuple[str | PartitionFunction, bool]:
    if not (callable(partitioner) or is_one_of(partitioner, "kl", "metis")):
        raise DistributionError(
            f"partitioner must be 'kl', 'metis' or a function, not {partitioner!r}."
        )
    return partitioner, flag(reuse_pairs, "reuse_pairs")
