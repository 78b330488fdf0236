"""The attempts that a compile can make, and the outcome of each stage.

`Planning` and `Rebuilding` give a `Planned`. `Placing`, `PlacingByQuality` and `Spreading` give a
`Placed`. `Emitting` gives an `Emitted`. Which attempts are made is up to the objective.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._circuits.annotations import PROMISE_KEY, has_notes
from qiskit_dqc._compiler.expansion import expanded
from qiskit_dqc._compiler.options import Options
from qiskit_dqc._compiler.race import Race
from qiskit_dqc._compiler.rebuilding import rebuilt_circuit
from qiskit_dqc._compiler.refusals import blocked_relay, oversized_operation
from qiskit_dqc._compiler.term_order import METADATA_KEY, TermOrders, with_term_orders
from qiskit_dqc._emit.assemble import assemble, on_whole_network
from qiskit_dqc._emit.faults import causes_of_new_faults, with_resets_after_shifts
from qiskit_dqc._emit.late_starts import with_late_starts
from qiskit_dqc._emit.ops import Emission, Op, count_two_qubit_gates
from qiskit_dqc._emit.protocols import carry_out
from qiskit_dqc._emit.routing import route
from qiskit_dqc._network import Network
from qiskit_dqc._network.costs import CostModel, cost_model_of
from qiskit_dqc._network.dead_parts import Subnetwork
from qiskit_dqc._network.noise import decaying_qubits, has_decay
from qiskit_dqc._network.racks import Racks
from qiskit_dqc._placement.budgets import check_budgets
from qiskit_dqc._placement.report import PlacementReport
from qiskit_dqc._plan.finish import with_prompt_drops
from qiskit_dqc._plan.model import Homes, Plan, Task
from qiskit_dqc._plan.replay import check_plan
from qiskit_dqc._planners.methods import Method, OneQpuPlanner, SeamPlanner
from qiskit_dqc._program.lower import LoweredCircuit, lower
from qiskit_dqc._program.model import FunctionSearch, LoweringLimits, WideGates
from qiskit_dqc._program.savings import with_early_measurements
from qiskit_dqc._program.states import Gathering
from qiskit_dqc._scheduling.ancillas import with_room_for_ancillas
from qiskit_dqc._scheduling.scheduler import schedule
from qiskit_dqc._scheduling.spreading import spread
from qiskit_dqc._support.errors import DistributionError, InfeasibleError
from qiskit_dqc._support.wording import counted


@dataclass(frozen=True, eq=False)
class Job:
    """What all attempts share: the user's circuit and options, on one part of the network."""

    circuit: QuantumCircuit
    options: Options
    subnetwork: Subnetwork
    for_fixed_gates: bool
    """Whether some QPU has only gates without angles, such as Clifford+T."""
    allows_functions: bool = True
    """It is turned off if the plans that do so fail at a later stage."""
    has_own_synthesis: bool = False
    """Whether the user's `hls_config` has chosen some of the gates."""

    @property
    def network(self) -> Network:
        return self.subnetwork.network

    @cached_property
    def costs(self) -> CostModel:
        return cost_model_of(self.network)

    @cached_property
    def racks(self) -> Racks:
        return Racks(self.network)

    @cached_property
    def start(self) -> Homes | None:
        return self.options.start_on(self.subnetwork.whole)

    @cached_property
    def as_written(self) -> Form:
        return Form(self.circuit)

    def first_attempt(self, costs: CostModel, term_orders: TermOrders | None = None) -> Planning:
        """The user's method and level, on the circuit with whole gates."""
        form, options = self.as_written, self.options
        if (together := on_one_qpu(costs, self.circuit.num_qubits, self.start)) is not None:
            return Planning(self, replace(form, start=together), costs, OneQpuPlanner(), 0)
        if term_orders:
            form = Form(with_term_orders(self.circuit, term_orders), term_orders)
        if options.measure_early:
            form = replace(form, circuit=with_early_measurements(form.circuit, most_slots(costs)))
        method = options.planner.on(self.network)
        may_copy = self.allows_functions and method.can_rebuild and not options.preserve_distance
        wide = WideGates.WIDEST if may_copy else WideGates.NONE
        return Planning(self, form, costs, method, options.level, by_functions=wide)


