"""Write each QPU's share of the statements and transfers into its program."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    Clbit,
    QuantumCircuit,
    Qubit,
)

from qiskit_dqc._circuits import messages
from qiskit_dqc._circuits.bodies import empty_body, on_bits
from qiskit_dqc._circuits.qiskit_internals import append_unchecked
from qiskit_dqc._split.statements import Statement
from qiskit_dqc._split.transfers import Entry, Transfer, WithTransfers


class _Listing:
    """One QPU's instructions in one block, with each send as early as it can be."""

    def __init__(self) -> None:
        # Each row is an instruction and the sends that follow it. The first has sends alone.
        self._rows: list[list[CircuitInstruction]] = [[]]
        self._last_write: dict[object, int] = {}
        self._last_send: dict[int, int] = {}
        self._first_row_for_sends = 0

    def add(self, instruction: CircuitInstruction, writes: Iterable[object] = ()) -> None:
        for cell in writes:
            self._last_write[cell] = len(self._rows)
        self._rows.append([instruction])

    def hold_sends_back(self) -> None:
        """Keep later sends behind the last instruction, which may send or jump."""
        self._first_row_for_sends = len(self._rows) - 1

    def add_send(self, send: CircuitInstruction, clbit: Clbit, peer: int) -> None:
        row = self._last_send[peer] = max(
            self._last_write.get(clbit, 0), self._last_send.get(peer, 0), self._first_row_for_sends
        )
        self._rows[row].append(send)

    def write_to(self, block: QuantumCircuit) -> None:
        for row in self._rows:
            for instruction in row:
                append_unchecked(block, instruction)


class ShareWriter:
    def __init__(
        self,
        circuit: QuantumCircuit,
        owners: dict[Qubit, int],
        programs: list[QuantumCircuit],
        used: list[set[Clbit]],
    ) -> None:
        self._owners, self._programs, self._used = owners, programs, used
        own_qubits = [qubit for program in programs for qubit in program.qubits]
        self._own_qubit = dict(zip(circuit.qubits, own_qubits, strict=True))
        self._order_bits = [program.clbits[-1] for program in programs]

    def write(self, entries: list[Entry], blocks: dict[int, QuantumCircuit]) -> None:
        """Append each QPU's share of the entries to its block."""
        listings = {qpu: _Listing() for qpu in blocks}
        for entry in entries:
            if isinstance(entry, Transfer):
                clbit, source, target = entry
                send = messages.send(target, clbit, self._order_bits[source])
                listings[source].add_send(send, clbit, target)
                receive = messages.receive(source, clbit, self._order_bits[target])
                listings[target].add(receive, [clbit])
            elif entry.bodies:
                self._add_control_flow(entry, listings)
            else:
                for qpu in entry.statement.qpus:
                    listings[qpu].add(self._share(entry.statement, qpu), entry.statement.writes)
                    if entry.statement.is_jump:
                        listings[qpu].hold_sends_back()
        for qpu, listing in listings.items():
            listing.write_to(blocks[qpu])

    def _share(self, statement: Statement, qpu: int) -> CircuitInstruction:
        instruction = statement.instruction
        qubits = self._qubits_on(qpu, instruction.qubits)
        if statement.is_jump:
            clbits = self._clbits_on(qpu, statement)
            jump = type(instruction.operation)(len(qubits), len(clbits))
            return CircuitInstruction(jump, qubits, clbits)
        if len(qubits) == len(instruction.qubits):
            return on_bits(instruction, qubits, instruction.clbits, self._programs[qpu])
        if instruction.name == "barrier":
            return CircuitInstruction(Barrier(len(qubits), label=instruction.label), qubits)
        (peer,) = statement.qpus - {qpu}
        return messages.epr_half(peer, qubits[0], self._order_bits[qpu])

    def _add_control_flow(self, entry: WithTransfers, listings: dict[int, _Listing]) -> None:
        statement = entry.statement
        wires = {
            qpu: (
                self._qubits_on(qpu, statement.instruction.qubits),
                self._clbits_on(qpu, statement),
            )
            for qpu in statement.qpus
        }
        bodies = []
        for original, entries in zip(statement.bodies, entry.bodies, strict=True):
            blocks = {
                qpu: empty_body(original.circuit, *own, self._programs[qpu])
                for qpu, own in wires.items()
            }
            blocks[min(blocks)].global_phase = original.circuit.global_phase
            self.write(entries, blocks)
            bodies.append(blocks)
        operation = statement.instruction.operation
        writes = [cell for inner in statement.inner() for cell in inner.writes]
        for qpu, own in wires.items():
            share = operation.replace_blocks([blocks[qpu] for blocks in bodies])
            listings[qpu].add(CircuitInstruction(share, *own), writes)
            if len(wires) > 1:
                listings[qpu].hold_sends_back()

    def _qubits_on(self, qpu: int, qubits: Collection[Qubit]) -> list[Qubit]:
        return [self._own_qubit[qubit] for qubit in qubits if self._owners[qubit] == qpu]

    def _clbits_on(self, qpu: int, statement: Statement) -> list[Clbit]:
        """Of control flow or a jump. Messages pass only in what several QPUs run."""
        clbits = [clbit for clbit in statement.instruction.clbits if clbit in self._used[qpu]]
        return [*clbits, self._order_bits[qpu]] if len(statement.qpus) > 1 else clbits
