"""The three steps of a compilation: plan, place and emit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._circuits.epr import count_pairs
from qiskit_dqc._circuits.size import check_size
from qiskit_dqc._compiler.options import Options
from qiskit_dqc._compiler.planning import Candidate, best_candidates
from qiskit_dqc._compiler.rebuilding.term_order import METADATA_KEY
from qiskit_dqc._compiler.refusals import check_layout
from qiskit_dqc._compiler.result import DistributionResult
from qiskit_dqc._emit.assemble import assemble
from qiskit_dqc._emit.ops import Emission, count_two_qubit_gates
from qiskit_dqc._emit.protocols import carry_out
from qiskit_dqc._emit.whole_network import on_whole_network
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._network.dead_parts import Subnetwork, subnetworks
from qiskit_dqc._placement.budgets import budgets_of, check_budgets
from qiskit_dqc._placement.report import PlacementReport
from qiskit_dqc._plan.replay import check_plan
from qiskit_dqc._scheduling.scheduler import schedule
from qiskit_dqc._scheduling.tuning import ROUND_TRIPS
from qiskit_dqc._support.errors import DistributionError, warn
from qiskit_dqc._support.forking import keep_qiskit_serial_in_workers
from qiskit_dqc._support.memory import collector_paused

_Output = TypeVar("_Output")


@dataclass(frozen=True)
class Planned:
    """The user's circuit with its plan: what a partition pass leaves in the property set."""

    circuit: QuantumCircuit
    options: Options
    candidate: Candidate
    subnetworks: Sequence[Subnetwork]
    """The part of the network that the plan is for, and then the larger ones left to try."""
    placement: PlacementReport | None = None
    plain: Planned | None = None
    """If the candidate has rebuilt stretches, the plan for the user's gates, to fall back on."""

    @property
    def network(self) -> Network:
        """The user's network."""
        return self.subnetworks[0].whole


@collector_paused()
def compile_circuit(
    circuit: QuantumCircuit, network: Network, options: Options
) -> DistributionResult:
    """Take all three steps. The options must be resolved."""
    return with_retries(_result_of, plan_circuit(circuit, network, options))


@collector_paused()
def plan_circuit(circuit: QuantumCircuit, network: Network, options: Options) -> Planned:
    """Plan on the working qubits and couplers if they suffice, and on all qubits if not."""
    keep_qiskit_serial_in_workers()
    if options.layout is not None:
        check_layout(options.layout, circuit.num_qubits, network)
    check_size(circuit)
    for name in "resynthesize", "reorder_terms":
        if getattr(options, name) and not options.planner.can_rebuild:
            warn(f"{name}=True is ignored, as the method {options.planner.name!r} keeps the gates.")
    return _planned_on(subnetworks(network, circuit.num_qubits, options.layout), circuit, options)


def with_retries(step: Callable[[Planned], _Output], planned: Planned) -> _Output:
    """Take a step after planning. If it fails, as on a link's budget, use more of the network."""
    while larger := planned.subnetworks[1:]:
        with suppress(DistributionError):
            return step(planned)
        planned = _planned_on(larger, planned.circuit, planned.options)
    return step(planned)


def place_plan(planned: Planned) -> Planned:
    """Put the parts of the plan on the QPUs where it costs least."""
    if planned.plain is None:
        return _placed(planned)
    try:
        rebuilt = _placed(planned)
    except DistributionError:
        return _placed(planned.plain)
    try:
        plain = _placed(planned.plain)
    except DistributionError:
        return replace(rebuilt, plain=None)
    return replace(rebuilt, plain=plain) if rebuilt.candidate.beats(plain.candidate) else plain


def _placed(planned: Planned) -> Planned:
    # SciPy's optimisers take long to import.
    from qiskit_dqc._placement.place import place

    candidate = planned.candidate
    plan, report = place(candidate.task, candidate.plan, candidate.planner.plan)
    return replace(planned, candidate=candidate._replace(plan=plan), placement=report)