def on_one_qpu(costs: CostModel, num_qubits: int, start: Homes | None) -> Homes | None:
    """Homes that keep all qubits on one QPU, if that is possible."""
    if start is not None:
        return start if len(set(start)) <= 1 else None
    fitting = [qpu for qpu, data in enumerate(costs.data) if data >= num_qubits]
    return (fitting[0],) * num_qubits if fitting else None


def most_slots(costs: CostModel) -> int:
    """Of a QPU in the largest piece of the network."""
    largest = max(costs.components, key=lambda qpus: sum(costs.data[qpu] for qpu in qpus))
    return max(costs.slots[qpu] for qpu in largest)


@dataclass(frozen=True, eq=False)
class Form:
    """A circuit that the options allow in place of the user's."""

    circuit: QuantumCircuit
    term_orders: TermOrders = field(default_factory=dict)
    approximation_error: float | None = None
    """What leaving out small rotations has cost, if any are left out."""
    start: Homes | None = None
    """The first homes that it was made for, if any."""
    new_states: int = 0
    new_layers: int = 0
    """How many known states, and how many layers of CZ gates, have gates made for `start`."""
    spare_gates: int = 0
    """The further local two-qubit gates that those may take, whatever they save."""
    _lowerings: dict[LoweringLimits, LoweredCircuit] = field(default_factory=dict, init=False)

    def lowered(self, limits: LoweringLimits, restore_layout: bool) -> LoweredCircuit:
        """Attempts share a lowering, also one for larger QPUs if all its gates still fit."""
        for own, known in self._lowerings.items():
            is_for_larger = (
                own.slots > limits.slots > 2 and own._replace(slots=limits.slots) == limits
            )
            if own == limits or (is_for_larger and not oversized_operation(known, limits)):
                return known
        self._lowerings[limits] = lower(self.circuit, limits, restore_layout=restore_layout)
        return self._lowerings[limits]


class Gates(Enum):
    """How far gates are taken apart. Each needs less room than the one before."""

    WHOLE = ""
    UNMOVED = "in gates that need no move"
    CX = "in CX gates"
    """A gate that is only nearly diagonal may turn out to need a move. A CX never does."""


