"""`distribute`: one call from a circuit, or from a list of them, to the distributed form."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, overload

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._circuits.stim_input import as_qiskit, is_circuit
from qiskit_dqc._compiler.options import ConfiguredMethod, Options
from qiskit_dqc._compiler.pipeline import compile_circuit
from qiskit_dqc._compiler.result import DistributionResult
from qiskit_dqc._custom.planner import Planner
from qiskit_dqc._network.network import Network, checked_network
from qiskit_dqc._support.checks import is_listing
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.json import at

if TYPE_CHECKING:
    import stim

_Compile = Callable[[QuantumCircuit], DistributionResult]


@overload
def distribute(
    circuit: QuantumCircuit | stim.Circuit,
    network: Network,
    *,
    method: str | Planner | ConfiguredMethod = ...,
    optimization_level: int | None = ...,
    seed: int | None = ...,
    initial_layout: Iterable[int] | None = ...,
    restore_layout: bool = ...,
    measure_early: bool = ...,
    max_error: float | None = ...,
    resynthesize: bool | None = ...,
    reorder_terms: bool = ...,
    objective: str = ...,
    preserve_distance: bool | None = ...,
    zero_start: bool = ...,
    executor: Executor | None = ...,
) -> DistributionResult: ...


# Qiskit has no types, so to mypy a circuit is anything.
@overload
def distribute(  # type: ignore[overload-cannot-match]
    circuit: Iterable[QuantumCircuit | stim.Circuit],
    network: Network,
    *,
    method: str | Planner | ConfiguredMethod = ...,
    optimization_level: int | None = ...,
    seed: int | None = ...,
    initial_layout: Iterable[int] | None = ...,
    restore_layout: bool = ...,
    measure_early: bool = ...,
    max_error: float | None = ...,
    resynthesize: bool | None = ...,
    reorder_terms: bool = ...,
    objective: str = ...,
    preserve_distance: bool | None = ...,
    zero_start: bool = ...,
    executor: Executor | None = ...,
) -> list[DistributionResult]: ...


def distribute(
    circuit: QuantumCircuit | stim.Circuit | Iterable[QuantumCircuit | stim.Circuit],
    network: Network,
    *,
    method: str | Planner | ConfiguredMethod = "beam",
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
    executor: Executor | None = None,
) -> DistributionResult | list[DistributionResult]:
    """Distribute a circuit over a network, with every non-local gate made explicit.

    Args:
        circuit: Any Qiskit or Stim circuit, or a list of them for a list of results. It is not
            changed.
        network: The QPUs and their links.
        method: `"beam"`, `"window"`, `"static"`, `"qft"`, a partition pass, or your own
            `qiskit_dqc.planning.Planner`. A pass takes the level and the seed given here, unless
            it has its own: then there is a warning.
        optimization_level: From 0 to 3, how long the beam search tries. The default is 2. A higher
            level mostly saves pairs, but with control flow or unequal links it can cost a few more.
        seed: On one platform, the same arguments give the same circuit, on any number of cores.
            The default is 0.
        initial_layout: The physical data qubit that each logical qubit starts on.
        restore_layout: End each logical qubit where it started. Otherwise SWAP gates are free.
        measure_early: Measure as early as possible, so that classical control replaces pairs.
        max_error: Drop the smallest non-local rotations, up to this total operator-norm error.
        resynthesize: Whether stretches of Pauli rotations and Clifford gates may get other gates
            that need fewer pairs. `None` allows it from level 2, for at most ten more local
            two-qubit gates per saved pair. `True` allows it at any level and for any number.
            `False` keeps your gates.
        reorder_terms: Let the terms of a `PauliEvolutionGate` run in any order. That changes the
            Trotter error. The output's metadata has the orders, as `dqc_term_orders`.
        objective: `"pairs"` for the lowest summed weight of the pairs, `"time"` for the least
            estimated duration, or `"fidelity"` for the best estimated fidelity. The last two
            plan several times, and need the links' rates or fidelities.
        preserve_distance: Let no fault in the output do more harm than one fault in the input
            could, so that an error-correcting code keeps its distance. `None` means yes for a
            circuit with detectors, and no for any other.
        zero_start: The circuit starts in `|0...0>`, and the output need be right only for that
            input. The state that the circuit begins with can then be prepared with fewer pairs.
        executor: Runs the circuits, on a process pool or a cluster. The results are the same.

    Returns:
        A `DistributionResult` with the distributed circuit and its cost, or a list of them.

    Raises:
        DistributionError: The circuit does not fit the network, an argument is wrong, or the
            network lacks figures that the objective needs.

    Example:
        Nine rotations of this Fourier transform cross between the QPUs. Three pairs serve them.

        >>> from qiskit import QuantumCircuit
        >>> from qiskit.circuit.library import QFTGate
        >>> from qiskit_dqc import Network, distribute
        >>> circuit = QuantumCircuit(6)
        >>> _ = circuit.append(QFTGate(6), range(6))
        >>> result = distribute(circuit, Network.all_to_all(2, data_qubits=3))
        >>> result.epr_pairs, result.circuit.count_ops()["epr"], result.circuit.num_qubits
        (3, 3, 10)
    """
    options = Options(
        method=method,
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
    ).resolved(checked_network(network))
    return _on_each(partial(compile_circuit, network=network, options=options), circuit, executor)


def _on_each(
    run: _Compile, circuits: QuantumCircuit | Iterable[QuantumCircuit], executor: Executor | None
) -> DistributionResult | list[DistributionResult]:
    """Apply a picklable function to one circuit, or to each of several in their order."""
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise DistributionError(
            "executor must be a concurrent.futures.Executor, such as ProcessPoolExecutor() or "
            f"a Dask client's get_executor(), not {executor!r}."
        )
    if isinstance(circuits := as_qiskit(circuits), QuantumCircuit):
        return run(circuits) if executor is None else _on_executor(run, [circuits], executor)[0]
    batch = _checked_batch(circuits)
    return _in_turn(run, batch) if executor is None else _on_executor(run, batch, executor)


def _checked_batch(circuits: object) -> list[QuantumCircuit]:
    if not is_listing(circuits) or isinstance(circuits, bytes):
        raise DistributionError(
            f"circuit must be a QuantumCircuit or a list of them, not {type(circuits).__name__}."
        )
    batch = []
    for index, circuit in enumerate(circuits):
        if not is_circuit(circuit):
            raise DistributionError(
                f"Circuit {index} must be a QuantumCircuit, not {type(circuit).__name__}."
            )
        # Here, since pickling would round the numbers of a Stim circuit.
        with at(f"Circuit {index}"):
            batch.append(as_qiskit(circuit))
    return batch


def _in_turn(run: _Compile, batch: list[QuantumCircuit]) -> list[DistributionResult]:
    results = []
    for index, circuit in enumerate(batch):
        with _errors_naming(index, circuit):
            results.append(run(circuit))
    return results


def _on_executor(
    run: _Compile, batch: list[QuantumCircuit], executor: Executor
) -> list[DistributionResult]:
    futures: list[Future[DistributionResult]] = []
    results = []
    try:
        for index, circuit in enumerate(batch):
            with _errors_naming(index, circuit):
                futures.append(executor.submit(run, circuit))
        # Waiting in order names the same failure as a serial run would.
        for index, future in enumerate(futures):
            with _errors_naming(index, batch[index]):
                results.append(future.result())
    finally:
        for future in futures[len(results) :]:
            future.cancel()
    return results


@contextmanager
def _errors_naming(index: int, circuit: QuantumCircuit) -> Iterator[None]:
    title = f"Circuit {index} ({circuit.name!r})"
    try:
        yield
    except DistributionError as error:
        raise DistributionError(f"{title}: {error}") from None
    except Exception as error:  # Such as a lost worker, or a gate that cannot be pickled.
        raise DistributionError(f"{title} failed with {type(error).__name__}: {error}") from error
