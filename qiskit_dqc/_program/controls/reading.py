"""Read a controlled gate as one-qubit gates and phases, each under an AND of controls."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import (
    AnnotatedOperation,
    CircuitInstruction,
    ControlledGate,
    ControlModifier,
    Gate,
    Instruction,
    Operation,
    QuantumCircuit,
)
from qiskit.circuit.library import GlobalPhaseGate, MCMTGate, PhaseGate, UnitaryGate
from qiskit.exceptions import QiskitError

from qiskit_dqc._circuits.definitions import borrows_name, definition_of, own_definition
from qiskit_dqc._circuits.operations import is_controlled, is_library
from qiskit_dqc._circuits.size import repetitions
from qiskit_dqc._program.model import Condition, Cube

_PHASES = {"z", "s", "sdg", "t", "tdg", "p", "u1"}
"""The gates that multiply |1> by a phase, so that their qubit is one more control."""
_MOST_FIRST_CONTROLS = 6
"""Of a controlled gate under further controls. Each guess at them builds a long definition."""


class Conditional(NamedTuple):
    """A one-qubit gate that acts where a condition holds.

    With no target, it is one of the phase gates, and the state gets the phase that it gives to |1>.
    """

    condition: Condition
    target: int | None
    gate: Gate

    @property
    def changed(self) -> int | None:
        """The qubit whose value of Z it can change, if any."""
        return None if self.gate.name in ("rz", "id") else self.target

    @property
    def qubits(self) -> list[int]:
        controls = dict.fromkeys(qubit for cube in self.condition for qubit, _ in cube)
        return [*controls] if self.target is None else [*controls, self.target]

    def on(self, new: Callable[[int], int]) -> Conditional:
        """The same gate on other qubits."""
        condition = tuple([tuple([(new(q), value) for q, value in c]) for c in self.condition])
        return Conditional(condition, None if self.target is None else new(self.target), self.gate)


class ConditionalGates(Instruction):  # type: ignore[misc]
    """Conditional gates in their order, on the positions of this instruction's qubits."""

    def __init__(self, name: str, num_qubits: int, gates: Sequence[Conditional]) -> None:
        super().__init__(name, num_qubits, 0, [])
        self.gates = gates


def packed(name: str, gates: Sequence[Conditional], qubits: Sequence[int]) -> CircuitInstruction:
    """One instruction on `qubits`, which must include those of the gates."""
    position = {qubit: index for index, qubit in enumerate(qubits)}.__getitem__
    return CircuitInstruction(ConditionalGates(name, len(qubits), [g.on(position) for g in gates]))


def unpacked(instruction: CircuitInstruction, qubits: Sequence[int]) -> list[Conditional]:
    return [gate.on(qubits.__getitem__) for gate in instruction.operation.gates]


def count_controls(operation: Operation) -> int:
    """Those that it has by its class, without a look at any definition."""
    if isinstance(operation, AnnotatedOperation):
        own = (each for each in operation.modifiers if isinstance(each, ControlModifier))
        return sum(each.num_ctrl_qubits for each in own) + count_controls(operation.base_op)
    return operation.num_ctrl_qubits if isinstance(operation, ControlledGate) else 0


def read_conditionals(operation: Operation, qubits: Sequence[int]) -> list[Conditional] | None:
    """`None` unless it acts as its base under its controls, and the base is made of known gates."""
    try:
        return list(_read(operation, qubits, ()))
    except _Unreadable:
        return None


class _Unreadable(Exception):
    pass


def _read(operation: Operation, on: Sequence[int], cube: Cube) -> Iterator[Conditional]:
    if isinstance(operation, AnnotatedOperation):
        yield from _read_annotated(operation, on, cube)
    elif not isinstance(operation, Gate) or borrows_name(operation):
        yield from _read_circuit(definition_of(operation), on, cube)
    elif isinstance(operation, GlobalPhaseGate):
        yield Conditional((cube,), None, PhaseGate(operation.params[0]))
    elif isinstance(operation, ControlledGate) and _acts_as_its_base(operation):
        count, size = operation.num_ctrl_qubits, operation.base_gate.num_qubits
        inner = cube + _cube_of(on[:count], operation.ctrl_state)
        # An MCMT gate has its base once on each target.
        for first in range(count, len(on), max(size, 1)) if size else [count]:
            yield from _read(operation.base_gate, on[first : first + size], inner)
    elif isinstance(operation, ControlledGate) and not cube:
        raise _Unreadable  # Its definition may do anything.
    elif len(on) == 1 and (
        isinstance(operation, UnitaryGate) or CircuitInstruction(operation).is_standard_gate()
    ):
        if operation.name in _PHASES:
            yield Conditional(((*cube, (on[0], True)),), None, operation)
        else:
            yield Conditional((cube,), on[0], operation)
    else:
        yield from _read_circuit(definition_of(operation), on, cube)


