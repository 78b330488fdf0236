"""Forms of a circuit in which known states and layers of CZ gates cost the ranks of their cuts.

Their gates depend on the homes, so there is a form for each of a few choices of homes.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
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
from qiskit_dqc._planners.homes import qpu_chain, start_capacities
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
    is_piece,
    laid_open,
    may_have_layers,
    with_pieces,
)
from qiskit_dqc._program.stretches.model import CliffordGate
from qiskit_dqc._program.stretches.replace import phase_between

_SPARE_SHARE = 0.25
"""Of a piece's own gates. A wide state has so many that a few percent would outweigh any pairs."""
_WIDE_STATE = 10
"""From so many qubits, a full search for Qiskit's gates takes most of a compile."""


def has_wide_state(first: Planning) -> bool:
    """Whether the gates of one state that may be prepared anew are most of the circuit."""
    if not _wants_vectors(first):
        return False
    states = (e for e in first.job.circuit.data if e.name in ("initialize", "state_preparation"))
    width = max((len(each.qubits) for each in states), default=0)
    return width >= _WIDE_STATE and len(first.lowered().blocks) < 2 << width


def quick_plan_by_rank(first: Planning, known: Planned | None, race: Race) -> Planned | None:
    """The best of a short search for each form, if it promises to beat the `known` plan.

    There may be none where relays are full, as new gates join only neighbours if they can.
    """
    job, costs = first.job, first.costs
    wanted = _wanted(first, known) if known is None or known.plan.pairs else Wanted()
    if not any(wanted):
        return None
    orders = known.attempt.form.term_orders if known else {}
    circuit = with_term_orders(job.circuit, orders)
    marked, pieces = with_pieces(circuit, wanted, job.options.zero_start)
    if not pieces:
        return None
    quick = replace(first, form=Form(marked, orders), method=StatePlanner(), level=0)
    homes = job.start or _filled(
        known.plan.start if known else (NOWHERE,) * circuit.num_qubits, costs
    )
    forms = _Forms(quick, pieces).promising(homes, race)
    attempts = (replace(quick, form=form).with_ever_smaller_gates() for form in forms)
    plans = [plan for each in attempts for plan in race.first(each)]
    if not plans:
        return None
    best, *others = sorted(plans, key=lambda each: each.plan.cost(costs))
    for loser in others:
        race.drop(loser, best, "it costs no less")
    if known is None:
        return best
    if known.attempt.level and not best.plan.beats(known.plan, costs):
        # A longer search may still turn the two round, if the new gates lead after a short one.
        known = (race.run([replace(known.attempt, level=0)]) or [known])[0]
        race.note(known, "only serves to compare short searches")
    if best.plan.beats(known.plan, costs):
        return best
    race.drop(best, known, "it costs no less")
    return None


def _allows_new_gates(first: Planning) -> bool:
    return first.job.options.resynthesize is not False and first.method.can_rebuild


def _wants_vectors(first: Planning) -> bool:
    job = first.job
    if not _allows_new_gates(first) or job.for_fixed_gates:
        return False
    # Early measurements have taken the gate apart.
    if not (job.options.measure_early or first.lowered().listing.prepares_states):
        return False
    return not any(has_only_fixed_gates(q.basis_gates) for q in job.network.qpus if q.basis_gates)


def _wanted(first: Planning, known: Planned | None) -> Wanted:
    """What the options allow, and a look at the unrolled circuit does not rule out."""
    options = first.job.options
    may_rewrite = _allows_new_gates(first) and not first.job.has_own_synthesis
    layers = may_rewrite and options.rebuilds
    if layers and known:
        layers = may_have_layers(known.lowered, _filled(known.plan.start, first.costs))
    return Wanted(_wants_vectors(first), may_rewrite and options.zero_start, layers)


