"""A plain replay that checks each plan before it is emitted."""

from __future__ import annotations

from collections import Counter

from qiskit_dqc._plan.model import NOWHERE, Act, Homes, Plan, Task
from qiskit_dqc._program.model import Kind, Operation


class InvalidPlanError(AssertionError):
    """A planner broke a rule. That is a fault of this package, never of its input."""


def check_plan(task: Task, plan: Plan) -> None:
    """Each operation runs once, in a legal order, on present replicas, within the slots."""
    _require(task.start in (None, plan.start), "it ignores the initial layout")
    for homes in plan.start, plan.end:
        _require(NOWHERE not in homes, "a qubit has no home at the start or the end")
        for qpu, count in Counter(homes).items():
            _require(count <= task.routes.data[qpu], f"QPU {qpu} lacks data qubits")
    _Replay(task, plan, None).run()


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise InvalidPlanError(f"The plan is invalid: {otherwise}.")


class _Replay:
    def __init__(self, task: Task, plan: Plan, loop_homes: Homes | None) -> None:
        self.task, self.plan, self.loop_homes = task, plan, loop_homes
        self.program = program = task.program
        _require(len(plan.start) == program.num_qubits, "it is for another number of qubits")
        self.holders = [set() if home == NOWHERE else {home} for home in plan.start]
        self.used = Counter(plan.start)
        self.done = [False] * len(program.operations)
        self.stage_left = [*program.stage_sizes, 0]
        self.segment_left = list(program.segment_sizes)
        # Qubits whose segment ended with several replicas, and which must drop to one.
        self.stale: set[int] = set()

    def run(self) -> None:
        for act, subject, qpu, source in self.plan.steps:
            if act == Act.RUN:
                self.run_operation(subject, qpu)
            elif act == Act.COPY:
                self.copy(subject, qpu, source)
            elif act == Act.DROP:
                self.drop(subject, qpu)
            else:
                _require(not self.holders[subject], f"qubit {subject} restarts unreleased")
                self.occupy(subject, qpu)
        _require(all(self.done), "an operation never runs")
        _require(self.homes() == self.plan.end, "it ends elsewhere than it says")
        _require(
            self.task.goal_from(self.plan.start) in (None, self.plan.end), "it misses its goal"
        )

    def homes(self) -> Homes:
        _require(all(len(held) < 2 for held in self.holders), "a replica is left over")
        return tuple(min(held, default=NOWHERE) for held in self.holders)

    def occupy(self, qubit: int, qpu: int) -> None:
        self.require_free_slot(qpu)
        self.holders[qubit].add(qpu)
        self.used[qpu] += 1

    def require_free_slot(self, qpu: int) -> None:
        _require(self.used[qpu] < self.task.routes.slots[qpu], f"QPU {qpu} has no free slot")

    def copy(self, qubit: int, qpu: int, source: int) -> None:
        ends = min(qpu, source), max(qpu, source)
        _require(ends in self.task.routes.topology.links, f"QPUs {ends} have no link")
        held = self.holders[qubit]
        _require(source in held and qpu not in held, f"qubit {qubit} cannot be copied to {qpu}")
        _require(qubit not in self.stale, f"a replica of qubit {qubit} outlives its segment")
        self.require_free_slot(source)
        self.occupy(qubit, qpu)

    def drop(self, qubit: int, qpu: int) -> None:
        held = self.holders[qubit]
        _require(qpu in held and len(held) > 1, f"qubit {qubit} cannot be dropped from {qpu}")
        held.remove(qpu)
        self.used[qpu] -= 1
        if len(held) == 1:
            self.stale.discard(qubit)

    def run_operation(self, index: int, qpu: int) -> None:
        operation = self.program.operations[index]
        fault = self.fault_of(operation, qpu) or (self.done[index] and "runs twice")
        if fault:
            _require(False, f"operation {index} ({operation.name}) {fault}")
        self.done[index] = True
        for stage in operation.stages:
            self.stage_left[stage] -= 1
        for qubit, segment in zip(operation.qubits, operation.segments, strict=True):
            self.segment_left[segment] -= 1
            if not self.segment_left[segment] and len(self.holders[qubit]) > 1:
                self.stale.add(qubit)
        if operation.kind == Kind.RELEASE:
            self.holders[operation.qubits[0]].clear()
            self.used[qpu] -= 1
        elif operation.kind == Kind.NESTED:
            self.run_bodies(index)

    def fault_of(self, operation: Operation, qpu: int) -> str | None:
        for stage in operation.stages:
            if self.stage_left[self.program.previous_stages[stage]]:
                return "runs too early"
        anywhere = operation.kind in (Kind.BARRIER, Kind.NESTED)
        for qubit, is_diagonal in zip(operation.qubits, operation.diagonal, strict=True):
            held = self.holders[qubit]
            if not (held if anywhere else qpu in held):
                return f"finds no replica of qubit {qubit}"
            if len(held) > 1 and (not is_diagonal or qubit in self.stale):
                return f"needs the only replica of qubit {qubit}"
        return None

    def run_bodies(self, index: int) -> None:
        nest, homes = self.program.nests[index], self.homes()
        plans = self.plan.bodies.get(index, ())
        _require(len(plans) == len(nest.bodies), f"operation {index} lacks plans for its bodies")
        loop_homes = homes if nest.is_loop else self.loop_homes
        for body, plan in zip(nest.bodies, plans, strict=True):
            _require(plan.start == homes, "a body starts from other homes")
            task = Task(body, self.task.routes, homes, goal=loop_homes if body.jumps else homes)
            _Replay(task, plan, loop_homes).run()
