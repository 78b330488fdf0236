"""The passes that every method shares, and the default method's."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import AnalysisPass, TransformationPass

from qiskit_dqc._compiler.options import Request
from qiskit_dqc._compiler.pipeline import (
    Planned,
    emit_circuit,
    finished,
    plan_around_dead_parts,
    plan_circuit,
)
from qiskit_dqc._network.network import Network, checked_network
from qiskit_dqc._plan.model import Plan, Task
from qiskit_dqc._planners.default import plan_by_default
from qiskit_dqc._support.checks import whole_number
from qiskit_dqc._support.errors import DistributionError, NoRoomError, warn
from qiskit_dqc._transpiler.layouts import record_layout, with_removed_swaps

PLAN = "dqc_plan"
DEFAULT_LEVEL = 2


def checked_level_and_seed(level: object, seed: object) -> tuple[int | None, int | None]:
    """`None` stands for a value that was not given."""
    return (
        None if level is None else whole_number(level, "optimization_level", 0, 3),
        None if seed is None else whole_number(seed, "seed", 0),
    )


class PartitionPass(AnalysisPass):
    """A pass that plans a circuit. Subclasses say how."""

    _method: str
    _only_cx = False
    _has_levels = False

    def __init__(
        self, network: Network, request: Request, level: int | None, seed: int | None
    ) -> None:
        super().__init__()
        self._network, self._request = checked_network(network), request
        self._own_level, self._own_seed = checked_level_and_seed(level, seed)

    @property
    def _level(self) -> int:
        return DEFAULT_LEVEL if self._own_level is None else self._own_level

    @property
    def _seed(self) -> int:
        return self._own_seed or 0

    def _completed_by(self, level: int | None, seed: int | None) -> PartitionPass:
        """A copy with a call's level and seed where it has none. It warns of those it ignores."""
        completed = copy.copy(self)
        if self._own_level is None and self._has_levels:
            completed._own_level = level
        if self._own_seed is None:
            completed._own_seed = seed
        for name, given, own in (
            ("optimization_level", level, completed._own_level),
            ("seed", seed, completed._own_seed),
        ):
            if given not in (None, own):
                reason = "has no levels" if own is None else f"was made with {name}={own}"
                warn(f"{name}={given} is ignored, as the {self.name()} given as method {reason}.")
        return completed

    @abstractmethod
    def _plan_task(self, task: Task) -> Plan:
        """Plan one program: the whole circuit, or one body of control flow."""

    def _plan_on(self, circuit: QuantumCircuit, network: Network, request: Request) -> Planned:
        return plan_circuit(circuit, network, self._plan_task, request, only_cx=self._only_cx)

    def _plan_circuit(self, circuit: QuantumCircuit, request: Request) -> Planned:
        return plan_around_dead_parts(circuit, self._network, request, self._plan_on)

    def run(self, dag: DAGCircuit) -> None:
        circuit = as_written(dag)
        with_removed_swaps(circuit, self.property_set, self._request.restore_layout)
        self.property_set[PLAN] = self._plan_circuit(circuit, self._request)


class BeamPartitionPass(PartitionPass):
    """Plan a circuit with the default method, a beam search over copies and moves.

    Writes the plan to the property `dqc_plan`, for `TeleportationPass` to read.
    The options are those of `distribute`.
    """

    _method = "beam"
    _has_levels = True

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
    ) -> None:
        request = Request.checked(initial_layout, restore_layout, measure_early, max_error)
        super().__init__(network, request, optimization_level, seed)

    def _plan_task(self, task: Task) -> Plan:
        return plan_by_default(task, self._level, self._seed)

    def _plan_on(self, circuit: QuantumCircuit, network: Network, request: Request) -> Planned:
        try:
            return super()._plan_on(circuit, network, request)
        except NoRoomError:
            # Among full relays only some starts work, and a partition may find one.
            with suppress(NoRoomError):
                return plan_circuit(circuit, network, self._plan_still, request, only_cx=True)
            raise

    def _plan_still(self, task: Task) -> Plan:
        from qiskit_dqc._planners.window.planner import plan_static

        return replace(plan_static(task, "kl", reuse_pairs=True, seed=self._seed), windows=())


class TeleportationPass(TransformationPass):
    """Rewrite a circuit on the network's qubits, as its plan says.

    Reads the property `dqc_plan`. Writes `layout`, `original_qubit_indices` and `final_layout`,
    from which a pass manager makes `circuit.layout`.
    """

    def __init__(self, network: Network) -> None:
        super().__init__()
        self._network = checked_network(network)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        planned = stored_plan(self, self._network)
        written, original = as_written(dag), planned.source.listing.circuit
        held = with_removed_swaps(written, self.property_set, planned.request.restore_layout)
        if written.qubits != original.qubits or not _have_equal_instructions(written, original):
            raise DistributionError(
                "The circuit changed after it was planned. "
                "Put passes that rewrite it before the partition pass, or after TeleportationPass."
            )
        circuit = finished(planned, emit_circuit)
        circuit.global_phase += written.global_phase - original.global_phase
        record_layout(self.property_set, written, circuit, held)
        return circuit_to_dag(circuit, copy_operations=False)


def _have_equal_instructions(one: QuantumCircuit, other: QuantumCircuit) -> bool:
    # Qiskit finds some gates, such as permutations, unequal to their own copies.
    return len(one.data) == len(other.data) and all(
        a == b
        or (a.name, a.qubits, a.clbits, repr(a.params))
        == (b.name, b.qubits, b.clbits, repr(b.params))
        for a, b in zip(one.data, other.data, strict=True)
    )


def stored_plan(reader: AnalysisPass | TransformationPass, network: Network) -> Planned:
    """The plan that an earlier pass left for `reader`."""
    planned: Planned | None = reader.property_set[PLAN]
    if planned is None:
        raise DistributionError(
            f"{reader.name()} found no plan. Put BeamPartitionPass, WindowPartitionPass, "
            "StaticPartitionPass or DistributedQFTPass before it."
        )
    if planned.network != network:
        raise DistributionError(
            f"{reader.name()} was given another network than the pass that made the plan. "
            "Give both the same one."
        )
    return planned


def as_written(dag: DAGCircuit) -> QuantumCircuit:
    """The circuit of a DAG, as near as it allows to the order in which its nodes were added."""
    circuit = dag_to_circuit(dag.copy_empty_like())
    for node in dag.topological_op_nodes(key=lambda node: f"{node._node_id:010}"):
        circuit._append(CircuitInstruction(node.op, node.qargs, node.cargs))
    return circuit
