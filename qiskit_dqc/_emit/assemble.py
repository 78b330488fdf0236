"""Take ops from a subnetwork to the whole network, and write them out as a Qiskit circuit."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

from qiskit.circuit import (
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    IfElseOp,
    QuantumCircuit,
    QuantumRegister,
)
from qiskit.circuit.library import XGate, YGate, ZGate

from qiskit_dqc._circuits.aer_directives import on_all_qubits
from qiskit_dqc._circuits.bodies import copy_scope, empty_body, on_bits
from qiskit_dqc._circuits.control_flow import LOOPS
from qiskit_dqc._circuits.qiskit_internals import append_unchecked
from qiskit_dqc._circuits.registers import (
    attach_layout,
    classical_names,
    free_name,
    protocol_prefix,
)
from qiskit_dqc._emit.ops import (
    BODY_IF,
    CX,
    EPR,
    MEASURE,
    RESET,
    SHIFT,
    SWAP,
    X_IF,
    Y_IF,
    Z_IF,
    Body,
    Emission,
    Op,
    all_ops,
    needs_no_edge,
)
from qiskit_dqc._emit.routing.relocation import on_best_pieces, relabelled
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._network.dead_parts import Subnetwork, dead_parts, has_dead_parts
from qiskit_dqc._program.axes import FRAME_GATES
from qiskit_dqc._support.errors import warn
from qiskit_dqc._support.progress import with_progress
from qiskit_dqc._support.wording import first_few

_CORRECTIONS = {id(X_IF): XGate(), id(Y_IF): YGate(), id(Z_IF): ZGate()}
_OWN = {*_CORRECTIONS, *map(id, (BODY_IF, CX, SWAP, EPR, MEASURE, RESET, *FRAME_GATES))}

_Span = tuple[list[int], list[int]]
"""The qubits and clbits of a block, in rising order: Aer misreads a body that permutes them."""


def on_whole_network(emission: Emission, subnetwork: Subnetwork) -> Emission:
    """The same ops, by the qubit numbers of the whole network, on its best working pieces."""
    if not has_dead_parts(subnetwork.whole):
        return emission
    # Protocol bits keep their numbers, as only their order reaches the circuit.
    return on_best_pieces(relabelled(emission, subnetwork.qubits, {}), subnetwork)


def warn_of_dead_parts(ops: list[Op], network: Network) -> None:
    if not has_dead_parts(network):
        return
    acted_on = {
        tuple(sorted(op.qubits))
        for op in all_ops(ops)
        if not (op.bodies or needs_no_edge(op) or op.instruction.name == "delay")
    }
    qubits = {qubit for on in acted_on for qubit in on}
    couplers = {pair for on in acted_on for pair in combinations(on, 2)}
    topology, used = topology_of(network), []
    for index, qpu in enumerate(network.qpus):
        dead, first, title = dead_parts(qpu), topology.offsets[index], topology.titles.qpu(index)
        used += [f"qubit {q} of {title}" for q in sorted(dead.qubits) if first + q in qubits]
        used += [
            f"coupler {a}-{b} of {title}"
            for a, b in sorted(dead.couplers)
            if (first + a, first + b) in couplers
        ]
    if used:
        warn(
            f"The working qubits and couplers do not suffice, so the circuit uses dead ones, whose "
            f"error is 1: {first_few(used)}. Add QPUs, or choose other "
            "communication qubits or another initial_layout."
        )


def assemble(emission: Emission, original: QuantumCircuit, network: Network) -> QuantumCircuit:
    taken = classical_names(original)
    circuit = QuantumCircuit(
        QuantumRegister(network.num_qubits, free_name("q", taken)),
        original.clbits,
        *original.cregs,
        name=original.name,
        metadata=copy.deepcopy(original.metadata),
    )
    copy_scope(original, circuit)
    circuit.global_phase = emission.phase
    wires = {clbit for op in all_ops(emission.ops) for clbit in op.clbits}
    prefix = protocol_prefix(taken)
    registers = {
        wire: ClassicalRegister(1, f"{prefix}{number}")
        for number, wire in enumerate(sorted(w for w in wires if w >= original.num_clbits))
    }
    for register in registers.values():
        circuit.add_register(register)
    _CircuitWriter(circuit, registers).write(circuit, with_progress(emission.ops, "Writing"), None)
    _keep_parameters(original, circuit)
    attach_layout(circuit, original, emission.initial_layout, emission.final_layout)
    return circuit


class Added(NamedTuple):
    """Which instructions of an assembled circuit, or of one of its bodies, are the compiler's."""

    flags: bytes
    bodies: dict[int, tuple[Added, ...]]
    """By position. Control flow that was kept whole is not listed."""