def emit_circuit(planned: Planned) -> QuantumCircuit:
    """Check the plan, and rewrite the circuit as it says."""
    return _emitted(planned)[1]


@collector_paused()
def _emitted(planned: Planned) -> tuple[Planned, QuantumCircuit]:
    """The plan that was used, and its circuit."""
    planned, emission = _chosen_emission(planned)
    emission = on_whole_network(emission, planned.subnetworks[0])
    circuit = assemble(emission, planned.circuit, planned.network)
    if orders := planned.candidate.term_orders:
        circuit.metadata[METADATA_KEY] = {gate: list(order) for gate, order in orders.items()}
    return planned, circuit


def _chosen_emission(planned: Planned) -> tuple[Planned, Emission]:
    """Keep rebuilt gates if they keep the budgets, and are few enough once they are routed."""
    if (plain := planned.plain) is None:
        return planned, _emission(planned)
    try:
        emission = _emission(planned)
    except DistributionError:
        return plain, _emission(plain)
    if (per_pair := planned.options.gates_per_pair) is None:
        return planned, emission
    saved = plain.candidate.plan.pairs.total() - planned.candidate.plan.pairs.total()
    least_for_plain = count_two_qubit_gates(emission.ops) - per_pair * saved
    # The gates as written are a lower bound, which mostly spares a second emission.
    written = [item for block in plain.candidate.lowered.blocks for item in block.items]
    if (
        sum(i.instruction.is_standard_gate() and len(i.qubits) == 2 for i in written)
        < least_for_plain
    ):
        with suppress(DistributionError):
            if count_two_qubit_gates((other := _emission(plain)).ops) < least_for_plain:
                return plain, other
    return planned, emission


def _emission(planned: Planned) -> Emission:
    lowered, task = planned.candidate.lowered, planned.candidate.task
    subnetwork = planned.subnetworks[0]
    network, layout = subnetwork.network, subnetwork.numbers_of(planned.options.layout)
    plan = schedule(
        lowered.program, task.routes, planned.candidate.plan, ROUND_TRIPS[task.level]
    ).plan
    check_plan(task, plan)
    check_budgets(network, lowered.program, plan)
    emission = carry_out(lowered, plan, network, layout, task.restore)
    if any(qpu.coupling_map is not None for qpu in network.qpus):
        # The router loads Numba.
        from qiskit_dqc._emit.routing import route

        emission = route(
            emission, network, planned.circuit, free_start=layout is None, restore=task.restore
        )
    return emission


def _needs_placement(planned: Planned) -> bool:
    """Whether there are pairs, and links that differ or have a budget."""
    routes = planned.candidate.task.routes
    links_differ = not routes.is_uniform or budgets_of(routes.network)
    return bool(links_differ and planned.candidate.plan.pairs)


def _result_of(planned: Planned) -> DistributionResult:
    planned, circuit = _emitted(place_plan(planned) if _needs_placement(planned) else planned)
    candidate = planned.candidate
    return DistributionResult(
        circuit=circuit,
        network=planned.network,
        method=planned.options.planner.name,
        epr_per_link=count_pairs(circuit, topology_of(planned.network).owners),
        approximation_error=candidate.approximation_error,
        placement=planned.placement,
        _program=candidate.lowered.program,
        _plan=candidate.plan,
        _rebuilt_stretches=candidate.rebuilt_stretches,
    )


def _planned_on(
    choices: Sequence[Subnetwork], circuit: QuantumCircuit, options: Options
) -> Planned:
    """Plan on the first of the subnetworks that has room."""
    subnetwork = choices[0]
    within = replace(options, initial_layout=subnetwork.numbers_of(options.layout))
    try:
        plain, rebuilt = best_candidates(circuit, subnetwork.network, within)
    except DistributionError:
        if len(choices) == 1:
            raise
    else:
        planned = Planned(circuit, options, plain, choices)
        return planned if rebuilt is None else replace(planned, candidate=rebuilt, plain=planned)
    return _planned_on(choices[1:], circuit, options)
