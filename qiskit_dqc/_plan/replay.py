"""What each kind of step does, the rules that a plan must keep, and the replay that checks them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

from qiskit_dqc._plan.model import NOWHERE, ON_NO_QPU, Act, Homes, Plan, Step, Task
from qiskit_dqc._program.model import Kind, Operation, Program

# Python before 3.12 is slow to look up a member of an enum, and plans have millions of steps.
_RUN, _COPY, _DROP, _RESTART, _PAIR = Act


class ReplicaTracker:
    """Which QPUs hold each qubit, as the steps of a plan are applied. It checks no step.

    Every change goes through `add` and `remove`, those for the start included. A subclass extends
    the two to keep a record of each replica, and so need not tell the kinds of step apart.
    """

    def __init__(self, program: Program, start: Sequence[int]) -> None:
        self.program = program
        """The program that the next step belongs to."""
        self.holders: list[set[int]] = [set() for _ in start]
        """The QPUs that hold a replica of each qubit."""
        self.qubits_on: defaultdict[int, set[int]] = defaultdict(set)
        """The qubits with a replica on each QPU. Each takes one slot."""
        self.copied: set[int] = set()
        """The qubits with more than one replica."""
        for qubit, home in enumerate(start):
            if home != NOWHERE:
                self.add(qubit, home, NOWHERE)

    def apply(self, step: Step) -> None:
        act, subject, qpu, source = step
        if act == _RUN:
            operation = self.program.operations[subject]
            if operation.kind == Kind.RELEASE:
                self.remove(operation.qubits[0], qpu)
        elif act == _DROP:
            self.remove(subject, qpu)
        elif act != _PAIR:
            self.add(subject, qpu, source)

    def add(self, qubit: int, qpu: int, source: int) -> None:
        """Make a replica. Its `source` is `NOWHERE` at the start and for a restart."""
        self.holders[qubit].add(qpu)
        self.qubits_on[qpu].add(qubit)
        if source != NOWHERE:
            self.copied.add(qubit)

    def remove(self, qubit: int, qpu: int) -> None:
        self.holders[qubit].remove(qpu)
        self.qubits_on[qpu].remove(qubit)
        if len(self.holders[qubit]) == 1:
            self.copied.remove(qubit)

    def homes(self) -> Homes:
        """The QPU of each qubit, at a moment when none is copied."""
        return tuple([min(held, default=NOWHERE) for held in self.holders])


def needs_free_slot_on(step: Step) -> tuple[int, ...]:
    """The QPUs on which a step needs a free slot. A pair needs one at each of its ends."""
    if step.act in (_COPY, _PAIR):
        return step.source, step.qpu
    return (step.qpu,) if step.act == _RESTART else ()


class InvalidPlanError(AssertionError):
    """One of our planners broke a rule. That is a fault of this package, never of its input."""


def check_plan(task: Task, plan: Plan) -> None:
    """Check that the qubits start and end on data qubits, and that the steps are legal."""
    _require(task.start in (None, plan.start), "it ignores the initial layout")
    for homes in plan.start, plan.end:
        _require(NOWHERE not in homes, "a qubit has no home at the start or the end")
        for qpu, count in Counter(homes).items():
            _require(count <= task.costs.data[qpu], f"QPU {qpu} lacks data qubits")
    check_steps(task, plan)


def check_steps(task: Task, plan: Plan, loop_homes: Homes | None = None) -> None:
    """Check that each operation runs once, in a legal order, on replicas that have slots."""
    _require(len(plan.start) == task.program.num_qubits, "it is for another number of qubits")
    state, nests = PlanState(task, plan.start), task.program.nests
    for step in plan.steps:
        if obstacle := state.obstacle_to(step):
            _require(False, obstacle)
        state.apply(step)
        if nests and step.act == Act.RUN and step.subject in nests:
            _check_bodies(task, plan, step.subject, _homes(state), loop_homes)
    _require(keeps_function_inputs(task.program, plan), "an input of a function leaves its QPU")
    _require(all(state.has_run), "an operation never runs")
    _require(_homes(state) == plan.end, "it ends elsewhere than it says")
    _require(task.goal_from(plan.start) in (None, plan.end), "it misses its goal")


def keeps_function_inputs(program: Program, plan: Plan) -> bool:
    """Whether each function has its inputs in place, from its beginning to its end."""
    changes = {
        index: change
        for pair in program.functions
        for index, change in zip(pair, (1, -1), strict=True)
    }
    held: Counter[tuple[int, int]] = Counter()
    for act, subject, qpu, _ in plan.steps if changes else ():
        if act == _RUN and subject in changes:
            held.update({(q, qpu): changes[subject] for q in program.operations[subject].qubits})
        elif act == _DROP and held[subject, qpu]:
            return False
    return not any(held.values())


class PlanState:
    """The replicas and the progress of the program after some steps, and which may come next."""

    def __init__(self, task: Task, start: Homes) -> None:
        self._program, self._slots = task.program, task.costs.slots
        self._links = task.costs.weights
        self.replicas = ReplicaTracker(task.program, start)
        self.has_run = [False] * len(task.program.operations)
        # The last entry is for stage -1, which comes before the first stage of each wire.
        self._stage_left = [*task.program.stage_sizes, 0]
        self._segment_left = list(task.program.segment_sizes)
        # The qubits whose segment ended with several replicas, and which must drop to one.
        self._expired: set[int] = set()
        # The pairs that were made ahead, by the qubit and the two QPUs of their copy.
        self._waiting_pairs: Counter[tuple[int, ...]] = Counter()
        self._halves_on = [0] * len(self._slots)

    def obstacle_to(self, step: Step) -> str | None:
        """Why the step cannot come next, or `None` if it can. Asking changes nothing."""
        act, subject, qpu, source = step
        if act == Act.RUN:
            operation = self._program.operations[subject]
            why = "runs twice" if self.has_run[subject] else self._obstacle_to_run(operation, qpu)
            return f"operation {subject} ({operation.name}) {why}" if why else None
        held = self.replicas.holders[subject]
        ends = min(qpu, source), max(qpu, source)
        if act in (Act.COPY, Act.PAIR) and ends not in self._links:
            return f"QPUs {ends} have no link"
        if act == Act.COPY:
            if source not in held:
                return f"QPU {source} has no replica of qubit {subject} to copy"
            if qpu in held:
                return f"QPU {qpu} has a replica of qubit {subject} already"
            if subject in self._expired:
                return _outlived(subject)
            if self._waiting_pairs[step[1:]]:
                return None
        elif act == Act.DROP:
            if qpu not in held:
                return f"QPU {qpu} has no replica of qubit {subject} to drop"
            if len(held) < 2:
                return f"the last replica of qubit {subject} cannot be dropped"
        elif act == Act.RESTART and held:
            return f"qubit {subject} has a replica, and restarts only after a reset"
        for needed in needs_free_slot_on(step):
            if (
                len(self.replicas.qubits_on[needed]) + self._halves_on[needed]
                >= self._slots[needed]
            ):
                return f"QPU {needed} has no free slot"
        return None

    def apply(self, step: Step) -> None:
        """Take a step that has no obstacle."""
        self.replicas.apply(step)
        act, subject, _, _ = step
        if act == Act.RUN:
            operation = self._program.operations[subject]
            self.has_run[subject] = True
            for stage in operation.stages:
                self._stage_left[stage] -= 1
            for operand, segment in enumerate(operation.segments):
                self._segment_left[segment] -= 1
                qubit = operation.qubits[operand]
                if not self._segment_left[segment] and qubit in self.replicas.copied:
                    self._expired.add(qubit)
        elif act == Act.PAIR or (act == Act.COPY and self._waiting_pairs[step[1:]]):
            change = 1 if act == Act.PAIR else -1
            self._waiting_pairs[step[1:]] += change
            for end in needs_free_slot_on(step):
                self._halves_on[end] += change
        elif subject not in self.replicas.copied:
            self._expired.discard(subject)

    @property
    def has_waiting_pair(self) -> bool:
        return any(self._halves_on)

    def _obstacle_to_run(self, operation: Operation, qpu: int) -> str | None:
        for stage in operation.stages:
            if self._stage_left[previous := self._program.previous_stages[stage]]:
                return f"runs too early, before operation {self._first_left_in(previous)}"
        for operand, qubit in enumerate(operation.qubits):
            held = self.replicas.holders[qubit]
            if qpu not in held and not (held and operation.kind in ON_NO_QPU):
                return f"finds no replica of qubit {qubit}, which is {_whereabouts(held)}"
            if len(held) > 1 and not operation.diagonal[operand]:
                return f"needs the only replica of qubit {qubit}, which is {_whereabouts(held)}"
            if len(held) > 1 and qubit in self._expired:
                return f"cannot run while {_outlived(qubit)}"
        return None

    def _first_left_in(self, stage: int) -> int:
        operations = enumerate(self._program.operations)
        return next(i for i, each in operations if stage in each.stages and not self.has_run[i])


def _whereabouts(held: set[int]) -> str:
    if not held:
        return "reset and has not restarted"
    return f"on QPU {min(held)}" if len(held) == 1 else f"on the QPUs {sorted(held)}"


def _outlived(qubit: int) -> str:
    return f"a copy of qubit {qubit} outlives its segment: drop all replicas but one first"


def _check_bodies(
    task: Task, plan: Plan, index: int, homes: Homes, loop_homes: Homes | None
) -> None:
    nest, plans = task.program.nests[index], plan.bodies.get(index, ())
    _require(len(plans) == len(nest.bodies), f"operation {index} lacks plans for its bodies")
    at_loop = homes if nest.is_loop else loop_homes
    for body, inner in zip(nest.bodies, plans, strict=True):
        _require(inner.start == homes, "a body starts from other homes")
        check_steps(task.for_body(body, homes, at_loop), inner, at_loop)


def _homes(state: PlanState) -> Homes:
    _require(not state.replicas.copied, "a replica is left over")
    _require(not state.has_waiting_pair, "a pair is left over")
    return state.replicas.homes()


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise InvalidPlanError(f"The plan is invalid: {otherwise}.")