def added_instructions(ops: Iterable[Op]) -> Added:
    flags, bodies = bytearray(), {}
    for instruction, _, _, inside in ops:
        if inside:
            bodies[len(flags)] = tuple(added_instructions(body.ops) for body in inside)
        flags += b"\1\1" if instruction is SHIFT else b"\1" if id(instruction) in _OWN else b"\0"
    return Added(bytes(flags), bodies)


def _keep_parameters(original: QuantumCircuit, circuit: QuantumCircuit) -> None:
    """A definition may ignore a parameter, but the same values must still bind both circuits."""
    if circuit.num_parameters < original.num_parameters:
        for parameter in set(original.parameters).difference(circuit.parameters):
            circuit.global_phase += 0 * parameter


class _CircuitWriter:
    def __init__(self, circuit: QuantumCircuit, registers: dict[int, ClassicalRegister]) -> None:
        self.circuit, self.registers = circuit, registers
        self.qubits = list(circuit.qubits)
        self.clbits: dict[int, Clbit] = dict(enumerate(circuit.clbits[: -len(registers) or None]))
        self.clbits.update({wire: register[0] for wire, register in registers.items()})
        self.corrections: dict[tuple[int, int, int], CircuitInstruction] = {}

    def write(self, block: QuantumCircuit, ops: Iterable[Op], loop: _Span | None) -> None:
        qubits, clbits = self.qubits, self.clbits
        for op in ops:
            instruction, on, into, bodies = op
            if bodies:
                append_unchecked(block, self.nested(op, loop))
            elif instruction is SHIFT:
                append_unchecked(block, CX.replace(qubits=(qubits[on[0]], qubits[on[1]])))
                append_unchecked(block, CX.replace(qubits=(qubits[on[1]], qubits[on[0]])))
            elif id(instruction) in _CORRECTIONS:
                append_unchecked(block, self.correction(op))
            elif instruction.is_standard_gate():
                append_unchecked(block, instruction.replace(qubits=[qubits[q] for q in on]))
            else:
                wires = [qubits[q] for q in on], [clbits[c] for c in into]
                instruction = on_bits(instruction, *wires, self.circuit)
                is_outermost = block is self.circuit
                append_unchecked(
                    block, on_all_qubits(instruction, qubits) if is_outermost else instruction
                )

    def correction(self, op: Op) -> CircuitInstruction:
        key = id(op.instruction), op.qubits[0], op.clbits[0]
        if key not in self.corrections:
            qubit, register = self.qubits[op.qubits[0]], self.registers[op.clbits[0]]
            body = QuantumCircuit([qubit], register, name="correction")
            append_unchecked(body, CircuitInstruction(_CORRECTIONS[key[0]], (qubit,)))
            branch = IfElseOp((register, 1), body)
            self.corrections[key] = CircuitInstruction(branch, (qubit,), tuple(register))
        return self.corrections[key]

    def nested(self, op: Op, loop: _Span | None) -> CircuitInstruction:
        inside = list(all_ops([op]))
        span = (
            sorted({qubit for each in inside for qubit in each.qubits}),
            sorted({clbit for each in inside for clbit in each.clbits}),
        )
        if op.instruction.name in LOOPS:
            loop = span
        elif loop is not None and op.jumps_out():
            # A jump is as wide as its loop, and so is all that lies between them.
            span = loop
        blocks = [self.body(body, span, loop) for body in op.bodies]
        if op.instruction is BODY_IF:
            operation = IfElseOp((self.registers[op.clbits[0]], 1), blocks[0])
        else:
            operation = op.instruction.operation.replace_blocks(blocks)
        return CircuitInstruction(operation, blocks[0].qubits, blocks[0].clbits)

    def body(self, body: Body, span: _Span, loop: _Span | None) -> QuantumCircuit:
        qubits, clbits = [self.qubits[q] for q in span[0]], [self.clbits[c] for c in span[1]]
        block = empty_body(body.listing.circuit, qubits, clbits, self.circuit)
        block.global_phase = body.listing.phase
        self.write(block, body.ops, loop)
        if body.listing.jump is not None:
            jump = body.listing.jump(len(qubits), len(clbits))
            append_unchecked(block, CircuitInstruction(jump, qubits, clbits))
        return block