@dataclass(frozen=True, eq=False)
class Planning:
    """Lower a form of the circuit, and plan it."""

    job: Job
    form: Form
    costs: CostModel
    method: Method
    level: int
    gates: Gates = Gates.WHOLE
    with_prologue: bool = False
    most_comm: int | None = None
    """The communication qubits of a QPU that the search may use. Later stages use them all."""
    hint: Planned | None = None
    """A plan in another cost model for the search to start from."""
    purpose: str = ""
    """Why the cost model is not the network's own."""
    by_functions: WideGates = WideGates.NONE
    function_search: FunctionSearch = FunctionSearch.PRICED

    @cached_property
    def limits(self) -> LoweringLimits:
        costs, width = self._searched_costs, self.form.circuit.num_qubits
        if isinstance(self.method, OneQpuPlanner):
            return LoweringLimits(width, one_qpu=True)
        can_move = self.gates is Gates.WHOLE and sum(costs.most_homes) > width
        plans_seams = isinstance(self.method, SeamPlanner)
        only_cx = self.method.only_cx or self.gates is Gates.CX
        return LoweringLimits(
            slots=most_slots(costs),
            with_prologue=self.with_prologue,
            can_move=can_move,
            can_release=can_move and len(costs.components) == 1,
            only_cx=only_cx,
            t_axes_only=self.job.for_fixed_gates,
            keeps_distance=plans_seams or bool(self.job.options.preserve_distance),
            releases_all=plans_seams,
            by_functions=WideGates.NONE if only_cx or plans_seams else self.by_functions,
            function_search=self.function_search,
            as_written=self.method.only_cx or plans_seams or not self.by_functions,
        )

    def lowered(self) -> LoweredCircuit:
        return self.form.lowered(self.limits, self.job.options.restore_layout)

    @property
    def copies_functions(self) -> bool:
        return self.lowered().listing.has_conditionals

    def with_ever_smaller_gates(self) -> Iterator[Planning]:
        """This attempt, and those to make if it finds no room."""
        yield (last := self)
        if self.copies_functions:
            yield replace(self, function_search=FunctionSearch.ROOMY)
            plain = replace(
                self, by_functions=WideGates.NONE, function_search=FunctionSearch.PRICED
            )
            yield from plain.with_ever_smaller_gates()
            return
        for gates in list(Gates)[list(Gates).index(self.gates) + 1 :]:
            if (smaller := replace(self, gates=gates)).limits != last.limits:
                yield (last := smaller)

    def run(self) -> list[Planned]:
        job, options, lowered = self.job, self.job.options, self.lowered()
        task = Task(
            lowered.program,
            self.costs,
            job.start,
            options.restore_layout,
            level=options.level,
            seed=options.seed or 0,
        )
        # These hold for this search only. Placement may still choose other homes, for example.
        start = job.start if self.form.start is None else self.form.start
        searched = replace(task, costs=self._searched_costs, start=start, level=self.level)
        if self.hint is not None and self.hint.lowered is lowered:
            searched = replace(searched, hint=self.hint.plan)
        try:
            plans = self.method.plans(searched)
        except DistributionError as error:
            if (explained := self._explained(error, lowered)) is None:
                raise
            raise explained from error
        return [Planned(self, lowered, task, plan).expanded() for plan in plans]

    def plan_again(self, task: Task) -> Plan:
        """For placement, which closes links or makes them dearer to keep their budgets."""
        if self.copies_functions:
            raise InfeasibleError("The copies of functions are tied to their homes.")
        try:
            return self.method.plan(task)
        except DistributionError as error:
            if self.method.runs_users_code:
                raise InfeasibleError(str(error)) from error
            raise

    def describe(self, race: Race) -> str:
        error = self.form.approximation_error
        states, layers = self.form.new_states, self.form.new_layers
        remarks = [
            f"plan by {self.method.name}" + f" at level {self.level}" * self.method.has_levels,
            self.purpose,
            "with the terms reordered" * bool(self.form.term_orders),
            "" if error is None else f"without small rotations of error {error:.3g}",
            "from given homes" * (error is not None and self.form.start is not None),
            f"with {counted(states, 'state')} prepared anew" * bool(states),
            f"with {counted(layers, 'CZ layer')} by rank" * bool(layers),
            self.gates.value,
            self.function_search.value * self.copies_functions,
            "with the first resets left out" * self.with_prologue,
            f"on {self.most_comm} communication qubits" * bool(self.most_comm),
        ]
        return ", ".join(filter(None, remarks))

    @cached_property
    def _searched_costs(self) -> CostModel:
        if self.function_search is FunctionSearch.ROOMY:
            start = self.job.start if self.form.start is None else self.form.start
            return self.costs.with_room_to_relay(self.form.circuit.num_qubits, start or ())
        if (most := self.most_comm) is None:
            return self.costs
        return self.costs.with_comm_qubits([min(comm, most) for comm in self.costs.comm])

    def _explained(self, error: DistributionError, lowered: LoweredCircuit) -> Exception | None:
        """A better error for a method's own, if there is one."""
        if isinstance(error, InfeasibleError):
            if cause := oversized_operation(lowered, self.limits):
                return InfeasibleError(cause)
            relay = blocked_relay(self.costs)
            return InfeasibleError(f"{error} {relay}") if relay else None
        # The user wrote it for their own network, so it is no mistake to refuse a changed one.
        is_changed = (
            self.costs is not self.job.costs or self.job.network is not self.job.subnetwork.whole
        )
        return InfeasibleError(str(error)) if is_changed and self.method.runs_users_code else None


