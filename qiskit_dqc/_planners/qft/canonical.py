"""One form for a program that is a QFT and nothing else, however it was written."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from qiskit_dqc._plan.model import Act, Homes, Plan, Task
from qiskit_dqc._planners.qft.recognise import RecognisedQft, find_qfts
from qiskit_dqc._program.model import Kind, Operation, Program


def is_lone_qft(program: Program, qfts: list[RecognisedQft]) -> bool:
    return bool(qfts) and len(qfts[0].rotations) == len(program.operations)


def plan_canonically(task: Task, planner: Callable[[Task, list[RecognisedQft]], Plan]) -> Plan:
    """Call `planner` with the task and its QFTs. A lone QFT is renumbered and reordered for it.

    A search is steered by numbers and orders, so this makes all spellings cost the same.
    """
    qfts = find_qfts(task.program)
    if not is_lone_qft(task.program, qfts):
        return planner(task, qfts)
    qft, size = qfts[0], task.program.num_qubits
    old = qft.qubits_first(size)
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
    indices = {(a, b): index for index, (a, b, _) in enumerate(rotations)}
    canonical = RecognisedQft(range(len(rotations)), list(range(len(qft.qubits))), indices)
    qfts = [] if canonical.is_ladder else [canonical]
    plan = planner(replace(task, program=program, start=start, goal=goal), qfts)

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
