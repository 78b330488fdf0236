"""The stabilizer method: an exact comparison of Clifford circuits, on all inputs and branches.

Each logical qubit starts maximally entangled with a reference wire, which gives the circuit's Choi
state. A measurement leaves its outcome in superposition on a record wire, which then controls the
corrections. With `zero_start`, the references stay unused.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import stim

from qiskit_dqc._verify.budgets import ErrorBudget, ResourceLimits
from qiskit_dqc._verify.classical import ClassicalMemory
from qiskit_dqc._verify.cliffords import NotClifford, as_clifford_gates, pauli_factors, tableau_of
from qiskit_dqc._verify.flat_ops import Branch, FlatOp, For, MakePair, Measure, Reset, Unitary
from qiskit_dqc._verify.prepare import FlatCircuit, PreparedCircuits
from qiskit_dqc._verify.report import (
    PHASES_ERASED,
    Different,
    MethodNotApplicable,
    inputs_title,
    listing,
)
from qiskit_dqc._verify.thresholds import BYTES_PER_TABLEAU_ENTRY, ROUNDING_OF_SUM

_GATES = {
    name: stim.Tableau.from_named_gate(name) for name in ("H", "X", "Y", "Z", "CX", "CY", "CZ")
}


class ExpectZero(NamedTuple):
    """The wire must be in |0>, because `pair` is about to act on it as `qubit`."""

    pair: MakePair
    qubit: int


class RetireRecord(NamedTuple):
    """Nothing reads this protocol record again. After a right correction it is unentangled."""

    measurement: int
    frees_wire: bool


class DeferredCircuit:
    """One circuit as Clifford gates on wires, with the checks that are due between them.

    Attributes:
        gates: The gates and checks in order, each with its wires.
        references, outputs: For each compared logical qubit, its two wires.
        spare: The wire of each other qubit that has one at the end.
        records: The wire that holds the last outcome of each of the user's clbits.
        all_records: For every wire that holds an outcome, its index in `measurements`.
        error: The sum of the distances of the circuit's gates from these Clifford gates.
    """

    def __init__(
        self, circuit: FlatCircuit, prepared: PreparedCircuits, limits: ResourceLimits
    ) -> None:
        self._num_user_clbits = prepared.original.num_clbits
        self._limits = limits
        self._memory = ClassicalMemory([0] * circuit.num_clbits)
        self._free: list[int] = []
        self._wire: dict[int, int] = {}
        # A measured qubit hands its wire to the record, and gets a copy only if it is used again.
        self._equal_to_record: dict[int, int] = {}
        self.width = 0
        self.error = 0.0
        self.gates: list[tuple[stim.Tableau | ExpectZero | RetireRecord, Sequence[int]]] = []
        self.measurements: list[Measure] = []
        self.records: dict[int, int] = {}
        self.all_records: dict[int, int] = {}
        self.references = [self._new_wire() for _ in circuit.initial]
        if not prepared.zero_start:
            for reference, qubit in zip(self.references, circuit.initial, strict=True):
                self._entangle(reference, self._wire_of(qubit))
        self._block(circuit.ops)
        self.outputs = [self._wire_of(qubit) for qubit in circuit.final]
        for clbit in [c for c in self.records if c >= self._num_user_clbits]:
            self._retire(self.records.pop(clbit), frees_wire=False)
        self.spare = {q: self._wire[q] for q in self._wire.keys() - set(circuit.final)}

    def _block(self, ops: Sequence[FlatOp]) -> None:
        self._limits.check_time()
        self._limits.check_unrolled_size(len(self.gates))
        for op in ops:
            if isinstance(op, Unitary):
                tableau, error = tableau_of(op)
                self.error += error
                self.gates.append((tableau, tuple(map(self._wire_of, op.qubits))))
            elif isinstance(op, Measure):
                self._measure(op)
            elif isinstance(op, Reset):
                self._wire.pop(op.qubits[0], None)
                self._equal_to_record.pop(op.qubits[0], None)
            elif isinstance(op, MakePair):
                self._pair(op)
            elif isinstance(op, Branch):
                self._branch(op)
            elif isinstance(op, For):
                for body in op.bodies:
                    self._block(body)
            else:
                raise MethodNotApplicable(
                    "The stabilizer method takes no while, break, continue or store."
                )

    def _add(self, name: str, *wires: int) -> None:
        self.gates.append((_GATES[name], wires))

    def _new_wire(self) -> int:
        if self._free:
            return self._free.pop()
        self.width += 1
        return self.width - 1

    def _wire_of(self, qubit: int) -> int:
        if qubit not in self._wire:
            self._wire[qubit] = self._new_wire()
            if qubit in self._equal_to_record:
                self._add("CX", self._equal_to_record.pop(qubit), self._wire[qubit])
        return self._wire[qubit]

    def _entangle(self, a: int, b: int) -> None:
        self._add("H", a)
        self._add("CX", a, b)

    def _pair(self, op: MakePair) -> None:
        for qubit in op.qubits:
            if qubit in self._wire or qubit in self._equal_to_record:
                self.gates.append((ExpectZero(op, qubit), (self._wire_of(qubit),)))
        self._entangle(*map(self._wire_of, op.qubits))

    def _measure(self, op: Measure) -> None:
        (qubit,) = op.qubits
        record = self._wire_of(qubit)
        del self._wire[qubit]
        if op.clbit in self.records and op.clbit >= self._num_user_clbits:
            old = self.records[op.clbit]
            self._retire(old, frees_wire=old not in self._equal_to_record.values())
        self._equal_to_record[qubit] = self.records[op.clbit] = record
        self.all_records[record] = len(self.measurements)
        self.measurements.append(op)

    def _retire(self, record: int, frees_wire: bool) -> None:
        self.gates.append((RetireRecord(self.all_records[record], frees_wire), (record,)))
        if frees_wire:
            del self.all_records[record]
            self._free.append(record)

    def _branch(self, op: Branch) -> None:
        if len(op.selector.clbits) != 1 or op.selector.variables:
            raise MethodNotApplicable("The stabilizer method takes only conditions on one clbit.")
        (clbit,) = op.selector.clbits
        paulis = []
        for value in (0, 1):
            self._memory.bits[clbit] = value
            factors, error = pauli_factors(op.bodies[op.selector.pick(self._memory)])
            paulis.append(factors)
            self.error += error
        for letter, qubit in paulis[0]:
            self._add(letter, self._wire_of(qubit))
        if clbit in self.records:
            # Where the record is 1, undo the body for 0 and apply that for 1.
            for letter, qubit in paulis[0] + paulis[1]:
                self._add("C" + letter, self.records[clbit], self._wire_of(qubit))


def compare_cliffords(
    prepared: PreparedCircuits, tolerance: float, limits: ResourceLimits
) -> list[str]:
    """Say what was proved, or raise `Different`, or `MethodNotApplicable` for other circuits."""
    circuits = prepared.original, prepared.distributed
    built = [_deferred(circuit, prepared, limits) for circuit in circuits]
    error = prepared.error + sum(circuit.error for circuit in built)
    if not ErrorBudget(tolerance).can_afford(error):
        raise MethodNotApplicable(
            f"The gates are only near to Clifford gates, by distances that add up to {error:.2g}."
        )
    clbits = sorted({clbit for circuit in built for clbit in circuit.records})
    want, got = (_ChoiState(circuit, clbits, limits) for circuit in built)

    how = "exactly" if error <= ROUNDING_OF_SUM else f"to within a distance of {error:.2g}"
    inputs = inputs_title(prepared.zero_start)
    lines = [f"stabilizer: the same map {how}, on {inputs} and in all measurement branches"]
    wanted, found = want.stabilizers(), got.stabilizers()
    # Blame the last qubit of each generator that only one of the two states has.
    wrong = sorted({len(label.lstrip("+-_")) - 1 for label in wanted ^ found})
    if wrong and prepared.measured and len(wanted) <= len(found):
        want.dephase(prepared.measured)
        got.dephase(prepared.measured)
        if want.stabilizers() == got.stabilizers():
            wrong = []
            lines.append(PHASES_ERASED)
    if wrong or got.entangled_spares:
        raise _difference(prepared, wrong, clbits, got)
    return lines


def _deferred(
    circuit: FlatCircuit, prepared: PreparedCircuits, limits: ResourceLimits
) -> DeferredCircuit:
    try:
        return DeferredCircuit(circuit, prepared, limits)
    except NotClifford:
        return DeferredCircuit(circuit.rewritten(as_clifford_gates), prepared, limits)


class _ChoiState:
    """Runs a circuit on Stim, for the state of its references, its outputs and `clbits`.

    Attributes:
        entangled_spares: The spare qubits that end entangled.
        uncorrected: The protocol measurements on whose outcome the state still depends.
    """

    def __init__(
        self, circuit: DeferredCircuit, clbits: Sequence[int], limits: ResourceLimits
    ) -> None:
        self._circuit, self._limits = circuit, limits
        self._simulator = stim.TableauSimulator()
        self._width = circuit.width
        self._check_memory(sum(clbit not in circuit.records for clbit in clbits))
        self._simulator.set_num_qubits(self._width)
        self._records = list(circuit.all_records)
        self.uncorrected = [circuit.measurements[index] for index in sorted(self._run())]
        self.entangled_spares = self._entangled_spares()
        self._move_last([*circuit.references, *circuit.outputs], clbits)

    def stabilizers(self) -> set[str]:
        """The canonical generators as labels, in Qiskit's order. Equal states give equal sets."""
        self._limits.check_time()
        # Stim eliminates from wire 0 up, so to trace out the first wires, drop the rows on them.
        labels = map(str, self._simulator.canonical_stabilizers())
        traced_out = "_" * self._width
        return {s[0] + s[1 + self._width :] for s in labels if s.startswith(traced_out, 1)}

    def dephase(self, positions: Iterable[int]) -> None:
        """Measure these logical qubits unseen: copy each to its old wire, which is traced out."""
        for position in positions:
            wire = self._circuit.outputs[position]
            self._simulator.cx(self._moved_to[wire], wire)

    def _run(self) -> Iterator[int]:
        """Apply the gates, and yield the index of each measurement that stays entangled."""
        simulator = self._simulator
        for gate, wires in self._circuit.gates:
            self._limits.check_time()
            if isinstance(gate, ExpectZero):
                if simulator.peek_z(*wires) != 1:
                    raise gate.pair.not_in_zero(gate.qubit)
            elif isinstance(gate, RetireRecord):
                if is_entangled := _is_entangled(simulator, *wires):
                    yield gate.measurement
                if gate.frees_wire and is_entangled:
                    # A reset would pick one branch, so the record moves to a new wire.
                    self._check_memory(1)
                    simulator.swap(*wires, self._width)
                    self._records.append(self._width)
                    self._width += 1
                elif gate.frees_wire:
                    _clear(simulator, *wires)
            else:
                simulator.do_tableau(gate, wires)

    def _entangled_spares(self) -> list[int]:
        """Look within one branch, where a qubit that only mirrors a record is unentangled."""
        branch = self._simulator.copy()
        branch.reset(*self._records)
        return sorted(q for q, wire in self._circuit.spare.items() if _is_entangled(branch, wire))

    def _move_last(self, qubits: Sequence[int], clbits: Sequence[int]) -> None:
        """Put the compared state on new wires behind all others, its first qubit last."""
        end = self._width + len(qubits) + len(clbits)
        self._simulator.set_num_qubits(end)
        self._moved_to = {wire: end - 1 - index for index, wire in enumerate(qubits)}
        for wire, new_wire in self._moved_to.items():
            self._simulator.swap(wire, new_wire)
        for new_wire, clbit in enumerate(reversed(clbits), self._width):
            if clbit in self._circuit.records:
                # With the record itself traced out, its copy is a classical bit.
                self._simulator.cx(self._circuit.records[clbit], new_wire)

    def _check_memory(self, more_wires: int) -> None:
        width = max(1, self._width + more_wires)
        size = BYTES_PER_TABLEAU_ENTRY * width**2
        self._limits.check_memory(size, f"A tableau of {width} qubits")


