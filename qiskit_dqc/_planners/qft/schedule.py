"""One QFT from given homes: each qubit is copied to the QPUs that its rotations need it on.

After its Hadamard gate a qubit is diagonal in all its rotations with later qubits, so one pair per
QPU serves them. To end in the input's order, it goes last to the home of its mirror image (the
qubit that the QFT's final SWAP exchanges it with). It stays there, and the mirror image takes its
place for one more pair. That is the paper's schedule, with the teleportations from QPU to QPU
replaced by copies, and it needs no even split.
"""

from __future__ import annotations

from collections import defaultdict

from qiskit_dqc._plan.builder import Builder
from qiskit_dqc._plan.model import NOWHERE, Homes, Plan, Task
from qiskit_dqc._plan.readiness import Readiness
from qiskit_dqc._plan.relocate import relocate
from qiskit_dqc._planners.qft.recognise import RecognisedQft, is_multi_qubit
from qiskit_dqc._support.errors import NoRoomError


def schedule(
    task: Task, qft: RecognisedQft, span: range, start: Homes, *, copies_earlier: bool
) -> Plan | None:
    """Plan `span`, which has no other multi-qubit gate. `None` if slots or barriers prevent it.

    Without `copies_earlier`, the later qubit of each rotation is copied, before its Hadamard gate.
    """
    partners: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for (earlier, later), index in qft.rotations.items():
        copied, partner = (earlier, later) if copies_earlier else (later, earlier)
        partners[copied].append((partner, index))
    goal = task.goal_from(start)
    writer = _QftWriter(task, qft, span, start, goal if copies_earlier else None)
    try:
        if not all(writer.run_rotations(qubit, partners[qubit]) for qubit in qft.qubits):
            return None
        relocate(writer.builder, goal)
    except NoRoomError:
        return None
    return writer.builder.plan()


class _QftWriter:
    def __init__(
        self, task: Task, qft: RecognisedQft, span: range, start: Homes, goal: Homes | None
    ) -> None:
        self.mirrors = dict(zip(qft.qubits, reversed(qft.qubits), strict=True))
        self.operations, self.price, self.goal = task.program.operations, task.routes.price, goal
        self.builder = Builder(task.program, task.routes, start, span)
        self.readiness = Readiness(task.program, span)
        self.run_other_operations()

    def run_other_operations(self) -> None:
        while self.readiness.ready:
            index = self.readiness.take()
            if not is_multi_qubit(self.operations[index]):
                self.readiness.run(index)
                self.builder.run(index)

    def run_rotations(self, qubit: int, partners: list[tuple[int, int]]) -> bool:
        """Run the rotations of `qubit` with `partners`, QPU by QPU. Tell if they were ready."""
        builder = self.builder
        origin = builder.home[qubit]
        target = origin if self.goal is None or origin == NOWHERE else self.goal[qubit]
        by_qpu: dict[int, list[int]] = defaultdict(list)
        for partner, index in partners:
            by_qpu[builder.home[partner]].append(index)
        for qpu in sorted(by_qpu, key=lambda p: (p == target != origin, self.price[origin, p], p)):
            if qpu == target != origin:
                builder.move(qubit, target)
            for index in sorted(by_qpu[qpu]):
                if self.readiness.waits[index]:
                    return False
                self.readiness.run(index)
                builder.run(index, None if qpu == NOWHERE else qpu)
                self.run_other_operations()
        if self.goal is not None and target != origin:
            builder.move(qubit, target)
            builder.drop_copies(qubit)
            if (mirror := self.mirrors[qubit]) in builder.at_home[target]:
                builder.move(mirror, self.goal[mirror])
                builder.drop_copies(mirror)
        return True
