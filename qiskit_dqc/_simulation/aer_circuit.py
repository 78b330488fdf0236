"""Rewrite a distributed circuit as one that Aer runs rightly, with the network's noise in it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from qiskit.circuit import (
    ClassicalRegister,
    Clbit,
    ControlFlowOp,
    ForLoopOp,
    IfElseOp,
    Instruction,
    QuantumCircuit,
    Qubit,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr
from qiskit.circuit.library import CXGate, HGate, UnitaryGate
from qiskit_aer import AerSimulator

from qiskit_dqc._estimates.figures import chance_of_error
from qiskit_dqc._simulation.classical import on_outer_bits, storage_for_variables
from qiskit_dqc._simulation.noise import bit_flip, pauli_noise
from qiskit_dqc._transpiler.target import NetworkTarget

# Aer attaches noise by label where there is one, so a model's `h` and `cx` errors miss the pair.
_PAIR_H, _PAIR_CX = HGate(label="epr_h"), CXGate(label="epr")
_MOST_STATEVECTOR_QUBITS = 24


@cache
def _instructions_of(method: str) -> frozenset[str]:
    return frozenset(AerSimulator(method=method).operation_names)


class AerCircuit:
    """`circuit` for Aer. Its clbits come first, then those that stand in for variables."""

    def __init__(self, circuit: QuantumCircuit, target: NetworkTarget) -> None:
        self._target = target
        self._storage = storage_for_variables(circuit)
        self._gates = _instructions_of("matrix_product_state") & _instructions_of("density_matrix")
        self._active: set[Qubit] = set()
        self._is_clifford = True
        self.has_store = self.has_pairs = False
        self.circuit = QuantumCircuit(
            list(circuit.qubits),
            list(circuit.clbits),
            *circuit.cregs,
            name=circuit.name,
            metadata=circuit.metadata,
        )
        for place in self._storage.values():
            self.circuit.add_bits(place if isinstance(place, ClassicalRegister) else [place])
        self._write(self.circuit, circuit, circuit.qubits, circuit.clbits)

    @property
    def method(self) -> str:
        """Left to itself, Aer takes a statevector even for a circuit that is far too wide."""
        is_wide = len(self._active) > _MOST_STATEVECTOR_QUBITS
        return "matrix_product_state" if is_wide and not self._is_clifford else "automatic"

    def _write(
        self,
        out: QuantumCircuit,
        block: QuantumCircuit,
        qubits: Sequence[Qubit],
        clbits: Sequence[Clbit],
    ) -> None:
        """Append `block` to `out`, on the given bits of the outermost circuit."""
        outer: dict[Any, Any] = dict(zip(block.qubits, qubits, strict=True))
        outer.update(zip(block.clbits, clbits, strict=True))
        out.global_phase += block.global_phase
        for item in block.data:
            operation = item.operation
            on, into = [outer[q] for q in item.qubits], [outer[c] for c in item.clbits]
            if item.name == "box":
                self._write(out, operation.blocks[0], on, into)
            elif item.is_control_flow():
                # Aer orders a body by its qubits alone, so it needs at least one.
                wires = on or out.qubits[:1]
                bodies = [self._body(body, wires, on, into) for body in operation.blocks]
                out._append(self._flow(operation, bodies, outer), wires, out.clbits)
            elif item.name in ("break_loop", "continue_loop"):
                out._append(type(operation)(out.num_qubits, out.num_clbits), out.qubits, out.clbits)
            elif isinstance(operation, Store):
                self.has_store = True
                sides = (operation.lvalue, operation.rvalue)
                out._append(Store(*(on_outer_bits(s, outer, self._storage) for s in sides)), (), ())
            elif item.name == "delay" and isinstance(item.params[0], expr.Expr):
                continue  # A stretch has no length until hardware schedules it.
            elif item.is_directive() or item.name in ("measure", "delay"):
                out._append(operation, on, into)
            else:
                self._write_gate(out, operation, on)
                self._write_noise(out, item.name, on)

    def _body(
        self,
        block: QuantumCircuit,
        wires: Sequence[Qubit],
        qubits: Sequence[Qubit],
        clbits: Sequence[Clbit],
    ) -> QuantumCircuit:
        # Aer does not map a nested condition through the clbits of the bodies around it.
        body = QuantumCircuit(list(wires), list(self.circuit.clbits))
        self._write(body, block, qubits, clbits)
        return body

    def _flow(
        self, flow: ControlFlowOp, bodies: list[QuantumCircuit], outer: Mapping[Clbit, Clbit]
    ) -> ControlFlowOp:
        if isinstance(flow, ForLoopOp):
            values, counter, _ = flow.params
            return ForLoopOp(values, counter if counter in bodies[0].parameters else None, *bodies)
        if isinstance(flow, SwitchCaseOp):
            cases = zip((values for values, _ in flow.cases_specifier()), bodies, strict=True)
            tested = on_outer_bits(flow.target, outer, self._storage)
            # Aer 0.17 cannot switch on a register that is wrapped as an expression.
            return SwitchCaseOp(tested.var if isinstance(tested, expr.Var) else tested, cases)
        kind = IfElseOp if isinstance(flow, IfElseOp) else WhileLoopOp
        return kind(on_outer_bits(flow.condition, outer, self._storage), *bodies)

    def _write_gate(self, out: QuantumCircuit, gate: Instruction, on: Sequence[Qubit]) -> None:
        self._active.update(on)
        self._is_clifford &= _is_clifford(gate)
        if gate.name == "epr":
            self.has_pairs = True
            out._append(_PAIR_H, on[:1], ())
            out._append(_PAIR_CX, on, ())
        elif gate.name in self._gates:
            out._append(gate, on, ())
        elif _is_bound(gate):
            out._append(UnitaryGate(gate.to_matrix(), label=gate.label or gate.name), on, ())
        else:
            for part in gate.definition.data:
                wires = [on[gate.definition.find_bit(qubit).index] for qubit in part.qubits]
                self._write_gate(out, part.operation, wires)

    def _write_noise(self, out: QuantumCircuit, name: str, on: Sequence[Qubit]) -> None:
        qubits = tuple(self.circuit.find_bit(qubit).index for qubit in on)
        properties = self._target[name].get(qubits)
        if properties is None or not properties.error:
            return
        if name == "epr":
            out._append(pauli_noise(properties.error, 1), on[:1], ())
        else:
            chance = chance_of_error(name, len(on), properties.error)
            noise = bit_flip(chance) if name == "reset" else pauli_noise(chance, len(on))
            out._append(noise, on, ())


def _is_bound(gate: Instruction) -> bool:
    """Whether it has no loop counter, which `is_parameterized` overlooks in a controlled gate."""
    return not any(getattr(value, "parameters", None) for value in gate.params)


def _is_clifford(gate: Instruction) -> bool:
    if gate.name != "rz":
        return gate.name == "epr" or gate.name in _instructions_of("stabilizer")
    return _is_bound(gate) and abs(math.remainder(gate.params[0], math.pi / 2)) < 1e-12
