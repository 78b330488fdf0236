"""A Clifford circuit as one unitary that holds all its inputs and all its branches at once.

Each logical qubit starts in a pair with a reference wire, which stands for every input. A
measurement leaves its outcome in superposition on a record wire, which controls the corrections.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

from qiskit_dqc._verify.budget import Budget
from qiskit_dqc._verify.classical import Memory
from qiskit_dqc._verify.cliffords import NamedGate, clifford_gates, pauli_gates
from qiskit_dqc._verify.problem import Side
from qiskit_dqc._verify.report import OutOfReach
from qiskit_dqc._verify.steps import Apply, Branch, For, Measure, Pair, Reset, Step

# Not gates, but requests to report whether a wire is unentangled, and whether it is in |0>.
IS_ALONE = "is_alone"
IS_ZERO = "is_zero"

_BYTES_PER_GATE = 600


class Deferred:
    """The gates of one side over wires.

    The wire of a protocol record is reused once its clbit is written again. That is harmless only
    if the record is unentangled, as it is after a right correction. So each reuse is checked, and
    the caller builds the circuit again with the records that failed in `keep`, or `None` for all.

    Attributes:
        references, outputs: For each compared logical qubit, its two wires.
        records: The wire that holds each clbit's last outcome.
        retired: For each `IS_ALONE` among the gates, the measurement whose record it tests.
        reused: The measurements whose record wire was used again.
        zero_checks: For each `IS_ZERO` among the gates, the `epr` and the qubit that it tests.
    """

    def __init__(
        self, side: Side, num_user_clbits: int, keep: Collection[int] | None, budget: Budget
    ) -> None:
        self._num_user_clbits = num_user_clbits
        self._keep = keep
        self._budget = budget
        self._memory = Memory([0] * side.num_clbits)
        self._free: list[int] = []
        self._wire: dict[int, int] = {}
        self._equal_to_record: dict[int, int] = {}
        self._number: dict[int, int] = {}
        self.width = 0
        self.gates: list[NamedGate] = []
        self.measurements: list[Measure] = []
        self.records: dict[int, int] = {}
        self.all_records: set[int] = set()
        self.retired: list[int] = []
        self.reused: set[int] = set()
        self.zero_checks: list[tuple[Pair, int]] = []
        self.references = [self.new_wire() for _ in side.initial]
        for reference, qubit in zip(self.references, side.initial, strict=True):
            self._entangle(reference, self._wire_of(qubit))
        self._block(side.steps)
        self.outputs = [self._wire_of(qubit) for qubit in side.final]
        for clbit in [c for c in self.records if c >= num_user_clbits]:
            self._retire(self.records.pop(clbit), is_last=True)
        self.spare = {q: self._wire[q] for q in self._wire.keys() - set(side.final)}

    def new_wire(self) -> int:
        if self._free:
            return self._free.pop()
        self.width += 1
        return self.width - 1

    def _block(self, steps: Sequence[Step]) -> None:
        self._budget.check_time()
        self._budget.check_memory(_BYTES_PER_GATE * len(self.gates), "The unrolled circuit")
        for step in steps:
            if isinstance(step, Apply):
                for name, qubits in clifford_gates(step):
                    self.gates.append((name, tuple(map(self._wire_of, qubits))))
            elif isinstance(step, Measure):
                self._measure(step)
            elif isinstance(step, Reset):
                self._wire.pop(step.qubits[0], None)
                self._equal_to_record.pop(step.qubits[0], None)
            elif isinstance(step, Pair):
                self._pair(step)
            elif isinstance(step, Branch):
                self._branch(step)
            elif isinstance(step, For):
                for body in step.bodies:
                    self._block(body)
            else:
                raise OutOfReach("The stabilizer method takes no while, break, continue or store.")

    def _wire_of(self, qubit: int) -> int:
        if qubit not in self._wire:
            self._wire[qubit] = self.new_wire()
            if qubit in self._equal_to_record:
                self.gates.append(("cx", (self._equal_to_record.pop(qubit), self._wire[qubit])))
        return self._wire[qubit]

    def _entangle(self, a: int, b: int) -> None:
        self.gates += [("h", (a,)), ("cx", (a, b))]

    def _pair(self, step: Pair) -> None:
        for qubit in step.qubits:
            if qubit in self._wire or qubit in self._equal_to_record:
                wire = self._wire_of(qubit)
                self.gates.append((IS_ZERO, (wire,)))
                self.zero_checks.append((step, qubit))
        self._entangle(*map(self._wire_of, step.qubits))

    def _measure(self, step: Measure) -> None:
        (qubit,) = step.qubits
        record = self._wire_of(qubit)
        del self._wire[qubit]
        if step.clbit in self.records and step.clbit >= self._num_user_clbits:
            self._retire(self.records[step.clbit], is_last=False)
        self._equal_to_record[qubit] = self.records[step.clbit] = record
        self.all_records.add(record)
        self._number[record] = len(self.measurements)
        self.measurements.append(step)

    def _retire(self, record: int, is_last: bool) -> None:
        self.gates.append((IS_ALONE, (record,)))
        self.retired.append(self._number[record])
        reusable = self._keep is not None and self._number[record] not in self._keep
        if reusable and not is_last and record not in self._equal_to_record.values():
            self.gates.append(("reset", (record,)))
            self.all_records.remove(record)
            self._free.append(record)
            self.reused.add(self._number[record])

    def _branch(self, step: Branch) -> None:
        if len(step.selector.clbits) != 1 or step.selector.variables:
            raise OutOfReach("The stabilizer method takes only conditions on one clbit.")
        (clbit,) = step.selector.clbits
        paulis = []
        for value in (0, 1):
            self._memory.bits[clbit] = value
            paulis.append(pauli_gates(step.bodies[step.selector.pick(self._memory)]))
        for name, (qubit,) in paulis[0]:
            wire = self._wire_of(qubit)
            self.gates.append((name, (wire,)))
        if clbit in self.records:
            for name, (qubit,) in paulis[0] + paulis[1]:
                wire = self._wire_of(qubit)
                self.gates.append(("c" + name, (self.records[clbit], wire)))
