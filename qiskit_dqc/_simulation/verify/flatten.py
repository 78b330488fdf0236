"""Turn a Qiskit circuit into steps, following definitions down to matrices."""

from __future__ import annotations

import cmath
import zlib
from collections import ChainMap
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Clbit, Gate, Instruction, QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import random_unitary
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_dqc._limits import MAX_NESTING
from qiskit_dqc._simulation.verify.budget import Budget
from qiskit_dqc._simulation.verify.classical import Compiler
from qiskit_dqc._simulation.verify.report import Undecided
from qiskit_dqc._simulation.verify.steps import (
    Apply,
    Assign,
    Branch,
    For,
    Jump,
    Measure,
    Pair,
    Place,
    Reset,
    Step,
    While,
)

_NO_EFFECT = frozenset({"barrier", "delay"})
_WIDEST_MATRIX = 5
_WIDEST_STAND_IN = 10
_BYTES_PER_STEP = 500


class Flattener:
    """Flattens one circuit. `owners` gives each qubit's QPU, if the circuit is distributed."""

    def __init__(self, budget: Budget, owners: Sequence[int] | None = None) -> None:
        self._budget = budget
        self._owners = owners
        self._seen = 0
        self._depth = 0
        self.opaque_gates: set[str] = set()

    def flatten(self, circuit: QuantumCircuit) -> list[Step]:
        return self._block(circuit, range(circuit.num_qubits), range(circuit.num_clbits), {}, ())

    def _block(
        self,
        block: QuantumCircuit,
        qubits: Sequence[int],
        clbits: Sequence[int],
        outer: Mapping[Clbit, int],
        place: Place,
    ) -> list[Step]:
        self._depth += 1
        if self._depth > 2 * MAX_NESTING:
            raise Undecided(f"Definitions and blocks nest over {2 * MAX_NESTING} deep.")
        qubit_index = dict(zip(block.qubits, qubits, strict=True))
        clbit_index = ChainMap(dict(zip(block.clbits, clbits, strict=True)), outer)  # type: ignore[arg-type]
        steps: list[Step] = []
        for position, item in enumerate(block.data):
            self._count()
            on = tuple([qubit_index[qubit] for qubit in item.qubits])
            if not item.is_standard_gate():
                steps += self._instruction(item, on, clbit_index, (*place, position))
            elif on:
                # Qiskit has no matrix at hand for an angle that QPY loaded as an integer.
                matrix = item.operation.to_matrix() if (m := item.matrix) is None else m
                steps.append(Apply(on, _finite(matrix, item.name), item.name))
        self._depth -= 1
        return steps

    def _count(self) -> None:
        self._seen += 1
        if self._seen % 1024 == 0:
            self._budget.check_time()
            self._budget.check_memory(self._seen * _BYTES_PER_STEP, "The unrolled circuit")

    def _instruction(
        self, item: CircuitInstruction, on: tuple[int, ...], index: Mapping[Clbit, int], at: Place
    ) -> list[Step]:
        name, operation = item.name, item.operation
        into = [index[clbit] for clbit in item.clbits]
        if name == "epr" and self._owners and len({self._owners[qubit] for qubit in on}) > 1:
            return [Pair(on, at)]
        if isinstance(operation, Gate):
            matrix = _own_matrix(operation)
            if matrix is not None:
                return [Apply(on, _finite(matrix, name))] if on else []
        elif (plain := _plain_steps(item, on, into, index, at)) is not None:
            return plain
        elif item.is_control_flow():
            return self._control_flow(operation, on, into, index, at)
        definition = _definition(operation)
        if definition is not None:
            return self._block(definition, on, into, {}, (*at, 0))
        if into or len(on) > _WIDEST_STAND_IN or not isinstance(operation, Gate):
            raise Undecided(f"The instruction {name!r} has no definition that can be simulated.")
        self.opaque_gates.add(name)
        return [Apply(on, _stand_in(operation))]

    def _control_flow(
        self,
        operation: Any,
        on: tuple[int, ...],
        into: Sequence[int],
        index: Mapping[Clbit, int],
        at: Place,
    ) -> list[Step]:
        def body(block: QuantumCircuit, number: int = 0) -> list[Step]:
            return self._block(block, on, into, index, (*at, number))

        if operation.name == "for_loop":
            values, parameter, block = operation.params
            self._budget.check_memory(8 * len(values), f"A loop of {len(values)} iterations")
            if parameter is None or parameter not in block.parameters:
                return [For(on, [body(block)] * len(values))]
            return [For(on, [body(block.assign_parameters({parameter: v})) for v in values])]
        bodies = [body(block, number) for number, block in enumerate(operation.blocks)]
        if operation.name == "box":
            return bodies[0]
        if operation.name == "while_loop":
            return [While(on, Compiler(index).condition(operation.condition), bodies, at)]
        if operation.name == "if_else":
            selector = Compiler(index).condition(operation.condition)
            return [Branch(on, selector, [*bodies, []][:2], at)]
        if operation.name == "switch_case":
            cases = [values for values, _ in operation.cases_specifier()]
            return [Branch(on, Compiler(index).switch(operation.target, cases), [*bodies, []], at)]
        raise Undecided(f"The control flow {operation.name!r} cannot be simulated.")


def _plain_steps(
    item: CircuitInstruction,
    on: tuple[int, ...],
    into: Sequence[int],
    index: Mapping[Clbit, int],
    at: Place,
) -> list[Step] | None:
    """The steps of an instruction that is no gate and has no body."""
    if item.name in _NO_EFFECT:
        return []
    if item.name == "measure":
        return [Measure(on, into[0], at)]
    if item.name == "reset":
        return [Reset(on)]
    if item.name == "store":
        return [Assign(Compiler(index).store(item.operation.lvalue, item.operation.rvalue))]
    if item.name in ("break_loop", "continue_loop"):
        return [Jump(leaves_loop=item.name == "break_loop")]
    return None


def _finite(matrix: np.ndarray, name: str) -> np.ndarray:
    if not cmath.isfinite(matrix.sum()):
        raise Undecided(f"The gate {name!r} has a parameter that is not finite.")
    return matrix


def _own_matrix(gate: Gate) -> np.ndarray | None:
    """The matrix that a gate states for itself, unless its definition is the better source."""
    # The matrix of an evolution is the exact exponential, which no compiled circuit implements.
    if isinstance(gate, PauliEvolutionGate) or not hasattr(gate, "__array__"):
        return None
    if gate.num_qubits > _WIDEST_MATRIX and not isinstance(gate, UnitaryGate):
        return None
    try:
        return np.asarray(gate.to_matrix(), dtype=complex)
    except QiskitError:
        return None


def _definition(operation: Any) -> QuantumCircuit | None:
    if isinstance(operation, Instruction) and operation.definition is not None:
        return operation.definition
    holder = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    holder.append(operation, holder.qubits, holder.clbits)
    try:
        made = HighLevelSynthesis(qubits_initially_zero=False)(holder)
    except QiskitError:
        return None
    return None if operation.name in made.count_ops() else made


def _stand_in(gate: Gate) -> np.ndarray:
    """A random unitary for an opaque gate, the same for the same name and parameters."""
    values = [round(float(p), 9) if isinstance(p, Real) else p for p in gate.params]
    seed = zlib.crc32(repr((gate.name, values)).encode())
    return random_unitary(2**gate.num_qubits, seed=seed).data
