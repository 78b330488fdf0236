"""The two halves of a compilation: circuit to plan, and plan to circuit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._circuits.size import check_size
from qiskit_dqc._compiler.options import Request
from qiskit_dqc._emit.assemble import assemble
from qiskit_dqc._emit.protocols import carry_out
from qiskit_dqc._emit.whole_network import on_whole_network
from qiskit_dqc._network import Network
from qiskit_dqc._network.dead_parts import Subnetwork, subnetworks
from qiskit_dqc._network.routes import Routes, find_routes
from qiskit_dqc._placement.budgets import check_budgets
from qiskit_dqc._placement.report import PlacementReport
from qiskit_dqc._plan.finish import Planner, with_bodies, with_prompt_drops
from qiskit_dqc._plan.model import Homes, Plan, Task
from qiskit_dqc._plan.replay import check_plan
from qiskit_dqc._planners.fixed import plan_in_place
from qiskit_dqc._program.lower import Source, lower
from qiskit_dqc._program.model import Kind, Room
from qiskit_dqc._program.savings.early_measurement import with_early_measurements
from qiskit_dqc._program.savings.small_rotations import without_small_rotations
from qiskit_dqc._support.errors import DistributionError, NoRoomError
from qiskit_dqc._support.forking import keep_qiskit_serial_in_workers
from qiskit_dqc._support.memory import collector_paused


@dataclass(frozen=True)
class Planned:
    """A circuit with its plan: what a partition pass leaves in the property set."""

    source: Source
    task: Task
    plan: Plan
    request: Request
    planner: Planner
    """What made the plan, less the plans of its bodies. It can be asked again."""
    approximation_error: float = 0.0
    placement: PlacementReport | None = None
    subnetwork: Subnetwork | None = None
    """The part of the user's network that `task`, `plan` and `request` are about."""
    on_more_hardware: Callable[[], Planned] | None = None
    """Plans again with more of the network, if dead parts have kept this plan from all of it."""

    @property
    def network(self) -> Network:
        """The user's network."""
        return self.task.routes.network if self.subnetwork is None else self.subnetwork.whole


_CircuitPlanner = Callable[[QuantumCircuit, Network, Request], Planned]
_Outcome = TypeVar("_Outcome")


def plan_around_dead_parts(
    circuit: QuantumCircuit, network: Network, request: Request, plan: _CircuitPlanner
) -> Planned:
    """Plan on the working qubits and couplers if they suffice, and on all qubits if not."""
    request.check_layout(circuit, network)
    choices = subnetworks(network, circuit.num_qubits, request.initial_layout)
    return _planned_on_first(choices, circuit, request, plan)


def finished(planned: Planned, finish: Callable[[Planned], _Outcome]) -> _Outcome:
    """Take a later step. It too can find the working parts too few, as for a link's budget."""
    while planned.on_more_hardware is not None:
        with suppress(DistributionError):
            return finish(planned)
        planned = planned.on_more_hardware()
    return finish(planned)


def _planned_on_first(
    choices: Sequence[Subnetwork], circuit: QuantumCircuit, request: Request, plan: _CircuitPlanner
) -> Planned:
    subnetwork, *others = choices
    again = partial(_planned_on_first, others, circuit, request, plan) if others else None
    try:
        planned = plan(circuit, subnetwork.network, request.within(subnetwork.qubits))
    except DistributionError:
        if again is None:
            raise
    else:
        return replace(planned, subnetwork=subnetwork, on_more_hardware=again)
    return again()


@collector_paused()
def plan_circuit(
    circuit: QuantumCircuit,
    network: Network,
    planner: Planner,
    request: Request,
    *,
    only_cx: bool = False,
) -> Planned:
    """Lower the circuit for the room that the network has, and plan it."""
    keep_qiskit_serial_in_workers()
    check_size(circuit)
    data_qubits = [qpu.data_qubits for qpu in network.qpus]
    if circuit.num_qubits > sum(data_qubits):
        terms = f" ({' + '.join(map(str, data_qubits))})" if 1 < len(data_qubits) <= 8 else ""
        raise DistributionError(
            f"The circuit has {circuit.num_qubits} qubits, but the network has only "
            f"{sum(data_qubits)} data qubits{terms}. Add data qubits or QPUs."
        )
    routes, start = find_routes(network), request.start(network)
    if (together := _on_one_qpu(routes, circuit.num_qubits, start)) is not None:
        room = Room(circuit.num_qubits, one_qpu=True)
        return _planned(circuit, routes, together, room, _plan_without_moves, request)
    room = _room_of(routes, circuit.num_qubits)._replace(only_cx=only_cx)
    exact = with_early_measurements(circuit, room.slots) if request.measure_early else circuit
    planned = _planned_within(exact, routes, start, room, planner, request)
    if request.max_error and planned.plan.pairs:
        planned = _approximated(planned, exact, start, room)
    planned.source.listing.circuit = circuit
    return planned


