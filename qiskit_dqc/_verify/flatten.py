"""Turn a Qiskit circuit into steps, following definitions down to matrices."""

from __future__ import annotations

import cmath
import itertools
from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    BoxOp,
    CircuitInstruction,
    Clbit,
    ForLoopOp,
    Gate,
    IfElseOp,
    Instruction,
    QuantumCircuit,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr
from qiskit.circuit.library import get_standard_gate_name_mapping

from qiskit_dqc._support.limits import MAX_NESTING
from qiskit_dqc._verify.binding import Binding, LoopValues
from qiskit_dqc._verify.budget import Budget
from qiskit_dqc._verify.classical import Address, Compiler
from qiskit_dqc._verify.instructions import (
    WIDEST_MATRIX,
    Primitive,
    finite,
    own_definition,
    own_matrix,
    primitive_of,
    stand_in,
    synthesis,
)
from qiskit_dqc._verify.modifiers import (
    controlled,
    controlled_circuit,
    inverted,
    split_controls,
    whole_power,
)
from qiskit_dqc._verify.report import Undecided
from qiskit_dqc._verify.steps import (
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
    classical_code,
    place_title,
)

_STANDARD = get_standard_gate_name_mapping()
_WIDEST_STAND_IN = 10
_BYTES_PER_STEP = 500


class _Scope(NamedTuple):
    """What a block inherits from the blocks around it."""

    clbits: Mapping[Clbit, int]
    variables: Mapping[expr.Var, Address]
    loop_values: LoopValues
    in_loop: bool = False
    # Under a control, a global phase is a gate. It is then an `Apply` on no qubits.
    keeps_phase: bool = False

    def compiler(self) -> Compiler:
        return Compiler(self.clbits, self.variables)


