"""Write a reduced circuit for Aer."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import itemgetter, or_
from typing import Any, NamedTuple

from qiskit import circuit as qiskit
from qiskit.circuit import CircuitInstruction, Clbit, IfElseOp, QuantumCircuit, Qubit
from qiskit.circuit.library import UnitaryGate

from qiskit_dqc._circuits.qiskit_internals import append_unchecked
from qiskit_dqc._verify.classical import all_memories
from qiskit_dqc._verify.flat_ops import Measure, Reset, Unitary
from qiskit_dqc._verify.fuse import fused
from qiskit_dqc._verify.reduction.ops import Correction, Discard, Flow, Run

_MEASURE, _RESET = qiskit.Measure(), qiskit.Reset()
_NARROW_OVERHEAD = 2
_SMALL_WIDTH = 9  # Aer takes no less time for a gate on fewer qubits.


def logical_circuit(
    ops: Sequence[Any], num_clbits: int, shots: int | None = None
) -> QuantumCircuit:
    """The circuit, in the order that is quickest for so many shots, or else for very many."""
    early, final = _split_final_measurements(_fused(ops))
    circuit = _placed(early + final)
    if shots is not None and all(isinstance(op, Unitary) for op in early):
        narrow = _placed(_one_measurement_at_a_time(early, final))
        # Aer then runs each shot by itself, and has the resets to do.
        if _NARROW_OVERHEAD * shots * 2 ** max(narrow.width, _SMALL_WIDTH) < 2**circuit.width:
            circuit = narrow
    written = QuantumCircuit(circuit.width, num_clbits)
    qubits = list(written.qubits)
    qubit_of = {wire: qubits[number] for wire, number in circuit.numbers.items()}
    _Writer(written, qubit_of).write(written, circuit.ops)
    return written


class _Placed(NamedTuple):
    ops: list[Any]
    numbers: dict[int, int]
    """The qubit of each wire."""
    width: int


def _placed(ops: Sequence[Any]) -> _Placed:
    """A wire takes the qubit of one that has ended, if there is one."""
    numbers: dict[int, int] = {}
    unused: list[int] = []
    written: list[Any] = []
    width = 0
    for op in ops:
        for wire in op.qubits:
            if wire not in numbers and unused:
                numbers[wire] = unused.pop()
                written.append(Reset((wire,), ()))
            elif wire not in numbers:
                numbers[wire], width = width, width + 1
        if isinstance(op, Discard):
            unused.append(numbers[op.qubits[0]])
        else:
            written.append(op)
    return _Placed(written, numbers, width)


def _one_measurement_at_a_time(gates: list[Unitary], final: list[Measure]) -> list[Any]:
    """Run just the gates that one measurement depends on, and free its qubit for the next.

    In a shallow circuit, far fewer qubits are then in use at once.
    """
    cones: dict[int, int] = {}
    for gate in gates:
        cone = reduce(or_, [cones.get(wire, 1 << wire) for wire in gate.qubits])
        cones.update(dict.fromkeys(gate.qubits, cone))
    left = {op.qubits[0]: cones.get(op.qubits[0], 0) for op in final}
    turns: dict[int, int] = {}
    while left:
        wire = min(left, key=lambda wire: left[wire].bit_count())
        turns[wire], begun = len(turns), left.pop(wire)
        left = {other: cone & ~begun for other, cone in left.items()}
    timed: list[tuple[int, Any]] = []
    for op in final:
        timed += [(turns[op.qubits[0]], each) for each in (Discard(op.qubits, ()), op)]
    for gate in reversed(gates):
        turn = min(turns[wire] for wire in gate.qubits if wire in turns)
        turns.update(dict.fromkeys(gate.qubits, turn))
        timed.append((turn, gate))
    timed.reverse()
    return [op for _, op in sorted(timed, key=itemgetter(0))]


def _fused(ops: Sequence[Any]) -> list[Any]:
    return fused([Unitary(op.qubits, op.gate.matrix) if isinstance(op, Run) else op for op in ops])


def _split_final_measurements(ops: list[Any]) -> tuple[list[Any], list[Measure]]:
    """With those last, Aer draws all shots from one state. Gates that nothing sees are left out."""
    busy: set[int] = set()
    reused: set[int] = set()
    written: set[int] = set()
    early, final = [], []
    is_read = False
    for op in reversed(_without_last_discards(ops)):
        is_needed = not busy.isdisjoint(op.qubits)
        if isinstance(op, Measure) and not (
            is_needed or is_read or op.clbit in written or op.qubits[0] in reused
        ):
            final.append(op)
        elif is_needed or not isinstance(op, Unitary):
            early.append(op)
        else:
            continue
        is_read |= isinstance(op, Flow | Correction)
        if isinstance(op, Measure):
            written.add(op.clbit)
        (reused if isinstance(op, Discard) else busy).update(op.qubits)
    return early[::-1], final[::-1]


def _without_last_discards(ops: list[Any]) -> list[Any]:
    """Once all wires have begun, nothing needs the qubit of one that ends."""
    first_uses = {wire: i for i in reversed(range(len(ops))) for wire in ops[i].qubits}
    last = max(first_uses.values(), default=0)
    return ops[:last] + [op for op in ops[last:] if not isinstance(op, Discard)]


class _Writer:
    """Every body has all bits in their order, since Aer misreads one that permutes them."""

    def __init__(self, circuit: QuantumCircuit, qubit_of: dict[int, Qubit]) -> None:
        self._qubits, self._qubit_of = tuple(circuit.qubits), qubit_of
        self._clbits: tuple[Clbit, ...] = tuple(circuit.clbits)

    def write(self, block: QuantumCircuit, ops: Sequence[Any]) -> None:
        for op in ops:
            on = [self._qubit_of[wire] for wire in op.qubits]
            if isinstance(op, Unitary):
                gate = UnitaryGate(op.matrix, check_input=False, num_qubits=len(on))
                append_unchecked(block, CircuitInstruction(gate, on))
            elif isinstance(op, Measure):
                append_unchecked(block, CircuitInstruction(_MEASURE, on, [self._clbits[op.clbit]]))
            elif isinstance(op, Reset):
                append_unchecked(block, CircuitInstruction(_RESET, on))
            elif isinstance(op, Correction):
                bodies = [[Unitary(op.qubits, gate.matrix)] for gate in op.gates]
                self._choose(block, [op.clbit], bodies)
            else:
                self._write_branch(block, op)

    def _write_branch(self, block: QuantumCircuit, flow: Any) -> None:
        selector, bodies = flow.source.selector, [_fused(body.ops) for body in flow.bodies]
        clbits = sorted(selector.clbits)
        self._choose(block, clbits, [bodies[selector.pick(each)] for each in all_memories(clbits)])

    def _choose(self, block: QuantumCircuit, clbits: list[int], bodies: list[list[Any]]) -> None:
        """Run the body for the clbits' value, by tests of single bits, which Aer gets right."""
        if all(body is bodies[0] for body in bodies):
            self.write(block, bodies[0])
            return
        one, zero = (QuantumCircuit([*self._qubits], [*self._clbits]) for _ in range(2))
        self._choose(zero, clbits[1:], bodies[::2])
        self._choose(one, clbits[1:], bodies[1::2])
        branch = IfElseOp((self._clbits[clbits[0]], 1), one, zero if zero.data else None)
        append_unchecked(block, CircuitInstruction(branch, self._qubits, self._clbits))
