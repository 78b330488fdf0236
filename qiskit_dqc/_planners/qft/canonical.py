"""One form for a program that is a QFT and nothing else, however it was written."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from qiskit_dqc._plan.finish import PlanFunction
from qiskit_dqc._plan.model import Act, Homes, Plan, Task
from qiskit_dqc._planners.qft.recognise import Fourier
from qiskit_dqc._program.model import Kind, Operation, Program


def plan_canonically(task: Task, qft: Fourier, planner: PlanFunction) -> Plan:
    """Number the qubits and order the rotations along the transform, plan that, and map it back.

    A search is steered by numbers and orders, so this makes all spellings cost the same.
    """
    size, members = task.program.num_qubits, set(qft.qubits)
    old = qft.qubits + [qubit for qubit in range(size) if qubit not in members]
    new = sorted(range(size), key=old.__getitem__)
    rotations = sorted((new[a], new[b], index) for (a, b), index in qft.rotations.items())
    # Qubit `q` has segment 2q before its Hadamard gate and 2q + 1 after it. Each is one stage.
    operations = [
        Operation(Kind.GATE, "cp", (a, b), (2 * a + 1, 2 * b), (True, True), (2 * a + 1, 2 * b))
        for a, b, _ in rotations
    ]
    counts = Counter(segment for operation in operations for segment in operation.segments)
    sizes = [counts[segment] for segment in range(2 * size)]
    previous = [stage - 1 if stage % 2 else -1 for stage in range(2 * size)]
    final = tuple(new[task.program.final_qubits[qubit]] for qubit in old)
    firsts = list(range(0, 2 * size + 1, 2))
    program = Program(size, operations, sizes, firsts, sizes, previous, final)
    start, goal = (None if each is None else _picked(each, old) for each in (task.start, task.goal))
    plan = planner(replace(task, program=program, start=start, goal=goal))

    def mapped_back(plan: Plan) -> Plan:
        steps = [
            step._replace(
                subject=rotations[step.subject][2] if step.act == Act.RUN else old[step.subject]
            )
            for step in plan.steps
        ]
        rival = plan.rival and mapped_back(plan.rival)
        return Plan(_picked(plan.start, new), steps, _picked(plan.end, new), rival=rival)

    return mapped_back(plan)


def _picked(homes: Homes, qubits: Sequence[int]) -> Homes:
    return tuple(homes[qubit] for qubit in qubits)