class Flattener:
    """Flattens one circuit. `owners` gives each qubit's QPU, if the circuit is distributed."""

    def __init__(
        self, budget: Budget, binding: Binding, owners: Sequence[int] | None = None
    ) -> None:
        self._budget = budget
        self._binding = binding
        self._owners = owners
        self._seen = 0
        self._depth = 0
        self._addresses = itertools.count()
        self.opaque_gates: set[str] = set()

    def flatten(self, circuit: QuantumCircuit) -> list[Step]:
        given = {v: v.name for v in (*circuit.iter_input_vars(), *circuit.iter_captured_vars())}
        qubits, clbits = range(circuit.num_qubits), range(circuit.num_clbits)
        return self._block(circuit, qubits, clbits, _Scope({}, given, {}), ())

    def _block(
        self,
        block: QuantumCircuit,
        qubits: Sequence[int],
        clbits: Sequence[int],
        outer: _Scope,
        place: Place,
    ) -> list[Step]:
        self._depth += 1
        if self._depth > 2 * MAX_NESTING:
            raise Undecided(f"Definitions and blocks nest over {2 * MAX_NESTING} deep.")
        qubit_index = dict(zip(block.qubits, qubits, strict=True))
        declared = {variable: next(self._addresses) for variable in block.iter_declared_vars()}
        scope = outer._replace(
            clbits=ChainMap(dict(zip(block.clbits, clbits, strict=True)), outer.clbits),  # type: ignore[arg-type]
            variables={**outer.variables, **declared} if declared else outer.variables,
        )
        steps: list[Step] = []
        if scope.keeps_phase and (
            phase := self._binding.number(block.global_phase, scope.loop_values)
        ):
            steps.append(Apply((), finite(np.array([[cmath.exp(1j * phase)]]), block.name)))
        for position, item in enumerate(block.data):
            self._count()
            on = tuple([qubit_index[qubit] for qubit in item.qubits])
            if item.is_standard_gate():
                if on or scope.keeps_phase:
                    steps.append(Apply(on, self._standard_matrix(item, scope)))
                continue
            at, into = (*place, position), [scope.clbits[clbit] for clbit in item.clbits]
            if item.is_control_flow():
                steps += self._control_flow(item.operation, on, into, scope, at)
            elif (primitive := primitive_of(item)) is not None:
                steps += _primitive_steps(primitive, item.operation, on, into, scope, at)
            elif item.name == "epr" and self._owners and len({self._owners[q] for q in on}) > 1:
                # The audit has checked that it makes a pair.
                steps.append(Pair(on, at))
            else:
                steps += self._composite(item.operation, on, into, scope, at)
        self._depth -= 1
        return steps

    def _count(self) -> None:
        self._seen += 1
        if self._seen % 1024 == 0:
            self._budget.check_time()
            self._budget.check_memory(self._seen * _BYTES_PER_STEP, "The unrolled circuit")

    def _standard_matrix(self, item: CircuitInstruction, scope: _Scope) -> np.ndarray:
        # Qiskit has no matrix at hand for an unbound angle, or one that QPY loaded as an integer.
        if (matrix := item.matrix) is None:
            angles = [self._binding.number(angle, scope.loop_values) for angle in item.params]
            matrix = _STANDARD[item.name].base_class(*angles).to_matrix()
        return finite(matrix, item.name)

    def _composite(
        self, operation: Any, on: tuple[int, ...], into: Sequence[int], scope: _Scope, at: Place
    ) -> list[Step]:
        """The steps of an operation that has a matrix or a definition, or is opaque."""
        if isinstance(operation, AnnotatedOperation):
            return [
                g
                for g in self._annotated(operation, on, scope, at)
                if g.qubits or scope.keeps_phase
            ]
        # A class may need numbers to define itself. A plain instruction is bound from within.
        if type(operation) not in (Gate, Instruction):
            operation = self._binding.operation(operation, scope.loop_values)
        if (matrix := own_matrix(operation)) is not None:
            return [Apply(on, matrix)] if on or scope.keeps_phase else []
        if (definition := own_definition(operation)) is None:
            definition = synthesis(operation)
        if definition is not None:
            return self._block(definition, on, into, scope._replace(clbits={}), (*at, 0))
        if into or not 0 < len(on) <= _WIDEST_STAND_IN or not isinstance(operation, Gate):
            raise _undefined(operation)
        if (matrix := own_matrix(operation, _WIDEST_STAND_IN)) is not None:
            return [Apply(on, matrix)]
        self.opaque_gates.add(operation.name)
        params = [self._binding.number(value, scope.loop_values) for value in operation.params]
        return [Apply(on, stand_in(operation.name, len(on), params))]

    def _annotated(
        self, operation: AnnotatedOperation, on: tuple[int, ...], scope: _Scope, at: Place
    ) -> list[Apply]:
        num_controls, state, others = split_controls(operation.modifiers)
        controls, targets = on[:num_controls], on[num_controls:]
        if operation.num_clbits:
            raise _undefined(operation)
        if (power := whole_power(others)) is not None:
            base = QuantumCircuit(len(targets))
            base.append(operation.base_op, base.qubits)
        else:
            # A root has several values, among which Qiskit's synthesis chooses.
            root = AnnotatedOperation(operation.base_op, others)
            base, power = synthesis(self._binding.operation(root, scope.loop_values)), 1
            if base is None:
                raise _undefined(operation)
        steps = self._block(base, targets, (), scope._replace(keeps_phase=True), (*at, 0))
        gates = [step for step in steps if isinstance(step, Apply)]
        if len(gates) < len(steps):
            raise _undefined(operation)
        self._budget.check_memory(_BYTES_PER_STEP * len(gates) * abs(power), "The unrolled circuit")
        gates = (inverted(gates) if power < 0 else gates) * abs(power)
        return [each for gate in gates for each in self._controlled(gate, controls, state, at)]

    def _controlled(
        self, gate: Apply, controls: tuple[int, ...], state: int, at: Place
    ) -> list[Any]:
        self._count()
        on = controls + gate.qubits
        if len(controls) <= 1 or len(on) <= WIDEST_MATRIX:
            return [controlled(gate, controls, state)]
        circuit = controlled_circuit(gate, len(controls), state)
        return self._block(circuit, on, (), _Scope({}, {}, {}, keeps_phase=True), (*at, 0))

    def _control_flow(
        self, operation: Any, on: tuple[int, ...], into: Sequence[int], scope: _Scope, at: Place
    ) -> list[Step]:
        if isinstance(operation, ForLoopOp):
            return [For(on, self._iterations(operation, on, into, scope, at))]
        inner = scope._replace(in_loop=scope.in_loop or isinstance(operation, WhileLoopOp))
        bodies = [
            self._block(block, on, into, inner, (*at, number))
            for number, block in enumerate(operation.blocks)
        ]
        if isinstance(operation, BoxOp):
            return bodies[0]
        if isinstance(operation, WhileLoopOp):
            return [While(on, scope.compiler().condition(operation.condition), bodies, at)]
        if isinstance(operation, IfElseOp):
            selector = scope.compiler().condition(operation.condition)
            return [Branch(on, selector, [*bodies, []][:2], at)]
        if isinstance(operation, SwitchCaseOp):
            cases = [values for values, _ in operation.cases_specifier()]
            return [Branch(on, scope.compiler().switch(operation.target, cases), [*bodies, []], at)]
        raise Undecided(f"The control flow {operation.name!r} cannot be simulated.")

    def _iterations(
        self, loop: ForLoopOp, on: tuple[int, ...], into: Sequence[int], scope: _Scope, at: Place
    ) -> list[list[Step]]:
        values, counter, block = loop.params
        self._budget.check_memory(8 * len(values), f"A loop of {len(values)} iterations")
        scope, place = scope._replace(in_loop=True), (*at, 0)
        if isinstance(counter, expr.Var):
            address = next(self._addresses)
            scope = scope._replace(variables={**scope.variables, counter: address})
            body = self._block(block, on, into, scope, place)
            if not any(address in code.variables for _, code in classical_code(body)):
                return [body] * len(values)
            bodies: list[list[Step]] = []
            for value in values:
                self._count()
                if not 0 <= value < 1 << counter.type.width:
                    raise Undecided(
                        f"The loop at {place_title(at)} gives {value} to a {counter.type} counter."
                    )
                store = scope.compiler().store(counter, expr.lift(int(value), counter.type))
                bodies += [[Assign(store, at)], body]
            return bodies
        if counter is None or counter not in block.parameters:
            return [self._block(block, on, into, scope, place)] * len(values)
        scopes = (scope._replace(loop_values={**scope.loop_values, counter: v}) for v in values)
        return [self._block(block, on, into, each, place) for each in scopes]


def _primitive_steps(
    primitive: Primitive,
    operation: Any,
    on: tuple[int, ...],
    into: Sequence[int],
    scope: _Scope,
    at: Place,
) -> list[Step]:
    if primitive is Primitive.NO_EFFECT:
        return []
    if primitive is Primitive.MEASURE:
        return [Measure(on, into[0], at)]
    if primitive is Primitive.RESET:
        return [Reset(on)]
    if primitive is Primitive.STORE:
        return [Assign(scope.compiler().store(operation.lvalue, operation.rvalue), at)]
    if not scope.in_loop:
        raise Undecided(f"The {operation.name} at {place_title(at)} is in no loop.")
    return [Jump(leaves_loop=primitive is Primitive.BREAK)]


def _undefined(operation: Any) -> Undecided:
    return Undecided(f"The instruction {operation.name!r} has no definition that can be simulated.")
