"""Turn a Qiskit circuit into ops, following definitions down to matrices."""

from __future__ import annotations

import cmath
from collections import ChainMap, Counter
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
from qiskit_dqc._verify import flat_ops as flat
from qiskit_dqc._verify.binding import Binding, LoopValues
from qiskit_dqc._verify.budgets import UNBOUNDED, ErrorBudget, ResourceLimits
from qiskit_dqc._verify.classical import Address, ExpressionCompiler
from qiskit_dqc._verify.definitions import (
    CheckedDefinitions,
    controlled,
    controlled_circuit,
    inverted,
    split_controls,
    whole_power,
)
from qiskit_dqc._verify.flat_ops import FlatOp, classical_code, place_title
from qiskit_dqc._verify.instructions import (
    Primitive,
    finite,
    own_matrix,
    pair_error,
    primitive_of,
    stand_in,
    synthesis,
)
from qiskit_dqc._verify.report import Undecided
from qiskit_dqc._verify.thresholds import WIDEST_MATRIX, WIDEST_OPAQUE_GATE

_STANDARD = get_standard_gate_name_mapping()


class BlockScope(NamedTuple):
    """What a block inherits from the blocks around it."""

    clbits: Mapping[Clbit, int]
    variables: Mapping[expr.Var, Address]
    loop_values: LoopValues
    in_loop: bool = False
    # Under a control, a global phase is a gate. It is then a `Unitary` on no qubits.
    keeps_phase: bool = False

    def compiler(self) -> ExpressionCompiler:
        return ExpressionCompiler(self.clbits, self.variables)


class Site(NamedTuple):
    """An instruction's bits in the outermost circuit, its block's scope, and its place."""

    qubits: tuple[int, ...]
    clbits: Sequence[int]
    scope: BlockScope
    place: flat.Place


