"""`if` and `switch`. A constant picks its branch while the file is read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from openqasm3 import ast
from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr

from qiskit_dqc._circuits.conditions import as_comparison
from qiskit_dqc._files.qasm3.context import Context
from qiskit_dqc._files.qasm3.expressions import evaluate
from qiskit_dqc._files.qasm3.run_time import lifted, truth, width_of
from qiskit_dqc._files.qasm3.values import Refusal, RunTimeInt, is_run_time, whole


def condition_of(context: Context, node: ast.Expression) -> Any:
    """The simplest form of a condition: a bool, (bit or register, value), or an expression."""
    value = truth(evaluate(context, node))
    if isinstance(value, bool):
        return value
    context.store_pending_zeros()
    if (comparison := as_comparison(value)) is None:
        return value
    subject, wanted = comparison
    return subject, bool(wanted) if isinstance(subject, Clbit) else wanted


def run_scope(context: Context, statements: Sequence[Any]) -> None:
    """Run statements in a scope of their own, without a block in the circuit."""
    with context.scope():
        context.run(statements)


def run_if(context: Context, node: ast.BranchingStatement) -> None:
    """`if`, with or without `else`."""
    condition = condition_of(context, node.condition)
    if isinstance(condition, bool):
        run_scope(context, node.if_block if condition else node.else_block)
        return
    with context.block(context.circuit.if_test(condition)) as otherwise:
        context.run(node.if_block)
    if node.else_block:
        with context.block(otherwise):
            context.run(node.else_block)


def run_switch(context: Context, node: ast.SwitchStatement) -> None:
    """`switch`, on an integer or on bits."""
    target = evaluate(context, node.target)
    cases = [
        ([whole(evaluate(context, label)) for label in labels], body.statements)
        for labels, body in node.cases
    ]
    listed = [label for labels, _ in cases for label in labels]
    if len(set(listed)) < len(listed):
        raise Refusal(f"the switch lists the case {max(listed, key=listed.count)} twice")
    default = None if node.default is None else node.default.statements
    if not is_run_time(target):
        taken = (body for labels, body in cases if whole(target) in labels)
        run_scope(context, next(taken, default or []))
        return
    subject = target.bits if isinstance(target, RunTimeInt) else lifted(target)
    span = 1 << width_of(subject)
    least = -span // 2 if isinstance(target, RunTimeInt) and target.has_sign_bit else 0
    # Qiskit refuses a case that can never be taken.
    cases = [
        ([each % span for each in labels if least <= each < span], body) for labels, body in cases
    ]
    cases = [(labels, body) for labels, body in cases if labels]
    if not cases and default is None:
        return
    if isinstance(subject, expr.Var) and not subject.standalone:
        subject = subject.var
    context.store_pending_zeros()
    with context.circuit.switch(subject) as case:
        for labels, body in cases:
            with context.block(case(*labels)):
                context.run(body)
        if default is not None:
            with context.block(case(case.DEFAULT)):
                context.run(default)
