"""An OpenQASM 3 syntax tree to a circuit: Qiskit's importer, with limits and some repairs."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import fields
from functools import partial
from typing import Any

from openqasm3 import ast
from qiskit.circuit import Gate, Parameter, QuantumCircuit, Qubit
from qiskit.exceptions import QiskitError
from qiskit_qasm3_import import ConversionError, types
from qiskit_qasm3_import.converter import ConvertVisitor
from qiskit_qasm3_import.data import Scope, Symbol
from qiskit_qasm3_import.state import GateScope, LocalScope, State

from qiskit_dqc._errors import DistributionError
from qiskit_dqc._files.dialects import undeclared_qasm3_gate
from qiskit_dqc._files.names import KNOWN_GATE_NAMES, Namer, known_equal
from qiskit_dqc._files.outline import Outline, check_gates, check_width
from qiskit_dqc._files.qasm3.defined_gate import DefinedGate
from qiskit_dqc._files.qasm3.values import Values
from qiskit_dqc._files.source import Source

# `pow` goes through a gate's matrix, which has 4**n entries.
_WIDEST_POWER = 10


class Converter(ConvertVisitor):
    """Converts one program. It adds constants, and loops whose variable is an index."""

    def __init__(self, source: Source, outline: Outline, *, with_epr: bool) -> None:
        super().__init__()
        self._source, self._outline, self._with_epr = source, outline, with_epr
        self._namer = Namer(outline.gates)
        # Under a control or a root, a gate's global phase shows.
        self._phase_matters = re.search(r"\b(ctrl|negctrl|pow)\b", source.text) is not None
        self._line = 1
        self._gates = 0
        self._repeats = 1

    def circuit_of(self, program: ast.Program) -> QuantumCircuit:
        """The circuit, or a refusal that names the line."""
        try:
            circuit = self.convert(program).circuit
        except DistributionError:
            raise
        except IndexError:
            raise DistributionError(f"{self._place}: an index is out of range.") from None
        except (ConversionError, QiskitError, ArithmeticError, TypeError, ValueError) as error:
            reason = re.sub(r"^\d+,\d+: ", "", str(getattr(error, "message", error)))
            reason = re.sub(r"node of type (\w+)", r"\1", reason).rstrip(".")
            raise DistributionError(f"{self._place}: {reason}.") from None
        circuit._layout = None  # Physical qubits such as $0 count as plain qubits.
        return circuit

    @property
    def _place(self) -> str:
        return self._source.place(self._line)

    def visit(self, node: ast.QASMNode, context: State | None = None) -> State:
        if isinstance(node, ast.Statement | ast.Pragma) and node.span is not None:
            self._line = node.span.start_line
        return super().visit(node, context)

    def visit_QubitDeclaration(self, node: ast.QubitDeclaration, context: State) -> State:
        size = 1 if node.size is None else self._resolve_constant_int(node.size, context)
        check_width(context.circuit.num_qubits + size, 0, self._place)
        return super().visit_QubitDeclaration(node, context)

    def visit_ClassicalDeclaration(self, node: ast.ClassicalDeclaration, context: State) -> State:
        if isinstance(node.type, ast.BitType) and node.type.size is not None:
            size = self._resolve_constant_int(node.type.size, context)
            check_width(0, context.circuit.num_clbits + size, self._place)
        return super().visit_ClassicalDeclaration(node, context)

    def visit_AliasStatement(self, node: ast.AliasStatement, context: State) -> State:
        # An alias that joins a register to itself could double without end.
        bits, kind = self._resolve_generic(node.value, context, strict=True)
        if isinstance(kind, types.BitArray | types.QubitArray) and len(set(bits)) < len(bits):
            raise ConversionError("an alias must not hold a bit twice")
        return super().visit_AliasStatement(node, context)

    def visit_ConstantDeclaration(self, node: ast.ConstantDeclaration, context: State) -> State:
        value: float
        kind: types.Type
        if isinstance(node.type, ast.IntType | ast.UintType):
            value = self._resolve_constant_int(node.init_expression, context)
            bits = (
                64
                if node.type.size is None
                else self._resolve_constant_int(node.type.size, context)
            )
            if value.bit_length() > min(bits, 64):
                raise ConversionError(f"'{node.identifier.name}' does not fit in {bits} bits")
            kind = types.Int(const=True)
        elif isinstance(node.type, ast.FloatType):
            value = float(self._resolve_constant_float(node.init_expression, context))
            kind = types.Float(const=True)
        else:
            raise ConversionError("only constants of type int, uint and float are supported")
        context.symbol_table.insert(Symbol(node.identifier.name, value, kind, context.scope, node))
        return context

    def visit_QuantumGateDefinition(self, node: ast.QuantumGateDefinition, context: State) -> State:
        # The importer's own binds a gate's arguments in alphabetical order, not as declared.
        arguments = [Parameter(argument.name) for argument in node.arguments]
        with GateScope(context) as inner:
            inner.circuit.add_bits([Qubit() for _ in node.qubits])
            for argument in arguments:
                symbol = Symbol(argument.name, argument, types.Float(const=False), Scope.GATE, node)
                inner.symbol_table.insert(symbol)
            for label, qubit in zip(node.qubits, inner.circuit.qubits, strict=True):
                inner.symbol_table.insert(
                    Symbol(label.name, qubit, types.Qubit(), Scope.GATE, node)
                )
            for statement in node.body:
                self.visit(statement, inner)
        name = node.name.name
        safe_name = self._namer.fresh(name) if name in KNOWN_GATE_NAMES else name
        make = partial(DefinedGate, safe_name, inner.circuit, arguments)
        if name in self._outline.gates and (
            known := known_equal(
                name,
                make,
                self._outline.gates[name],
                with_epr=self._with_epr,
                phase_matters=self._phase_matters,
            )
        ):
            make = known.base_class
        return self._define_gate(name, make, len(arguments), len(node.qubits), node, context)

    def visit_QuantumGate(self, node: ast.QuantumGate, context: State) -> State:
        name = node.name.name
        if name not in context.symbol_table and (
            known := undeclared_qasm3_gate(name, self._source)
        ):
            kind = types.Gate(known.num_params, known.num_qubits)
            context.symbol_table.insert(Symbol(name, known.make, kind, Scope.GLOBAL, node))
        self._check_modifiers(node, context)
        return super().visit_QuantumGate(node, context)

    def visit_QuantumPhase(self, node: ast.QuantumPhase, context: State) -> State:
        self._check_modifiers(node, context)
        return super().visit_QuantumPhase(node, context)

    def visit_ForInLoop(self, node: ast.ForInLoop, context: State) -> State:
        values = self._loop_values(node, context)
        if not _needs_unrolling(node):
            with context.circuit.for_loop(values) as variable:
                self._visit_loop_body(node, variable, context)
            return context
        if _has_jump(node.block):
            raise ConversionError(
                "break and continue are not supported in a loop whose variable is an index"
            )
        outer = self._repeats
        self._repeats *= len(values)
        check_gates(self._repeats * len(node.block), f"{self._place}: the loop")
        for value in values:
            self._visit_loop_body(node, value, context)
        self._repeats = outer
        return context

    def _visit_loop_body(self, node: ast.ForInLoop, value: int | Parameter, context: State) -> None:
        with LocalScope(context) as inner:
            kind = types.Int(const=isinstance(value, int))
            inner.symbol_table.insert(Symbol(node.identifier.name, value, kind, Scope.LOCAL, node))
            for statement in node.block:
                self.visit(statement, inner)

    def _loop_values(self, node: ast.ForInLoop, context: State) -> Sequence[int]:
        if not isinstance(node.type, ast.IntType | ast.UintType):
            raise ConversionError("only integer loop variables are supported")
        values, kind = self._resolve_generic(node.set_declaration, context, strict=True)
        if isinstance(kind, types.Sequence):
            return values
        if not isinstance(kind, types.Range) or None in (values.start, values.stop):
            raise ConversionError("a loop must run over a set, or a range with a start and an end")
        return range(values.start, values.stop, 1 if values.step is None else values.step)

    def _check_modifiers(self, node: ast.QuantumGate | ast.QuantumPhase, context: State) -> None:
        for modifier in node.modifiers:
            if modifier.modifier is ast.GateModifierName.pow or modifier.argument is None:
                continue
            if self._resolve_constant_int(modifier.argument, context) > len(node.qubits):
                raise ConversionError("the gate has more controls than qubits")

    def _apply_gate_modifier(
        self, modifier: ast.QuantumGateModifier, gate: Gate, context: State
    ) -> Gate:
        if modifier.modifier is ast.GateModifierName.pow and gate.num_qubits > _WIDEST_POWER:
            raise ConversionError(f"pow is supported for gates of up to {_WIDEST_POWER} qubits")
        return super()._apply_gate_modifier(modifier, gate, context)

    def _broadcast_gate(self, arguments: Sequence[Any], node: ast.QASMNode) -> Iterator[Any]:
        calls = list(super()._broadcast_gate(arguments, node))
        self._gates += len(calls)
        if len(calls) > 1 or self._repeats > 1:
            count = max(self._gates, self._repeats * len(calls))
            check_gates(count, f"{self._place}: the circuit")
        return iter(calls)

    def _resolve_generic(
        self,
        node: Any,
        context: State,
        strict: bool,
    ) -> tuple[Any, types.Type]:
        return Values(context, strict).resolve(node)

    def _resolve_condition(self, node: ast.Expression, context: State) -> tuple[Any, int]:
        # People write `c[0] == 1`, where the importer wants `c[0] == true`.
        if (
            isinstance(node, ast.BinaryExpression)
            and isinstance(node.rhs, ast.IntegerLiteral)
            and node.rhs.value in (0, 1)
            and isinstance(self._resolve_generic(node.lhs, context, strict=True)[1], types.Bit)
        ):
            node = ast.BinaryExpression(node.op, node.lhs, ast.BooleanLiteral(node.rhs.value == 1))
        return super()._resolve_condition(node, context)


def _needs_unrolling(loop: ast.ForInLoop) -> bool:
    """Whether the variable is used as more than an angle, which Qiskit's loops do not allow."""
    parts = list(_walk(loop.block, loop.identifier.name))
    calls = [part for part in parts if isinstance(part, ast.QuantumGate)]
    in_angles = _walk([call.arguments for call in calls])
    variable = ast.Identifier(loop.identifier.name)
    return parts.count(variable) > sum(part == variable for part in in_angles)


def _has_jump(node: object) -> bool:
    """Whether there is a `break` or `continue` outside all inner loops."""
    if isinstance(node, list):
        return any(map(_has_jump, node))
    if isinstance(node, ast.BranchingStatement):
        return _has_jump([node.if_block, node.else_block])
    if isinstance(node, ast.ForInLoop | ast.WhileLoop):
        return False
    return any(isinstance(part, ast.BreakStatement | ast.ContinueStatement) for part in _walk(node))


def _walk(node: object, variable: str | None = None) -> Iterator[ast.QASMNode]:
    """All nodes, but for those where another loop's variable hides `variable`."""
    if isinstance(node, list):
        for item in node:
            yield from _walk(item, variable)
    elif isinstance(node, ast.ForInLoop) and node.identifier.name == variable:
        yield from _walk(node.set_declaration, variable)
    elif isinstance(node, ast.QASMNode):
        yield node
        yield from _walk([getattr(node, field.name) for field in fields(node)], variable)