class Flattener:
    """Flattens one circuit. `owners` gives each qubit's QPU, if the circuit is distributed.

    Where the ops differ a little from the instructions, the distance is charged to `budget`.
    """

    def __init__(
        self,
        limits: ResourceLimits,
        budget: ErrorBudget,
        binding: Binding,
        owners: Sequence[int] | None = None,
        definitions: CheckedDefinitions | None = None,
    ) -> None:
        self._limits = limits
        self._budget = budget
        self._binding = binding
        self._owners = owners
        self._num_ops = 0
        self._depth = 0
        self._declared: Counter[str] = Counter()
        self._definitions = definitions or CheckedDefinitions()
        self.opaque_gates: set[str] = set()

    def flatten(self, circuit: QuantumCircuit) -> list[FlatOp]:
        given = {v: v.name for v in (*circuit.iter_input_vars(), *circuit.iter_captured_vars())}
        qubits, clbits = range(circuit.num_qubits), range(circuit.num_clbits)
        return self._block(circuit, qubits, clbits, BlockScope({}, given, {}), ())

    def _block(
        self,
        block: QuantumCircuit,
        qubits: Sequence[int],
        clbits: Sequence[int],
        outer: BlockScope,
        place: flat.Place,
    ) -> list[FlatOp]:
        self._depth += 1
        if self._depth > 2 * MAX_NESTING:
            raise Undecided(f"Definitions and blocks nest over {2 * MAX_NESTING} deep.")
        qubit_index = dict(zip(block.qubits, qubits, strict=True))
        declared = {
            variable: self._new_address(variable) for variable in block.iter_declared_vars()
        }
        scope = outer._replace(
            clbits=ChainMap(dict(zip(block.clbits, clbits, strict=True)), outer.clbits),  # type: ignore[arg-type]
            variables={**outer.variables, **declared} if declared else outer.variables,
        )
        ops: list[FlatOp] = []
        if scope.keeps_phase and (
            phase := self._binding.number(block.global_phase, scope.loop_values)
        ):
            ops.append(flat.Unitary((), finite(np.array([[cmath.exp(1j * phase)]]), block.name)))
        for position, item in enumerate(block.data):
            self._count_op()
            on = tuple([qubit_index[qubit] for qubit in item.qubits])
            if item.is_standard_gate():
                if on or scope.keeps_phase:
                    ops += self._standard(item, on, scope, (*place, position))
                continue
            site = Site(on, [scope.clbits[c] for c in item.clbits], scope, (*place, position))
            if item.is_control_flow():
                ops += self._control_flow(item.operation, site)
            elif (primitive := primitive_of(item)) is not None:
                ops += _primitive_ops(primitive, item.operation, site)
            elif item.name == "epr" and self._owners and len({self._owners[q] for q in on}) > 1:
                self._budget.charge(pair_error(item.operation))
                ops.append(flat.MakePair(on, site.place))
            else:
                ops += self._composite(item.operation, site)
        self._depth -= 1
        return ops

    def _count_op(self) -> None:
        self._num_ops += 1
        if self._num_ops % 1024 == 0:  # Reading the clock for each op would slow the walk.
            self._limits.check_time()
            self._limits.check_unrolled_size(self._num_ops)

    def _new_address(self, variable: expr.Var) -> Address:
        self._declared[variable.name] += 1
        return variable.name, self._declared[variable.name]

    def _standard(
        self, item: CircuitInstruction, on: tuple[int, ...], scope: BlockScope, at: flat.Place
    ) -> list[Any]:
        # Qiskit has no matrix at hand for an unbound angle, or one that QPY loaded as an integer.
        if (matrix := item.matrix) is None:
            angles = [self._binding.number(angle, scope.loop_values) for angle in item.params]
            matrix = _STANDARD[item.name].base_class(*angles).to_matrix()
        return [flat.Unitary(on, finite(matrix, item.name))]

    def _composite(self, operation: Any, site: Site) -> list[Any]:
        """The ops of an operation that has a matrix or a definition, or is opaque."""
        on, into, scope, at = site
        if isinstance(operation, AnnotatedOperation):
            return [op for op in self._annotated(operation, site) if op.qubits or scope.keeps_phase]
        # A class may need numbers to define itself. A plain instruction is bound from within.
        if type(operation) not in (Gate, Instruction):
            operation = self._binding.operation(operation, scope.loop_values)
        if (matrix := own_matrix(operation)) is not None:
            return [flat.Unitary(on, matrix)] if on or scope.keeps_phase else []
        if (definition := self._definition(operation)) is not None:
            return self._block(definition, on, into, scope._replace(clbits={}), (*at, 0))
        if into or not 0 < len(on) <= WIDEST_OPAQUE_GATE or not isinstance(operation, Gate):
            raise _undefined(operation)
        if (matrix := own_matrix(operation, WIDEST_OPAQUE_GATE)) is not None:
            return [flat.Unitary(on, matrix)]
        self.opaque_gates.add(operation.name)
        params = [self._binding.number(value, scope.loop_values) for value in operation.params]
        return [flat.Unitary(on, stand_in(operation.name, len(on), params))]

    def _definition(self, operation: Any) -> QuantumCircuit | None:
        definition, error = self._definitions.of(operation)
        self._budget.charge(error)
        return definition

    def _annotated(self, operation: AnnotatedOperation, site: Site) -> list[flat.Unitary]:
        on, _, scope, at = site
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
        with self._budget.repeated(abs(power)):
            ops = self._block(base, targets, (), scope._replace(keeps_phase=True), (*at, 0))
        gates = [op for op in ops if isinstance(op, flat.Unitary)]
        if len(gates) < len(ops):
            raise _undefined(operation)
        self._limits.check_unrolled_size(len(gates) * abs(power))
        gates = (inverted(gates) if power < 0 else gates) * abs(power)
        return [each for gate in gates for each in self._controlled(gate, controls, state, at)]

    def _controlled(
        self, gate: flat.Unitary, controls: tuple[int, ...], state: int, at: flat.Place
    ) -> list[Any]:
        self._count_op()
        on = controls + gate.qubits
        if len(controls) <= 1 or len(on) <= WIDEST_MATRIX:
            return [controlled(gate, controls, state)]
        circuit, error = controlled_circuit(gate, len(controls), state)
        self._budget.charge(error)
        return self._block(circuit, on, (), BlockScope({}, {}, {}, keeps_phase=True), (*at, 0))

    def _control_flow(self, operation: Any, site: Site) -> list[FlatOp]:
        on, into, scope, at = site
        if isinstance(operation, ForLoopOp):
            return [flat.For(on, self._iterations(operation, site), at)]
        is_loop = isinstance(operation, WhileLoopOp)
        inner = scope._replace(in_loop=scope.in_loop or is_loop)
        with self._budget.repeated(UNBOUNDED if is_loop else 1):
            bodies = [
                self._block(block, on, into, inner, (*at, number))
                for number, block in enumerate(operation.blocks)
            ]
        if isinstance(operation, BoxOp):
            return bodies[0]
        if isinstance(operation, WhileLoopOp):
            return [flat.While(on, scope.compiler().condition(operation.condition), bodies, at)]
        if isinstance(operation, IfElseOp):
            selector = scope.compiler().condition(operation.condition)
            return [flat.Branch(on, selector, bodies if len(bodies) == 2 else [*bodies, []], at)]
        if isinstance(operation, SwitchCaseOp):
            cases = [values for values, _ in operation.cases_specifier()]
            selector = scope.compiler().switch(operation.target, cases)
            return [flat.Branch(on, selector, [*bodies, []], at)]
        raise Undecided(f"The control flow {operation.name!r} cannot be simulated.")

    def _iterations(self, loop: ForLoopOp, site: Site) -> list[list[FlatOp]]:
        on, into, scope, at = site
        values, counter, block = loop.params
        self._limits.check_memory(8 * len(values), f"A loop of {len(values)} iterations")
        scope, place = scope._replace(in_loop=True), (*at, 0)
        if isinstance(counter, expr.Var):
            address = self._new_address(counter)
            scope = scope._replace(variables={**scope.variables, counter: address})
            with self._budget.repeated(len(values)):
                body = self._block(block, on, into, scope, place)
            if not any(address in code.variables for _, code in classical_code(body)):
                return [body] * len(values)
            bodies: list[list[FlatOp]] = []
            for value in values:
                self._count_op()
                if not 0 <= value < 1 << counter.type.width:
                    raise Undecided(
                        f"The loop at {place_title(at)} gives {value} to a {counter.type} counter."
                    )
                store = scope.compiler().store(counter, expr.lift(int(value), counter.type))
                bodies += [[flat.Assign(store, at)], body]
            return bodies
        if counter is None or counter not in block.parameters:
            with self._budget.repeated(len(values)):
                return [self._block(block, on, into, scope, place)] * len(values)
        scopes = (scope._replace(loop_values={**scope.loop_values, counter: v}) for v in values)
        return [self._block(block, on, into, each, place) for each in scopes]


def _primitive_ops(primitive: Primitive, operation: Any, site: Site) -> list[FlatOp]:
    on, into, scope, at = site
    if primitive is Primitive.NO_EFFECT:
        return []
    if primitive is Primitive.MEASURE:
        return [flat.Measure(on, into[0], at)]
    if primitive is Primitive.RESET:
        return [flat.Reset(on, at)]
    if primitive is Primitive.MEASURE_AND_RESET:
        return [flat.Measure(on, into[0], at), flat.Reset(on, at)]
    if primitive is Primitive.STORE:
        return [flat.Assign(scope.compiler().store(operation.lvalue, operation.rvalue), at)]
    if not scope.in_loop:
        raise Undecided(f"The {operation.name} at {place_title(at)} is in no loop.")
    return [flat.Jump(leaves_loop=primitive is Primitive.BREAK)]


def _undefined(operation: Any) -> Undecided:
    return Undecided(f"The instruction {operation.name!r} has no definition that can be simulated.")