@collector_paused()
def emit_circuit(planned: Planned) -> QuantumCircuit:
    """Check the plan, and rewrite the circuit as it says."""
    source, request, network = planned.source, planned.request, planned.task.routes.network
    plan = with_prompt_drops(source.program, planned.plan)
    check_plan(planned.task, plan)
    check_budgets(network, source.program, plan)
    emission = carry_out(source, plan, network, request.initial_layout, request.restore_layout)
    if any(qpu.coupling_map is not None for qpu in network.qpus):
        from qiskit_dqc._emit.routing import route

        emission = route(emission, network, source.listing.circuit, request)
    if planned.subnetwork is not None:
        emission = on_whole_network(emission, planned.subnetwork)
    return assemble(emission, source.listing, planned.network)


def _on_one_qpu(routes: Routes, num_qubits: int, start: Homes | None) -> Homes | None:
    if start is not None:
        return start if len(set(start)) <= 1 else None
    fitting = [qpu for qpu, data in enumerate(routes.data) if data >= num_qubits]
    return (fitting[0],) * num_qubits if fitting else None


def _plan_without_moves(task: Task) -> Plan:
    assert task.start is not None
    return plan_in_place(task, task.start)


def _room_of(routes: Routes, num_qubits: int) -> Room:
    largest = max(routes.components, key=lambda qpus: sum(routes.data[qpu] for qpu in qpus))
    can_move = sum(routes.most_homes) > num_qubits
    return Room(
        slots=max(routes.slots[qpu] for qpu in largest),
        can_move=can_move,
        can_release=can_move and len(routes.components) == 1,
    )


def _approximated(
    exact: Planned, circuit: QuantumCircuit, start: Homes | None, room: Room
) -> Planned:
    """The cheapest of `exact` and the plans without the smallest rotations between QPUs."""
    routes, request = exact.task.routes, exact.request

    def without_those_across(homes: Sequence[int], start: Homes | None) -> Planned:
        found = without_small_rotations(circuit, room.slots, homes, request.max_error)
        if found is None:
            return exact
        lighter = _planned_within(found[0], routes, start, room, exact.planner, request)
        return replace(
            lighter,
            task=replace(lighter.task, start=exact.task.start),
            approximation_error=found[1],
        )

    splits = [exact.plan.start]
    if start is None:
        # The best split for the large gates shows only once all the small ones are gone.
        splits.append(without_those_across(range(circuit.num_qubits), None).plan.start)
    plans = [without_those_across(homes, homes) for homes in dict.fromkeys(splits)]
    return min([exact, *plans], key=lambda planned: planned.plan.cost(routes.network))


def _planned_within(
    circuit: QuantumCircuit,
    routes: Routes,
    start: Homes | None,
    room: Room,
    planner: Planner,
    request: Request,
) -> Planned:
    """Plan with whole gates, else with ever smaller ones, which need less room."""
    still = room._replace(can_move=False, can_release=False)
    # A gate that is only nearly diagonal may turn out to need a move. A CX never does.
    *rooms, last = dict.fromkeys([room, still, still._replace(only_cx=True)])
    for each in rooms:
        with suppress(NoRoomError):
            return _planned(circuit, routes, start, each, planner, request)
    return _planned(circuit, routes, start, last, planner, request)


def _planned(
    circuit: QuantumCircuit,
    routes: Routes,
    start: Homes | None,
    room: Room,
    planner: Planner,
    request: Request,
) -> Planned:
    source = lower(circuit, room, restore_layout=request.restore_layout)
    task = Task(source.program, routes, start, request.restore_layout)
    try:
        plan = with_bodies(task, planner(task), planner)
    except DistributionError as error:
        if isinstance(error, NoRoomError) and (misfit := _misfit(source, room)):
            raise NoRoomError(misfit) from error
        if relay := _blocked_relay(routes):
            raise type(error)(f"{error} {relay}") from error
        raise
    return Planned(source, task, plan, request, planner)


def _blocked_relay(routes: Routes) -> str | None:
    """Describe a QPU that links two pieces of the network, but is too small to join them."""
    network = routes.network
    piece = {qpu: number for number, qpus in enumerate(routes.components) for qpu in qpus}
    for relay in (qpu for qpu, slots in enumerate(routes.slots) if slots < 2):
        ends = {qpu for link in network._link_between if relay in link for qpu in link} - {relay}
        if len({piece[qpu] for qpu in ends}) > 1:
            return (
                f"{network._qpu_title(relay)} cannot relay with its one qubit: "
                "give it a second communication qubit."
            )
    return None


def _misfit(source: Source, room: Room) -> str | None:
    """Describe an instruction that is too large for the room and has no smaller parts."""
    for operation in source.program.operations:
        size = len(operation.qubits)
        if operation.kind == Kind.GATE and not room.fits(size, operation.diagonal.count(False)):
            return (
                f"{operation.name!r} has no definition to take it apart by, and its {size} qubits "
                "cannot be brought to one QPU. Define it, bind its parameters if it has any, "
                "or give the QPUs more qubits."
            )
    bodies = (body for each in source.bodies.values() for body in each)
    return next(filter(None, (_misfit(body, room) for body in bodies)), None)
