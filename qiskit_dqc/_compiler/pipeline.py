"""A compile from start to end: check the input, and then plan, place and emit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._circuits.annotations import has_detectors, set_zero_start
from qiskit_dqc._circuits.epr import count_pairs
from qiskit_dqc._circuits.qdrift import with_drawn_terms
from qiskit_dqc._circuits.unrolled_size import check_size
from qiskit_dqc._compiler.attempts import Emitted, Job, Placed, Planned, on_one_qpu
from qiskit_dqc._compiler.objectives.estimated import BestFidelity, ShortestTime
from qiskit_dqc._compiler.objectives.pairs import FewestPairs
from qiskit_dqc._compiler.objectives.rating import check_figures
from qiskit_dqc._compiler.options import Options
from qiskit_dqc._compiler.race import Race, logger
from qiskit_dqc._compiler.refusals import check_fits, check_layout
from qiskit_dqc._compiler.result import DistributionResult
from qiskit_dqc._emit.assemble import added_instructions, warn_of_dead_parts
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._network.costs import cost_model_of
from qiskit_dqc._network.dead_parts import Subnetwork, subnetworks
from qiskit_dqc._network.native_gates import needs_fixed_gates
from qiskit_dqc._support.errors import DistributionError, warn
from qiskit_dqc._support.process import collector_paused, keep_qiskit_serial_in_workers
from qiskit_dqc._support.wording import counted

_OBJECTIVES = {"pairs": FewestPairs, "time": ShortestTime, "fidelity": BestFidelity}


class _Stage(IntEnum):
    PLAN = 0
    PLACE = 1
    EMIT = 2


@dataclass(frozen=True)
class Compilation:
    """The finalists of each stage so far. A partition pass leaves one in the property set."""

    job: Job
    larger: Sequence[Subnetwork]
    """The parts of the network that are left to try."""
    race: Race
    solves: bool | None
    """Whether placement runs the integer program. With `None`, it does where that can gain."""
    plans: Sequence[Planned] = ()
    placements: Sequence[Placed] = ()
    output: Emitted | None = None

    @property
    def best(self) -> Placed:
        """As far as can be told yet."""
        if self.output is not None:
            return self.output.placed
        return self.placements[0] if self.placements else Placed(self.plans[0], self.plans[0].plan)

    def placed(self) -> Compilation:
        """With the integer program solved, unless the objective has chosen an output already."""
        return self if self.output else replace(self, solves=True)._through(_Stage.PLACE)

    def emitted(self) -> Emitted:
        done = self._through(_Stage.EMIT)
        assert done.output is not None
        done.race.note(done.output, "is the output")
        warn_of_dead_parts(done.output.ops, self.job.subnetwork.whole)
        for cause in done.output.new_faults:
            warn(f"The output may not keep the distance: {cause}")
        set_zero_start(done.output.circuit, self.job.options.zero_start)
        return done.output

    @collector_paused()
    def _through(self, last: _Stage) -> Compilation:
        """Take the stages that are left. If one has no finalist, start again on more qubits."""
        job, race = self.job, self.race
        objective = _OBJECTIVES[job.options.objective](job, race)
        plans, placements, output = self.plans or objective.plans(), self.placements, self.output
        if last >= _Stage.PLACE:
            placements = placements or objective.placements(plans, solves=self.solves)
        if last >= _Stage.EMIT:
            output = output or objective.output(placements)
        if (plans, placements, output)[last]:
            return replace(self, plans=plans, placements=placements, output=output)
        if any(each.with_stand_ins for each in plans):
            logger.info("Starting again, without copies of functions")
            job = replace(job, allows_functions=False)
            return Compilation(job, self.larger, race, self.solves)._through(last)
        if not self.larger:
            assert race.failure is not None
            refusal = DistributionError(str(race.failure))
            raise refusal.with_traceback(race.failure.__traceback__) from None
        logger.info("Starting again, on more of the network's qubits")
        job = replace(job, subnetwork=self.larger[0], allows_functions=True)
        return Compilation(job, self.larger[1:], race, self.solves)._through(last)


@collector_paused()
def compile_circuit(
    circuit: QuantumCircuit,
    network: Network,
    options: Options,
    *,
    for_fixed_gates: bool = False,
    has_own_synthesis: bool = False,
) -> DistributionResult:
    """Take all three stages. The options must be resolved."""
    begun = _begun(circuit, network, options, for_fixed_gates)
    output = replace(begun, job=replace(begun.job, has_own_synthesis=has_own_synthesis)).emitted()
    planned = output.planned
    return DistributionResult(
        circuit=output.circuit,
        network=network,
        method=options.planner.name,
        epr_per_link=count_pairs(output.circuit, topology_of(network).owners),
        approximation_error=planned.attempt.form.approximation_error or 0.0,
        placement=output.placed.report,
        _program=planned.lowered.program,
        _plan=output.plan,
        _rebuilt_stretches=planned.rebuilt_stretches,
        _new_states=planned.attempt.form.new_states,
        _new_layers=planned.attempt.form.new_layers,
        _added=added_instructions(output.ops),
    )


@collector_paused()
def plan_circuit(circuit: QuantumCircuit, network: Network, options: Options) -> Compilation:
    """The first stage, for a partition pass. Time and fidelity show only after all three."""
    begun = _begun(circuit, network, options, False)
    if options.objective != "pairs":
        return begun._through(_Stage.EMIT)
    return replace(begun, solves=False)._through(_Stage.PLAN)


def _begun(
    circuit: QuantumCircuit, network: Network, options: Options, for_fixed_gates: bool
) -> Compilation:
    """Refuse the user's mistakes, and choose the working qubits and couplers if they suffice."""
    keep_qiskit_serial_in_workers()
    width, options = circuit.num_qubits, options.for_circuit(has_detectors(circuit))
    if options.layout is not None:
        check_layout(options.layout, width, network)
    fits_one_qpu = on_one_qpu(cost_model_of(network), width, options.start_on(network)) is not None
    room = max(qpu.num_qubits for qpu in network.qpus)
    check_size(circuit, room, unrolls_library=not fits_one_qpu)
    circuit = with_drawn_terms(circuit)
    check_figures(options.objective, network)
    for name in "resynthesize", "reorder_terms":
        if getattr(options, name) and not options.planner.can_rebuild:
            warn(f"{name}=True is ignored, as the method {options.planner.name!r} keeps the gates.")
    check_fits(width, network)
    first, *larger = (
        each
        for each in subnetworks(network, width, options.layout)
        if sum(qpu.data_qubits for qpu in each.network.qpus) >= width
    )
    bases = [qpu.basis_gates for qpu in network.qpus]
    job = Job(circuit, options, first, for_fixed_gates or needs_fixed_gates(circuit, bases))
    qpus = counted(len(network.qpus), "QPU")
    logger.info("Distributing %r over %s, for %s", circuit.name, qpus, options.objective)
    return Compilation(job, larger, Race(), solves=None)
