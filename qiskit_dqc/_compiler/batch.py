"""Distributing a list of circuits, in turn or on an executor."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._compiler.result import DistributionResult
from qiskit_dqc._support.checks import is_listing
from qiskit_dqc._support.errors import DistributionError

Job = Callable[[QuantumCircuit], DistributionResult]


def run_jobs(
    job: Job, circuits: QuantumCircuit | Iterable[QuantumCircuit], executor: Executor | None
) -> DistributionResult | list[DistributionResult]:
    """Apply a picklable job to one circuit, or to each of several in their order."""
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise DistributionError(
            "executor must be a concurrent.futures.Executor, such as ProcessPoolExecutor() or "
            f"a Dask client's get_executor(), not {executor!r}."
        )
    if isinstance(circuits, QuantumCircuit):
        return job(circuits) if executor is None else _on_executor(job, [circuits], executor)[0]
    batch = _checked_batch(circuits)
    return _in_turn(job, batch) if executor is None else _on_executor(job, batch, executor)


def _checked_batch(circuits: object) -> list[QuantumCircuit]:
    if not is_listing(circuits) or isinstance(circuits, bytes):
        raise DistributionError(
            f"circuit must be a QuantumCircuit or a list of them, not {type(circuits).__name__}."
        )
    batch = list(circuits)
    for index, circuit in enumerate(batch):
        if not isinstance(circuit, QuantumCircuit):
            raise DistributionError(
                f"Circuit {index} must be a QuantumCircuit, not {type(circuit).__name__}."
            )
    return batch


def _in_turn(job: Job, batch: list[QuantumCircuit]) -> list[DistributionResult]:
    results = []
    for index, circuit in enumerate(batch):
        with _errors_naming(index, circuit):
            results.append(job(circuit))
    return results


def _on_executor(
    job: Job, batch: list[QuantumCircuit], executor: Executor
) -> list[DistributionResult]:
    futures: list[Future[DistributionResult]] = []
    results = []
    try:
        for index, circuit in enumerate(batch):
            with _errors_naming(index, circuit):
                futures.append(executor.submit(job, circuit))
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
