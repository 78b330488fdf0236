"""Qiskit's `transpile`, with a network."""

from __future__ import annotations

import copy
import inspect
from typing import Any, TypeVar

import qiskit
from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target

from qiskit_dqc._circuits.annotations import has_detectors
from qiskit_dqc._circuits.hls import copied_config
from qiskit_dqc._circuits.stim_input import as_qiskit
from qiskit_dqc._circuits.unrolled_size import check_size
from qiskit_dqc._compiler.options import Options
from qiskit_dqc._custom.planner import Planner
from qiskit_dqc._network import Network
from qiskit_dqc._network.native_gates import needs_fixed_gates, standard_gates_of
from qiskit_dqc._network.network import checked_network
from qiskit_dqc._network.target import NetworkTarget, network_target, unconstrained_target
from qiskit_dqc._support.checks import is_one_of, whole_number
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.process import keep_qiskit_serial_in_workers
from qiskit_dqc._transpiler.pair_order import with_pairs_in_order
from qiskit_dqc._transpiler.partition_passes import PartitionPass

_Circuits = TypeVar("_Circuits", QuantumCircuit, list[QuantumCircuit])


def transpile(
    circuits: _Circuits,
    *qiskit_args: Any,
    plugin: str | None = None,
    network: Network | None = None,
    method: str | Planner | PartitionPass = "beam",
    restore_layout: bool = False,
    measure_early: bool = False,
    max_error: float | None = None,
    resynthesize: bool | None = None,
    reorder_terms: bool = False,
    objective: str = "pairs",
    preserve_distance: bool | None = None,
    zero_start: bool = False,
    **qiskit_kwargs: Any,
) -> _Circuits:
    """Qiskit's `transpile`, which with `plugin="dqc"` also distributes over a network.

    Args:
        circuits: One circuit or a list. The plugin takes Stim circuits too.
        *qiskit_args: The positional arguments of `qiskit.transpile`, such as a backend.
        plugin: `"dqc"`, or `None` for Qiskit's own behaviour.
        network: The QPUs and links. A `DistributedBackend` given as `backend` brings its own.
        method: As for `distribute`.
        restore_layout: As for `distribute`.
        measure_early: As for `distribute`.
        max_error: As for `distribute`. The error spent is in the output's metadata, as
            `dqc_approximation_error`.
        resynthesize: As for `distribute`.
        reorder_terms: As for `distribute`.
        objective: As for `distribute`.
        preserve_distance: As for `distribute`. Qiskit's optimisation then stays at level 1 or
            below, as its higher levels reorder gates.
        zero_start: As for `distribute`. Qiskit's `qubits_initially_zero` does not imply it.
        **qiskit_kwargs: The keyword arguments of `qiskit.transpile`. `optimization_level`,
            `seed_transpiler` and `initial_layout` also steer the planner. `basis_gates`, or the
            gates of an ordinary `backend`, become those of every QPU.

    Returns:
        The distributed circuit in the QPUs' native gates, or a list of them.

    Raises:
        DistributionError: The circuit does not fit the network, or an argument is wrong or makes
            no sense on a network, as `coupling_map` does.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_dqc import Network, transpile
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.cx(0, 1)
        >>> network = Network.all_to_all(2, data_qubits=1)
        >>> native = ["rz", "sx", "cz"]
        >>> distributed = transpile(circuit, plugin="dqc", network=network, basis_gates=native)
        >>> sorted(distributed.count_ops())
        ['cz', 'epr', 'if_else', 'measure', 'reset', 'rz', 'sx']
    """
    options = Options(
        method=method,
        restore_layout=restore_layout,
        measure_early=measure_early,
        max_error=max_error,
        resynthesize=resynthesize,
        reorder_terms=reorder_terms,
        objective=objective,
        preserve_distance=preserve_distance,
        zero_start=zero_start,
    )
    if plugin is None:
        if network is not None or not is_one_of(method, "beam") or options != Options():
            raise DistributionError(
                "network, method, restore_layout, measure_early, max_error, resynthesize, "
                "reorder_terms, objective, preserve_distance and zero_start have no effect without "
                'the plugin: pass plugin="dqc" too.'
            )
        return qiskit.transpile(circuits, *qiskit_args, **qiskit_kwargs)
    if not is_one_of(plugin, "dqc"):
        raise DistributionError(f'plugin must be "dqc" or None, not {plugin!r}.')

    keep_qiskit_serial_in_workers()
    circuits = list(map(as_qiskit, circuits)) if isinstance(circuits, list) else as_qiskit(circuits)
    given = inspect.signature(qiskit.transpile).bind(circuits, *qiskit_args, **qiskit_kwargs)
    arguments = dict(given.arguments)
    _check_arguments(arguments)
    backend, target = arguments.pop("backend", None), arguments.pop("target", None)
    device = getattr(backend, "target", backend) if target is None else target
    dqc_target = _target_for(network, device, arguments.pop("basis_gates", None))
    dqc_target.options, dqc_target.notes_pair_order = options, True
    stages = ["init", "layout", "routing", "translation", "scheduling"]
    listed = circuits if isinstance(circuits, list) else [circuits]
    for circuit in listed:
        # Qiskit copies every definition, once for each use, before any of our passes runs.
        check_size(circuit, unrolls_library=len(dqc_target) > 0 and not arguments.get("hls_config"))
    asked = options.resolved(dqc_target.network).preserve_distance
    if (
        not len(dqc_target)
        or any(needs_fixed_gates(c, dqc_target.qpu_bases) for c in listed)
        or (any(map(has_detectors, listed)) if asked is None else asked)
    ):
        # With no gate set to synthesise for, Qiskit's higher levels would only cost precision.
        # And they merge gates into matrices, which a finite set of gates cannot write again.
        # They also commute gates, which spreads faults.
        stages.append("optimization")
    for stage in stages:
        arguments[f"{stage}_method"] = arguments.get(f"{stage}_method") or "dqc"
    arguments["hls_config"] = copied_config(arguments.get("hls_config"))
    transpiled = qiskit.transpile(target=dqc_target, **arguments)
    if isinstance(transpiled, list):
        return [with_pairs_in_order(circuit) for circuit in transpiled]
    return with_pairs_in_order(transpiled)