@dataclass(frozen=True, eq=False)
class Planned:
    """A plan as its method made it."""

    attempt: Planning
    lowered: LoweredCircuit
    task: Task
    plan: Plan
    rebuilt_stretches: int = 0
    with_stand_ins: Planned | None = None
    """What it was expanded from, if it copies functions."""

    def expanded(self) -> Planned:
        if not self.lowered.listing.has_conditionals:
            return self
        lowered, plan = expanded(self.lowered, self.plan, self.task.costs)
        task = replace(self.task, program=lowered.program)
        return replace(self, lowered=lowered, task=task, plan=plan, with_stand_ins=self)

    @property
    def planned(self) -> Planned:
        """So that an objective can treat the outcomes of all stages alike."""
        return self

    @property
    def has_new_gates(self) -> bool:
        form = self.attempt.form
        return bool(self.rebuilt_stretches or form.new_states or form.new_layers)

    @cached_property
    def two_qubit_gates(self) -> int:
        """The standard ones outside control flow. Routing and emission can only add to them."""
        items = (item for block in self.lowered.blocks for item in block.items)
        return sum(len(item.qubits) == 2 and item.instruction.is_standard_gate() for item in items)

    def __str__(self) -> str:
        return _pairs_of(self.plan, self.attempt)


@dataclass(frozen=True)
class Rebuilding:
    """Give the stretches of a plan new gates, where those cost less than this `share` of it."""

    base: Planned
    gates_per_pair: int | None
    level: int
    share: float = 1.0

    def run(self) -> list[Planned]:
        base, planner = self.base.with_stand_ins or self.base, self.base.attempt.method.plan
        lowered, plan, count = rebuilt_circuit(
            base.lowered,
            replace(base.task, level=self.level),
            base.plan,
            planner,
            self.gates_per_pair,
            self.share,
        )
        task = replace(base.task, program=lowered.program)
        return [Planned(base.attempt, lowered, task, plan, count).expanded()] if count else []

    def describe(self, race: Race) -> str:
        return f"rebuild the stretches of {race.number_of(self.base)} at level {self.level}"


@dataclass(frozen=True, eq=False)
class Placed:
    """A plan on its final QPUs and links."""

    planned: Planned
    plan: Plan
    report: PlacementReport | None = None
    """It is there if the integer program has run, on the links' own weights."""

    @property
    def two_qubit_gates(self) -> int:
        return self.planned.two_qubit_gates

    def __str__(self) -> str:
        return _pairs_of(self.plan, self.planned.attempt)


@dataclass(frozen=True)
class Placing:
    """Put the parts of a plan on the QPUs where its pairs cost least, within the budgets."""

    base: Planned
    is_solved: bool
    """Otherwise the parts stay where they are."""

    def run(self) -> list[Placed]:
        if not self.is_solved:
            return [Placed(self.base, self.base.plan)]
        # SciPy's optimisers take long to import.
        from qiskit_dqc._placement.place import place

        base, attempt = self.base, self.base.attempt
        plan, report = place(base.task, base.plan, attempt.plan_again)
        return [Placed(base, plan, report if attempt.costs is attempt.job.costs else None)]

    def describe(self, race: Race) -> str:
        return f"place {race.number_of(self.base)}" + " as it is" * (not self.is_solved)


@dataclass(frozen=True)
class PlacingByQuality:
    """Put the busiest parts of a plan on the QPUs that lose least for each gate and qubit."""

    base: Placed
    costs: CostModel
    per_gate: Sequence[float]
    per_qubit: Sequence[float]

    def run(self) -> list[Placed]:
        from qiskit_dqc._placement.place import placed_by_quality

        task = replace(self.base.planned.task, costs=self.costs)
        plan = placed_by_quality(task, self.base.plan, self.per_gate, self.per_qubit)
        return [Placed(self.base.planned, plan)] if plan else []

    def describe(self, race: Race) -> str:
        return f"move {race.number_of(self.base)} to better QPUs"


@dataclass(frozen=True)
class Spreading:
    """Send the copies of a plan over idle links."""

    base: Placed
    most_pairs: float
    penalty: float

    def run(self) -> list[Placed]:
        planned, plan = self.base.planned, self.base.plan
        growth = self.most_pairs / max(1, plan.pairs.total()) - 1
        network = planned.attempt.job.network
        other = spread(planned.task.program, network, plan, growth, self.penalty)
        is_new = other != with_prompt_drops(planned.task.program, plan)
        return [replace(self.base, plan=other)] if is_new else []

    def describe(self, race: Race) -> str:
        return f"spread {race.number_of(self.base)} over idle links"