def _read_circuit(
    circuit: QuantumCircuit | None, on: Sequence[int], cube: Cube
) -> Iterator[Conditional]:
    if circuit is None or circuit.num_clbits:
        raise _Unreadable
    index = dict(zip(circuit.qubits, on, strict=True))
    for item in circuit.data:
        yield from _read(item.operation, [index[qubit] for qubit in item.qubits], cube)
    if circuit.global_phase != 0:
        yield Conditional((cube,), None, PhaseGate(circuit.global_phase))


def _read_annotated(
    operation: AnnotatedOperation, on: Sequence[int], cube: Cube
) -> Iterable[Conditional]:
    others: list[Any] = []
    # Controls commute with the other modifiers, and each puts its qubits before all others.
    for modifier in reversed(operation.modifiers):
        if isinstance(modifier, ControlModifier):
            count = modifier.num_ctrl_qubits
            cube, on = cube + _cube_of(on[:count], modifier.ctrl_state), on[count:]
        else:
            others.insert(0, modifier)
    if (times := repetitions(operation)) is None:
        root = AnnotatedOperation(operation.base_op, others)
        return _read_circuit(definition_of(root), on, cube)
    gates = list(_read(operation.base_op, on, cube))
    if sum(getattr(each, "power", -1) < 0 for each in others) % 2:
        gates = [each._replace(gate=each.gate.inverse()) for each in reversed(gates)]
    return gates * times


def _cube_of(controls: Sequence[int], state: int) -> Cube:
    return tuple([(qubit, bool(state >> bit & 1)) for bit, qubit in enumerate(controls)])


def _acts_as_its_base(gate: ControlledGate) -> bool:
    base, count = gate.base_gate, gate.num_ctrl_qubits
    if type(gate) is not ControlledGate:
        # The base of a CU leaves out its phase.
        is_plain = is_controlled(gate) and len(gate.params) == len(base.params)
        return is_library(gate) and (is_plain or isinstance(gate, MCMTGate))
    if gate.num_qubits != count + base.num_qubits:
        return False
    if isinstance(base, UnitaryGate):
        # Making it again would work out the matrix on all its qubits.
        return bool(gate.name.startswith("c-unitary"))
    # It can be given any definition. And binding reaches only that, and not a base of the user's.
    own = own_definition(gate)
    try:
        return any(_are_alike(made.definition, own) for made in _ways_to_make(gate))
    except (QiskitError, ValueError):
        return False


def _ways_to_make(gate: ControlledGate) -> Iterator[Gate]:
    """At once, or in two steps, which Qiskit shows only in the definition."""
    base, count, state = gate.base_gate, gate.num_ctrl_qubits, gate.ctrl_state
    yield base.control(count, None, state, annotated=False)
    if CircuitInstruction(base).is_standard_gate():
        for first in range(1, min(count, _MOST_FIRST_CONTROLS + 1)):
            inner_state, outer_state = divmod(state, 2 ** (count - first))
            inner = base.control(first, None, inner_state, annotated=False)
            yield inner.control(count - first, None, outer_state, annotated=False)


def _are_alike(one: QuantumCircuit | None, other: QuantumCircuit | None) -> bool:
    """Qiskit's `==` would build and compare the long definitions of the library's gates in them."""
    if one is None or other is None or len(one) != len(other):
        return False
    if one.global_phase != other.global_phase:
        return False
    for a, b in zip(one.data, other.data, strict=True):
        if [one.find_bit(q).index for q in a.qubits] != [other.find_bit(q).index for q in b.qubits]:
            return False
        x, y = a.operation, b.operation
        if not (isinstance(x, ControlledGate) and type(x) is type(y)):
            is_alike = x == y
        elif is_library(x):
            is_alike = (x.ctrl_state, x.base_gate, x.params) == (
                y.ctrl_state,
                y.base_gate,
                y.params,
            )
        else:
            is_alike = _are_alike(x.definition, y.definition)
        if not is_alike:
            return False
    return True
