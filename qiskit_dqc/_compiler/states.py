"""Forms of a circuit in which known states and layers of CZ gates cost the ranks of their cuts.

Their gates depend on the homes, so there is a form for each of a few choices of homes.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit, Reset
from qiskit.circuit.library import UCRYGate, UCRZGate, UnitaryGate

from qiskit_dqc._circuits.control_flow import Wires, rewritten
from qiskit_dqc._circuits.operations import STANDARD_GATES
from qiskit_dqc._circuits.qiskit_internals import append_unchecked
from qiskit_dqc._compiler.attempts import Form, Planned, Planning, most_slots
from qiskit_dqc._compiler.race import Race
from qiskit_dqc._compiler.term_order import with_term_orders
from qiskit_dqc._network.costs import CostModel
from qiskit_dqc._network.native_gates import has_only_fixed_gates
from qiskit_dqc._plan.model import NOWHERE, Homes
from qiskit_dqc._planners.homes import start_capacities
from qiskit_dqc._planners.methods import StatePlanner
from qiskit_dqc._planners.states.amplitudes import Amplitudes, NumericGate
from qiskit_dqc._planners.states.gatherings import GATHERING
from qiskit_dqc._planners.states.graphs import (
    annealed_homes,
    cz_gates,
    price_by_qubits,
    price_by_rank,
)
from qiskit_dqc._planners.states.stabilizers import graph_of_state, stabilizer_gates
from qiskit_dqc._program.savings import with_early_measurements
from qiskit_dqc._program.states import (
    Gathering,
    Layer,
    Opening,
    Piece,
    Vector,
    Wanted,
    has_resets,
    laid_open,
    may_have_layers,
    with_pieces,
)
from qiskit_dqc._program.stretches.model import CliffordGate
from qiskit_dqc._program.stretches.replace import phase_between

_SPARE_SHARE = 0.25
"""Of a piece's own gates. Those of a wide state are so many that a few percent would outweigh
any pairs."""


def quick_plan_by_rank(first: Planning, known: Planned, race: Race) -> Planned | None:
    """The best short search among the forms, if it promises to beat the `known` plan."""
    if not known.plan.pairs or (wanted := _wanted(known)) is None:
        return None
    job, orders = first.job, known.attempt.form.term_orders
    marked, pieces = with_pieces(with_term_orders(job.circuit, orders), wanted)
    if not pieces:
        return None
    forms = _Forms(replace(first, level=0), replace(known.attempt.form, approximation_error=None))
    forms.read(marked, pieces)
    first = replace(first, method=StatePlanner())
    plans = [
        plan
        for form in forms.promising(known.plan.start, race)
        for plan in race.first(replace(first, form=form, level=0).with_ever_smaller_gates())
    ]
    if not plans:
        return None
    best = min(plans, key=lambda each: each.plan.cost(first.costs))
    for loser in (each for each in plans if each is not best):
        race.drop(loser, best, "it costs no less")
    rivals = [known]
    if first.level and not best.plan.beats(known.plan, first.costs):
        rivals += race.run([replace(known.attempt, level=0)])
    if best.plan.beats(rivals[-1].plan, first.costs):
        return best
    race.drop(best, rivals[-1], "it costs no less")
    return None


def _wanted(known: Planned) -> Wanted | None:
    """What the options allow, and a look at the unrolled circuit does not rule out."""
    job, items = known.attempt.job, known.lowered.listing.items
    options = job.options
    if options.resynthesize is False or not options.planner.can_rebuild:
        return None
    bases = (qpu.basis_gates for qpu in job.network.qpus)
    has_angles = not (job.for_fixed_gates or any(b and has_only_fixed_gates(b) for b in bases))
    may_have_zeros = options.zero_start or has_resets([*known.lowered.listing.prologue, *items])
    wanted = Wanted(
        vectors=has_angles and may_have_zeros,
        opening=options.zero_start,
        layers=options.rebuilds and may_have_layers(items),
        zero_start=options.zero_start,
    )
    return wanted if wanted.vectors or wanted.opening or wanted.layers else None


class _Forms:
    def __init__(self, quick: Planning, form: Form) -> None:
        self._quick, self._form = quick, form
        self._job, self._costs = quick.job, quick.costs

    def read(self, marked: QuantumCircuit, pieces: Sequence[Piece]) -> None:
        self._marked, self._pieces = marked, pieces
        self._layers = [each.content.graph for each in pieces if isinstance(each.content, Layer)]
        self._openings = [each.content for each in pieces if isinstance(each.content, Opening)]
        self._vectors = {
            id(each): Amplitudes(each.content.amplitudes, each.on)
            for each in pieces
            if isinstance(each.content, Vector)
        }

    def promising(self, known_start: Homes, race: Race) -> list[Form]:
        """For the homes with the least ranks, and for those that suit the other gates."""
        job, costs, options = self._job, self._costs, self._job.options
        homes = ranked = job.start or _filled(known_start, costs)
        if job.start is None:
            states = [dict(enumerate(graph_of_state(each.state))) for each in self._openings]
            seed = options.seed or 0
            ranked = annealed_homes(self._layers, states, homes, costs, options.level, seed)
        if len(self._layers) == len(self._pieces):
            price = sum(price_by_qubits(layer, homes, costs) for layer in self._layers)
            return [
                self._form_for(each)
                for each in dict.fromkeys([homes, ranked])
                if sum(price_by_rank(layer, each, costs) for layer in self._layers) < price
            ]
        choices = [homes] if job.start else [*self._homes_for_the_rest(race), homes]
        forms = [self._form_for(each) for each in dict.fromkeys([*choices, ranked])]
        if self._vectors and (moved := self._form_for(ranked, moves_vectors=True)):
            forms.append(moved)
        return forms

    def _homes_for_the_rest(self, race: Race) -> list[Homes]:
        rest = self._filled_in(lambda piece: QuantumCircuit(piece.num_qubits))
        if all(len(each.qubits) < 2 or each.is_directive() for each in rest.data):
            return []
        attempt = replace(self._quick, form=Form(rest), with_prologue=True)
        plans = race.run([replace(attempt, purpose="without the states")])[:1]
        for each in plans:
            race.note(each, "only serves to find a partition")
        return [_filled(each.plan.start, self._costs) for each in plans]

    def _form_for(self, homes: Homes, *, moves_vectors: bool = False) -> Form:
        job, costs, start = self._job, self._costs, list(homes)
        settled: set[int] = set()

        def gates_for(piece: Piece) -> QuantumCircuit:
            content, own = piece.content, {qubit: homes[qubit] for qubit in piece.on}
            if isinstance(content, Layer):
                return _clifford_circuit(cz_gates(content.graph, homes), piece.on)
            if isinstance(content, Opening):
                gates = stabilizer_gates(content.state, own, costs)
                circuit = _clifford_circuit(gates, piece.on)
                difference = phase_between(content.gates, gates, range(len(homes)))
                circuit.global_phase = content.phase + difference
                return circuit
            state = self._vectors[id(piece)]
            if moves_vectors and (content.is_reset or job.start is None):
                others = Counter(home for qubit, home in enumerate(start) if qubit not in own)
                room = [data - others[qpu] for qpu, data in enumerate(costs.data)]
                room = start_capacities(replace(costs, data=room), len(own)) or room
                own = {qubit: start[qubit] for qubit in own}
                own = state.best_homes(own, room, costs, job.options.level, job.options.seed or 0)
                if settled.isdisjoint(own):
                    for qubit, home in own.items():
                        start[qubit] = home
                settled.update(own)
            numeric, guests = state.gates(own, costs)
            can_restart = content.is_outermost and self._quick.limits.can_release
            resets = guests if can_restart and not content.is_reset else []
            if not (resets or (can_restart and content.is_reset)):
                numeric = [gate for gate in numeric if gate.name != "gather"]
            return _numeric_circuit(
                [*(NumericGate("reset", [q]) for q in resets), *numeric], piece.on
            )

        circuit = self._filled_in(gates_for)
        if job.options.measure_early:
            circuit = with_early_measurements(circuit, most_slots(costs))
        layers = len(self._layers)
        return replace(
            self._form,
            circuit=circuit,
            start=job.start or tuple(start),
            new_states=len(self._pieces) - layers,
            new_layers=layers,
            spare_gates=int(_SPARE_SHARE * sum(each.content.size for each in self._pieces)),
        )

    def _filled_in(self, gates_for: Callable[[Piece], QuantumCircuit]) -> QuantumCircuit:
        def rewrite(item: CircuitInstruction, _: Wires) -> QuantumCircuit | None:
            is_piece = not item.is_standard_gate() and isinstance(item.operation, Piece)
            return gates_for(item.operation) if is_piece else None

        return rewritten(self._marked, rewrite)


def _filled(homes: Homes, costs: CostModel) -> Homes:
    """A qubit that begins with a reset may have no home, and gets a free data qubit."""
    taken = Counter(homes)
    qpus = sorted(range(len(costs.data)), key=lambda qpu: -taken[qpu])
    free = (qpu for qpu in qpus for _ in range(costs.data[qpu] - taken[qpu]))
    return tuple(next(free) if home == NOWHERE else home for home in homes)


def _clifford_circuit(gates: Iterable[CliffordGate], on: Sequence[int]) -> QuantumCircuit:
    circuit = QuantumCircuit(len(on))
    bits = dict(zip(on, circuit.qubits, strict=True))
    for name, a, b in gates:
        qubits = (bits[a],) if a == b else (bits[a], bits[b])
        append_unchecked(circuit, CircuitInstruction(STANDARD_GATES[name], qubits))
    return circuit


def _numeric_circuit(gates: Iterable[NumericGate], on: Sequence[int]) -> QuantumCircuit:
    circuit = QuantumCircuit(len(on))
    for name, qubits, values in gates:
        places = [on.index(qubit) for qubit in qubits]
        if name == "gather":
            circuit.append(Gathering(f"{GATHERING}{values}", len(places), []), places)
        elif not places:
            circuit.global_phase += float(np.angle(values[0, 0]))
        elif name == "unitary":
            circuit.append(UnitaryGate(values, check_input=False), places)
        elif name in ("ry", "rz"):
            circuit.append((UCRYGate if name == "ry" else UCRZGate)(values.tolist()), places)
        else:
            circuit.append(STANDARD_GATES[name], places)
    # A matrix that stayed whole would later be rounded by Qiskit.
    return laid_open(circuit, lambda operation: not isinstance(operation, Gathering | Reset))
