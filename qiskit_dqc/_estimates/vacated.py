"""Find the qubits that shifts and swaps leave in |0>, where they have nothing to lose by waiting.

Native gates hide those patterns, so they are marked in the circuit before it is translated.
"""

from __future__ import annotations

from collections.abc import Set

from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit, Qubit

from qiskit_dqc._circuits.control_flow import JUMPS, LOOPS
from qiskit_dqc._circuits.operations import is_standard
from qiskit_dqc._circuits.qiskit_internals import append_unchecked
from qiskit_dqc._estimates.instructions import VACATED

_MARK = Barrier(1, VACATED)
_KEEPING_STATE = ("barrier", "delay", *JUMPS)


def with_vacated_qubits_marked(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with a mark after each gate that leaves a qubit in |0>."""
    return _marked(circuit, set(circuit.qubits))[0]


def _marked(block: QuantumCircuit, zeros: Set[Qubit]) -> tuple[QuantumCircuit, set[Qubit]]:
    """Also the qubits that end in |0>, given those that start in it."""
    out, zeros = block.copy_empty_like(), set(zeros)
    # The two qubits of a CX onto |0> have equal values, so a second CX clears its target.
    equal_to: dict[Qubit, Qubit] = {}
    for item in block.data:
        on = item.qubits
        if item.name in _KEEPING_STATE or item.is_directive():
            append_unchecked(out, item)
            continue
        are_equal = len(on) == 2 and equal_to.get(on[0]) == on[1]
        for qubit in on if equal_to else ():
            if qubit in equal_to:
                del equal_to[equal_to.pop(qubit)]
        cleared: list[Qubit] = []
        if is_standard(item, "cx"):
            if on[0] in zeros:
                cleared = [qubit for qubit in on if qubit in zeros]
            elif are_equal:
                cleared = [on[1]]
            elif on[1] in zeros:
                equal_to.update({on[0]: on[1], on[1]: on[0]})
        elif is_standard(item, "swap"):
            cleared = [qubit for qubit, other in (on, on[::-1]) if other in zeros]
        elif item.name == "reset":
            cleared = list(on)
        elif item.is_control_flow() and len(on) > 1:
            item, cleared = _marked_flow(item, zeros)
        zeros.difference_update(on)
        zeros.update(cleared)
        append_unchecked(out, item)
        for qubit in cleared if len(on) > 1 else ():
            append_unchecked(out, _MARK, (qubit,))
    return out, zeros


def _marked_flow(
    item: CircuitInstruction, zeros: Set[Qubit]
) -> tuple[CircuitInstruction, list[Qubit]]:
    """Also the qubits that are in |0> before it and after each of its bodies."""
    operation = item.operation
    kept = [index for index, qubit in enumerate(item.qubits) if qubit in zeros]
    while True:
        results = [_marked(body, {body.qubits[i] for i in kept}) for body in operation.blocks]
        before = kept
        kept = [i for i in before if all(body.qubits[i] in after for body, after in results)]
        # A loop's body can rely only on the zeros that it restores.
        if kept == before or item.name not in LOOPS:
            marked = operation.replace_blocks([body for body, _ in results])
            return item.replace(operation=marked), [item.qubits[i] for i in kept]