def _check_arguments(arguments: dict[str, Any]) -> None:
    circuits = arguments["circuits"]
    for circuit in circuits if isinstance(circuits, list) else [circuits]:
        if not isinstance(circuit, QuantumCircuit):
            raise DistributionError(
                f"transpile takes a QuantumCircuit or a list of them, not {type(circuit).__name__}."
            )
    if arguments.get("optimization_level") is not None:
        whole_number(arguments["optimization_level"], "optimization_level", 0, 3)
    if arguments.get("coupling_map") is not None:
        raise DistributionError(
            "A network has no single coupling_map: give each QPU its own, with "
            "QPU(..., coupling_map=...)."
        )
    for stage in ("layout_method", "routing_method"):
        if not is_one_of(arguments.get(stage), None, "dqc"):
            raise DistributionError(
                f"{stage}={arguments[stage]!r} knows nothing of QPUs, and the plugin lays out and "
                "costs the circuit itself: leave that argument out."
            )


def _target_for(network: Network | None, device: object, basis_gates: Any) -> NetworkTarget:
    """A new target, from the network and from what Qiskit's arguments say of its gates."""
    if isinstance(device, NetworkTarget):
        if network is not None and network != device.network:
            raise DistributionError(
                "network differs from the backend's network: pass only one of the two."
            )
        if basis_gates is None:
            return copy.copy(device)
        return network_target(device.network, basis_gates=basis_gates)

    if isinstance(device, Network):
        raise DistributionError("A Network is no backend: pass it as network=.")
    network = checked_network(network)
    if device is not None:
        gates = _gates_of_ordinary(device)
        basis_gates = gates if basis_gates is None else basis_gates
    if basis_gates is None and not any(qpu.basis_gates for qpu in network.qpus):
        return unconstrained_target(network)
    return network_target(network, basis_gates=basis_gates)


def _gates_of_ordinary(device: object) -> list[str]:
    if not isinstance(device, Target):
        raise DistributionError(f"backend must be a Qiskit BackendV2, not {device!r}.")
    coupling_map = device.build_coupling_map()
    if coupling_map is not None:
        size = coupling_map.size()
        if len(set(map(frozenset, coupling_map))) < size * (size - 1) // 2:
            raise DistributionError(
                "The backend has a coupling map, so it is one QPU and no network: "
                "put QPU.from_backend(backend, comm_qubits=[...]) in the network instead."
            )
    return standard_gates_of(device, "The backend")