class _Forms:
    """`quick` is an attempt at the circuit with the pieces in it."""

    def __init__(self, quick: Planning, pieces: Sequence[Piece]) -> None:
        self._quick, self._job, self._costs = quick, quick.job, quick.costs
        self._contents = contents = [piece.content for piece in pieces]
        self._layers = [each.graph for each in contents if isinstance(each, Layer)]
        self._openings = [each.state for each in contents if isinstance(each, Opening)]
        self._vectors = {
            id(piece.content): Amplitudes(piece.content.amplitudes, piece.on)
            for piece in pieces
            if isinstance(piece.content, Vector)
        }
        self._effort = quick.job.options.level, quick.job.options.seed or 0

    def promising(self, homes: Homes, race: Race) -> Iterator[Form]:
        """For the `homes` of the user's gates, those of the other gates, and the least ranks."""
        costs, layers, choices = self._costs, self._layers, [homes]
        has_states = len(layers) < len(self._contents)
        if self._job.start is None:
            states = [dict(enumerate(graph_of_state(state))) for state in self._openings]
            choices += self._homes_for_the_rest(race) if has_states else []
            choices.append(annealed_homes(layers, states, homes, costs, *self._effort))
        price = sum(price_by_qubits(layer, homes, costs) for layer in layers)
        for each in dict.fromkeys(choices):
            if has_states or sum(price_by_rank(layer, each, costs) for layer in layers) < price:
                yield self._form_for(each, {})
        start, moved = self._with_vectors_moved(choices[-1])
        if moved:
            yield self._form_for(start, moved)

    def _homes_for_the_rest(self, race: Race) -> list[Homes]:
        rest = self._filled_in(lambda piece: QuantumCircuit(piece.num_qubits))
        if all(len(each.qubits) < 2 or each.is_directive() for each in rest.data):
            return []
        attempt = replace(self._quick, form=Form(rest), with_prologue=True)
        plans = race.run([replace(attempt, purpose="without the states")])[:1]
        for each in plans:
            race.note(each, "only serves to find a partition")
        return [_filled(each.plan.start, self._costs) for each in plans]

    def _with_vectors_moved(self, homes: Homes) -> tuple[Homes, dict[int, dict[int, int]]]:
        """The first homes, and the better ones of the vectors that have any, under their ids."""
        costs, start, moved = self._costs, list(homes), {}
        for vector in (each for each in self._contents if isinstance(each, Vector)):
            sets_start = vector.is_first and self._job.start is None
            if not (sets_start or (vector.is_reset and self._can_restart(vector))):
                continue
            state = self._vectors[id(vector)]
            own = {qubit: start[qubit] for qubit in state.qubits}
            others = Counter(start) - Counter(own.values())
            room = [data - others[qpu] for qpu, data in enumerate(costs.data)]
            room = start_capacities(replace(costs, data=room), len(own)) or room
            if (better := state.best_homes(own, room, costs, *self._effort)) != own:
                moved[id(vector)] = better
                for qubit in better if vector.is_first else ():
                    start[qubit] = better[qubit]
        return tuple(start), moved

    def _can_restart(self, vector: Vector) -> bool:
        return vector.is_outermost and self._quick.limits.can_release

    def _form_for(self, homes: Homes, moved: Mapping[int, Mapping[int, int]]) -> Form:
        def gates_for(piece: Piece) -> QuantumCircuit:
            content, own = piece.content, {qubit: homes[qubit] for qubit in piece.on}
            if isinstance(content, Vector):
                return self._vector_circuit(content, moved.get(id(content), own))
            if isinstance(content, Layer):
                return _clifford_circuit(cz_gates(content.graph, homes), piece.on)
            gates = stabilizer_gates(content.state, own, self._costs)
            circuit = _clifford_circuit(gates, piece.on)
            difference = phase_between(content.gates, gates, range(len(homes)))
            circuit.global_phase = content.phase + difference
            return circuit

        circuit, layers = self._filled_in(gates_for), len(self._layers)
        if self._job.options.measure_early:
            circuit = with_early_measurements(circuit, most_slots(self._costs))
        return replace(
            self._quick.form,
            circuit=circuit,
            start=self._job.start or homes,
            new_states=len(self._contents) - layers,
            new_layers=layers,
            spare_gates=int(_SPARE_SHARE * sum(each.size for each in self._contents)),
        )

    def _vector_circuit(self, vector: Vector, homes: Mapping[int, int]) -> QuantumCircuit:
        state = self._vectors[id(vector)]
        gates, guests = state.gates(homes, self._costs)
        if not self._can_restart(vector) or not (vector.is_reset or guests):
            gates = [gate for gate in gates if gate.name != "gather"]
        elif not vector.is_reset:
            # A reset lets a qubit restart on any QPU, for no pair.
            gates = [*(NumericGate("reset", [qubit]) for qubit in guests), *gates]
        return _numeric_circuit(gates, state.qubits)

    def _filled_in(self, gates_for: Callable[[Piece], QuantumCircuit]) -> QuantumCircuit:
        def rewrite(item: CircuitInstruction, _: Wires) -> QuantumCircuit | None:
            return gates_for(item.operation) if is_piece(item) else None

        return rewritten(self._quick.form.circuit, rewrite)


def _filled(homes: Homes, costs: CostModel) -> Homes:
    """A qubit that begins with a reset may have no home, and gets a free data qubit."""
    if NOWHERE not in homes:
        return homes
    taken = Counter(homes)
    qpus = sorted(qpu_chain(costs, costs.data), key=lambda qpu: not taken[qpu])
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