def _is_entangled(simulator: stim.TableauSimulator, wire: int) -> bool:
    return str(simulator.peek_bloch(wire)) == "+_"


def _clear(simulator: stim.TableauSimulator, wire: int) -> None:
    """Reset an unentangled wire. Stim is far quicker at it when the outcome is certain."""
    if simulator.peek_x(wire):
        simulator.h(wire)
    simulator.reset(wire)


def _difference(
    prepared: PreparedCircuits, wrong: list[int], clbits: list[int], got: _ChoiState
) -> Different:
    size = len(prepared.logical)
    qubits = sorted({prepared.logical[column % size] for column in wrong if column < 2 * size})
    bits = [clbits[column - 2 * size] for column in wrong if column >= 2 * size]
    faults = []
    if qubits:
        faults.append(f"The final state differs on {listing('logical qubit', qubits)}.")
    if bits:
        faults.append(f"The outcomes differ on {listing('clbit', bits)}.")
    if got.entangled_spares:
        faults.append(f"Entanglement is left on {listing('spare qubit', got.entangled_spares)}.")
    faults += list(prepared.miswired.values())[:1]
    faults += [f"The result depends on {op.title()}." for op in got.uncorrected[:1]]
    return Different(" ".join(faults), qubits, {*bits, *prepared.miswired})
