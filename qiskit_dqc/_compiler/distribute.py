"""The short way: one call from a circuit to its distributed form."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from typing import overload

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._circuits.epr import count_pairs
from qiskit_dqc._compiler.batch import run_jobs
from qiskit_dqc._compiler.options import Request
from qiskit_dqc._compiler.pipeline import Planned, emit_circuit, finished
from qiskit_dqc._compiler.result import DistributionResult
from qiskit_dqc._network.network import Network, checked_network
from qiskit_dqc._support.checks import is_one_of
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.memory import collector_paused
from qiskit_dqc._transpiler.paper_passes import StaticPartitionPass, WindowPartitionPass
from qiskit_dqc._transpiler.passes import BeamPartitionPass, PartitionPass, checked_level_and_seed
from qiskit_dqc._transpiler.placement_pass import placed_if_links_differ
from qiskit_dqc._transpiler.qft_pass import DistributedQFTPass


@overload
def distribute(
    circuit: QuantumCircuit,
    network: Network,
    *,
    method: str | PartitionPass = ...,
    optimization_level: int | None = ...,
    seed: int | None = ...,
    initial_layout: Iterable[int] | None = ...,
    restore_layout: bool = ...,
    measure_early: bool = ...,
    max_error: float | None = ...,
    executor: Executor | None = ...,
) -> DistributionResult: ...


# Qiskit has no types, so to mypy a circuit is anything.
@overload
def distribute(  # type: ignore[overload-cannot-match]
    circuit: Iterable[QuantumCircuit],
    network: Network,
    *,
    method: str | PartitionPass = ...,
    optimization_level: int | None = ...,
    seed: int | None = ...,
    initial_layout: Iterable[int] | None = ...,
    restore_layout: bool = ...,
    measure_early: bool = ...,
    max_error: float | None = ...,
    executor: Executor | None = ...,
) -> list[DistributionResult]: ...


def distribute(
    circuit: QuantumCircuit | Iterable[QuantumCircuit],
    network: Network,
    *,
    method: str | PartitionPass = "beam",
    optimization_level: int | None = None,
    seed: int | None = None,
    initial_layout: Iterable[int] | None = None,
    restore_layout: bool = False,
    measure_early: bool = False,
    max_error: float | None = None,
    executor: Executor | None = None,
) -> DistributionResult | list[DistributionResult]:
    """Distribute a circuit over a network, with every non-local gate made explicit.

    Args:
        circuit: Any Qiskit circuit, or a list of them for a list of results. It is not changed.
        network: The QPUs and their links.
        method: `"beam"`, `"window"`, `"static"`, `"qft"`, or a partition pass. A pass takes
            the level and the seed given here, unless it has its own: then there is a warning.
        optimization_level: From 0 to 3, how long the beam search tries. The default is 2. A higher
            level mostly saves pairs, but with control flow or unequal links it can cost a few more.
        seed: The same arguments give the same circuit, on any number of cores. The default is 0.
        initial_layout: The physical data qubit that each logical qubit starts on.
        restore_layout: End each logical qubit where it started. Otherwise SWAP gates are free.
        measure_early: Measure as early as possible, so that classical control replaces pairs.
        max_error: Drop the smallest non-local rotations, up to this total operator-norm error.
        executor: Runs the circuits, on a process pool or a cluster. The results are the same.

    Raises:
        DistributionError: The circuit does not fit the network, or an argument is wrong.
    """
    request = Request.checked(initial_layout, restore_layout, measure_early, max_error)
    partition = partition_pass(method, checked_network(network), optimization_level, seed)
    job = partial(_distribute_one, partition=partition, request=request.over(partition._request))
    return run_jobs(job, circuit, executor)


def partition_pass(
    method: str | PartitionPass, network: Network, optimization_level: int | None, seed: int | None
) -> PartitionPass:
    """The pass that `method` stands for."""
    level, seed = checked_level_and_seed(optimization_level, seed)
    if isinstance(method, PartitionPass):
        if method._network != network:
            raise DistributionError(
                f"{method.name()} was made for another network. Give both the same one."
            )
        return method._completed_by(level, seed)
    if not is_one_of(method, "beam", "window", "static", "qft"):
        raise DistributionError(
            f"method must be 'beam', 'window', 'static', 'qft' or a partition pass, not {method!r}."
        )
    if method == "window":
        return WindowPartitionPass(network, seed=seed)
    if method == "static":
        return StaticPartitionPass(network, seed=seed)
    if method == "qft":
        return DistributedQFTPass(network, optimization_level=level, seed=seed)
    return BeamPartitionPass(network, optimization_level=level, seed=seed)


@collector_paused()
def _distribute_one(
    circuit: QuantumCircuit, partition: PartitionPass, request: Request
) -> DistributionResult:
    planned = partition._plan_circuit(circuit, request)
    return finished(planned, partial(_result_of, method=partition._method))


def _result_of(planned: Planned, method: str) -> DistributionResult:
    network, planned = planned.network, placed_if_links_differ(planned)
    distributed = emit_circuit(planned)
    return DistributionResult(
        circuit=distributed,
        network=network,
        method=method,
        epr_per_link=count_pairs(distributed, network),
        approximation_error=planned.approximation_error,
        placement=planned.placement,
        _program=planned.source.program,
        _plan=planned.plan,
    )
