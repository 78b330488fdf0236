"""Defer the measurements of a Clifford circuit, so that one run covers all inputs and branches.

Each logical qubit starts maximally entangled with a reference wire, which gives the circuit's Choi
state. A measurement leaves its outcome in superposition on a record wire, which then controls the
corrections.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import stim

from qiskit_dqc._verify.classical import ClassicalMemory
from qiskit_dqc._verify.cliffords import pauli_factors, tableau_of
from qiskit_dqc._verify.flat_ops import Branch, FlatOp, For, MakePair, Measure, Reset, Unitary
from qiskit_dqc._verify.prepare import FlatCircuit
from qiskit_dqc._verify.report import MethodNotApplicable
from qiskit_dqc._verify.resources import ResourceLimits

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

    def __init__(self, circuit: FlatCircuit, num_user_clbits: int, limits: ResourceLimits) -> None:
        self._num_user_clbits = num_user_clbits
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
        for reference, qubit in zip(self.references, circuit.initial, strict=True):
            self._entangle(reference, self._wire_of(qubit))
        self._block(circuit.ops)
        self.outputs = [self._wire_of(qubit) for qubit in circuit.final]
        for clbit in [c for c in self.records if c >= num_user_clbits]:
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
