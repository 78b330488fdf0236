"""Questions about a syntax tree that need no values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any, TypeVar

from openqasm3 import ast

_Node = TypeVar("_Node", bound=ast.QASMNode)

_BLOCKS = ("if_block", "else_block", "block", "body", "statements", "cases", "default")


def walk(node: object, variable: str | None = None) -> Iterator[ast.QASMNode]:
    """All nodes, except the bodies of loops whose own variable shadows `variable`."""
    if isinstance(node, list | tuple):
        for item in node:
            yield from walk(item, variable)
    elif isinstance(node, ast.ForInLoop) and node.identifier.name == variable:
        yield from walk(node.set_declaration, variable)
    elif isinstance(node, ast.QuantumGate):
        # A gate's name is in another namespace than variables, so it is skipped.
        yield node
        yield from walk([node.modifiers, node.arguments, node.qubits], variable)
    elif isinstance(node, ast.QASMNode):
        yield node
        yield from walk([getattr(node, field.name) for field in fields(node)], variable)


def nodes_of(kind: type[_Node], node: object) -> list[_Node]:
    """The nodes of one class in a part of the tree."""
    return [part for part in walk(node) if isinstance(part, kind)]


def mentions(node: object, variable: str) -> int:
    """How often a variable's name occurs."""
    parts = walk(node, variable)
    return sum(isinstance(part, ast.Identifier) and part.name == variable for part in parts)


def statements_in(block: Any, skipping: tuple[type, ...] = ()) -> Iterator[ast.Statement]:
    """The statements of a block at any depth, outside definitions and statements of `skipping`."""
    if isinstance(block, list | tuple):
        for item in block:
            yield from statements_in(item, skipping)
    elif isinstance(block, ast.QuantumGate):  # The common case, which holds no block.
        yield block
    elif isinstance(block, ast.Statement):
        yield block
        if not isinstance(block, (ast.SubroutineDefinition, ast.QuantumGateDefinition, *skipping)):
            yield from statements_in([getattr(block, name, None) for name in _BLOCKS], skipping)


def statements_of(kind: type[_Node], block: Sequence[Any]) -> list[_Node]:
    """The statements of one class in a block. This is quicker than `nodes_of`."""
    return [statement for statement in statements_in(block) if isinstance(statement, kind)]


def has_jump(body: Sequence[ast.Statement]) -> bool:
    """Whether there is a `break` or `continue` outside all inner loops."""
    statements = statements_in(body, skipping=(ast.ForInLoop, ast.WhileLoop))
    return any(isinstance(each, ast.BreakStatement | ast.ContinueStatement) for each in statements)


def base_name(target: ast.Identifier | ast.IndexedIdentifier) -> str:
    """The name in `c` or `c[0]`."""
    return target.name if isinstance(target, ast.Identifier) else target.name.name


def assigned_names(block: Sequence[Any]) -> set[str]:
    """The names that a block may write to, itself or through an alias."""
    names: set[str] = set()
    for statement in statements_in(block):
        if isinstance(statement, ast.ClassicalAssignment):
            names.add(base_name(statement.lvalue))
        elif isinstance(statement, ast.QuantumMeasurementStatement) and statement.target:
            names.add(base_name(statement.target))
        elif isinstance(statement, ast.AliasStatement):
            names.update(names_in(statement.value))
    return names


def names_in(node: object) -> set[str]:
    """All identifiers in a part of the tree."""
    return {identifier.name for identifier in nodes_of(ast.Identifier, node)}


def called_names(node: object) -> list[str]:
    """The function or subroutine of each call."""
    return [call.name.name for call in nodes_of(ast.FunctionCall, node)]


def angles_in(block: Sequence[Any]) -> list[ast.Expression]:
    """The arguments of all gates in a block."""
    return [angle for gate in statements_of(ast.QuantumGate, block) for angle in gate.arguments]


def run_time_expressions(block: Sequence[Any]) -> list[Any]:
    """The expressions in a block that Qiskit can evaluate while the circuit runs."""
    field_of = {
        ast.BranchingStatement: "condition",
        ast.WhileLoop: "while_condition",
        ast.SwitchStatement: "target",
        ast.ClassicalAssignment: "rvalue",
        ast.DelayInstruction: "duration",
        ast.Box: "duration",
    }
    statements = (each for each in statements_in(block) if type(each) in field_of)
    return [getattr(statement, field_of[type(statement)]) for statement in statements]


def run_time_only_names(block: Sequence[Any]) -> set[str]:
    """The names in run-time expressions that reach no angle, as far as the text shows."""
    expressions = run_time_expressions(block)
    if not (names := names_in(expressions)):
        return names
    # A real variable with an initial value is computed while reading, so it may be an angle.
    read_time = {
        each.identifier.name
        for each in statements_of(ast.ClassicalDeclaration, block)
        if isinstance(each.type, ast.AngleType)
        or (isinstance(each.type, ast.FloatType) and each.init_expression is not None)
    }
    assignments = statements_of(ast.ClassicalAssignment, block)
    sources = [each.rvalue for each in assignments if base_name(each.lvalue) in read_time]
    return names - names_in([angles_in(block), nodes_of(ast.FunctionCall, expressions), sources])
