"""The plainest plan: the written order from given homes, moving a qubit only where it must."""

from __future__ import annotations

from qiskit_dqc._plan.builder import Builder
from qiskit_dqc._plan.model import NOWHERE, Homes, Plan, Task
from qiskit_dqc._plan.settle import settle
from qiskit_dqc._program.model import Kind


def plan_in_place(task: Task, start: Homes, stretch: range | None = None) -> Plan:
    order = range(len(task.program.operations)) if stretch is None else stretch
    builder = Builder(task.program, task.routes, start, order)
    for index in order:
        operation = task.program.operations[index]
        operands = zip(operation.qubits, operation.diagonal, strict=True)
        pinned = [builder.home[qubit] for qubit, is_diagonal in operands if not is_diagonal]
        builder.run(index, pinned[0] if pinned and pinned[0] != NOWHERE else None)
    settle(builder, task.goal_from(start))
    return builder.plan()


def needs_no_pair(task: Task, start: Homes, stretch: range) -> bool:
    """Whether every operation is local at `start`, and the qubits may end there."""
    return task.goal_from(start) in (None, start) and not any(
        operation.kind == Kind.RELEASE
        or (operation.kind != Kind.BARRIER and len({start[q] for q in operation.qubits}) > 1)
        for operation in task.program.operations[stretch.start : stretch.stop]
    )
