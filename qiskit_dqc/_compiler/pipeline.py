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
from qiskit_dqc._compiler.planning import Candidate, best_candidate
from qiskit_dqc._compiler.refusals import check_layout
from qiskit_dqc._compiler.result import DistributionResult
from qiskit_dqc._emit.assemble import assemble
from qiskit_dqc._emit.protocols import carry_out
from qiskit_dqc._emit.whole_network import on_whole_network
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._network.dead_parts import Subnetwork, subnetworks
from qiskit_dqc._placement.budgets import budgets_of, check_budgets
from qiskit_dqc._placement.report import PlacementReport
from qiskit_dqc._plan.finish import with_prompt_drops
from qiskit_dqc._plan.replay import check_plan
from qiskit_dqc._support.errors import DistributionError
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
    # SciPy's optimisers take long to import.
    from qiskit_dqc._placement.place import place

    candidate = planned.candidate
    plan, report = place(candidate.task, candidate.plan, candidate.planner.plan)
    return replace(planned, candidate=candidate._replace(plan=plan), placement=report)


@collector_paused()
def emit_circuit(planned: Planned) -> QuantumCircuit:
    """Check the plan, and rewrite the circuit as it says."""
    lowered, task = planned.candidate.lowered, planned.candidate.task
    subnetwork = planned.subnetworks[0]
    network, layout = subnetwork.network, subnetwork.numbers_of(planned.options.layout)
    plan = with_prompt_drops(lowered.program, planned.candidate.plan)
    check_plan(task, plan)
    check_budgets(network, lowered.program, plan)
    emission = carry_out(lowered, plan, network, layout, task.restore)
    if any(qpu.coupling_map is not None for qpu in network.qpus):
        # The router loads Numba.
        from qiskit_dqc._emit.routing import route

        emission = route(
            emission, network, planned.circuit, free_start=layout is None, restore=task.restore
        )
    return assemble(on_whole_network(emission, subnetwork), planned.circuit, planned.network)


def _needs_placement(planned: Planned) -> bool:
    """Whether there are pairs, and links that differ or have a budget."""
    routes = planned.candidate.task.routes
    links_differ = not routes.is_uniform or budgets_of(routes.network)
    return bool(links_differ and planned.candidate.plan.pairs)


def _result_of(planned: Planned) -> DistributionResult:
    planned = place_plan(planned) if _needs_placement(planned) else planned
    circuit, candidate = emit_circuit(planned), planned.candidate
    return DistributionResult(
        circuit=circuit,
        network=planned.network,
        method=planned.options.planner.name,
        epr_per_link=count_pairs(circuit, topology_of(planned.network).owners),
        approximation_error=candidate.approximation_error,
        placement=planned.placement,
        _program=candidate.lowered.program,
        _plan=candidate.plan,
    )


def _planned_on(
    choices: Sequence[Subnetwork], circuit: QuantumCircuit, options: Options
) -> Planned:
    """Plan on the first of the subnetworks that has room."""
    subnetwork = choices[0]
    within = replace(options, initial_layout=subnetwork.numbers_of(options.layout))
    try:
        return Planned(
            circuit, options, best_candidate(circuit, subnetwork.network, within), choices
        )
    except DistributionError:
        if len(choices) == 1:
            raise
    return _planned_on(choices[1:], circuit, options)