@dataclass(frozen=True, eq=False)
class Emitted:
    """A scheduled plan and its circuit."""

    attempt: Emitting
    plan: Plan
    ops: list[Op]
    circuit: QuantumCircuit
    new_faults: Sequence[str] = ()
    """Why it cannot keep the distance, if it should."""

    @property
    def placed(self) -> Placed:
        return self.attempt.base

    @property
    def planned(self) -> Planned:
        return self.placed.planned

    @cached_property
    def two_qubit_gates(self) -> int:
        return count_two_qubit_gates(self.ops)

    def __str__(self) -> str:
        pairs = _pairs_of(self.plan, self.planned.attempt)
        return f"{pairs}, and {counted(self.two_qubit_gates, 'local two-qubit gate')}"


@dataclass(frozen=True)
class Emitting:
    """Schedule a plan, check it, write its protocols, route them, and build the circuit."""

    base: Placed
    round_trips: int | None
    """Of the scheduler. With `None`, the plan keeps its order."""
    starts_late: bool = False
    """Whether the user's first gates on a qubit wait for its pair, as the compiler's own do."""

    def run(self) -> list[Emitted]:
        planned, plan = self.base.planned, self.base.plan
        job, program = planned.attempt.job, planned.lowered.program
        check_budgets(job.costs, program, plan)
        if self.round_trips is None:
            plan = with_prompt_drops(program, plan)
        else:
            plan = schedule(program, job.network, plan, self.round_trips).plan
        if planned.with_stand_ins:
            plan = with_room_for_ancillas(program, plan, job.costs.slots)
        check_plan(replace(planned.task, costs=job.costs), plan)
        emission = self._emission(job, planned.lowered, plan)
        # The noise of a code is the user's, or goes by the moments that the user has marked.
        is_code = job.options.preserve_distance or has_notes(job.circuit)
        if plan.pairs and has_decay(job.network) and not is_code:
            decaying = set(decaying_qubits(job.subnetwork.whole))
            ops = with_late_starts(emission.ops, decaying, users_gates=self.starts_late)
            emission = replace(emission, ops=ops)
        circuit = assemble(emission, job.circuit, job.subnetwork.whole)
        if orders := planned.attempt.form.term_orders:
            circuit.metadata[METADATA_KEY] = {gate: list(order) for gate, order in orders.items()}
        causes = []
        if preserves := bool(job.options.preserve_distance):
            causes = causes_of_new_faults(emission.ops, job.circuit, job.subnetwork.whole)
        if preserves or has_notes(circuit) or PROMISE_KEY in circuit.metadata:
            circuit.metadata[PROMISE_KEY] = preserves and not causes
        return [Emitted(self, plan, emission.ops, circuit, causes)]

    def describe(self, race: Race) -> str:
        order = (
            "unscheduled"
            if self.round_trips is None
            else f"after up to {counted(self.round_trips, 'round trip')} of the scheduler"
        )
        return (
            f"emit {race.number_of(self.base)}, {order}" + ", with late starts" * self.starts_late
        )

    def _emission(self, job: Job, lowered: LoweredCircuit, plan: Plan) -> Emission:
        layout, restore = job.subnetwork.numbers_of(job.options.layout), job.options.restore_layout
        emission = carry_out(lowered, plan, job.network, layout, restore)
        if self.base.planned.attempt.form.new_states:
            ops = [op for op in emission.ops if not isinstance(op.instruction.operation, Gathering)]
            emission = replace(emission, ops=ops)
        if prologue := lowered.listing.prologue:
            slots = emission.initial_layout
            ops = [Op(item.instruction, tuple(slots[q] for q in item.qubits)) for item in prologue]
            emission = replace(emission, ops=ops + emission.ops)
        preserves = bool(job.options.preserve_distance)
        emission = route(
            emission,
            job.network,
            job.circuit,
            free_start=layout is None,
            restore=restore,
            keeps_order=preserves,
        )
        if preserves:
            emission = replace(emission, ops=with_resets_after_shifts(emission.ops))
        return on_whole_network(emission, job.subnetwork)


def _pairs_of(plan: Plan, attempt: Planning) -> str:
    """With the links' own weights, whichever cost model it was planned in."""
    weight, pairs = plan.cost(attempt.job.costs)
    return counted(pairs, "pair") + f" of weight {weight:.6g}" * (weight != pairs)
