"""The compiler's plans and programs in the types that users see."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from qiskit_dqc._custom.plan import Operation, Plan, Step
from qiskit_dqc._plan import model
from qiskit_dqc._program.model import Kind, Program

ACTIONS = {act: act.name.lower() for act in model.Act}
_KINDS = {
    Kind.GATE: "gate",
    Kind.RELEASE: "reset",
    Kind.BARRIER: "barrier",
    Kind.NESTED: "control_flow",
}


class _Bodies(Mapping[int, tuple[Plan, ...]]):
    """A read-only mapping. That of the standard library cannot be pickled with a result."""

    def __init__(self, plans: dict[int, tuple[Plan, ...]]) -> None:
        self._plans = plans

    def __getitem__(self, index: int) -> tuple[Plan, ...]:
        return self._plans[index]

    def __iter__(self) -> Iterator[int]:
        return iter(self._plans)

    def __len__(self) -> int:
        return len(self._plans)

    def __repr__(self) -> str:
        return repr(self._plans)


def public_plan(program: Program, plan: model.Plan) -> Plan:
    bodies = {
        index: tuple(map(public_plan, program.nests[index].bodies, plans))
        for index, plans in plan.bodies.items()
    }
    return Plan(
        public_homes(plan.start),
        [public_step(step) for step in plan.steps],
        end=public_homes(plan.end),
        operations=public_operations(program),
        bodies=_Bodies(bodies),
    )


def public_operations(program: Program) -> tuple[Operation, ...]:
    return tuple(
        Operation(
            kind=_KINDS[each.kind],
            name=each.name,
            qubits=each.qubits,
            diagonal=each.diagonal,
            segments=each.segments,
        )
        for each in program.operations
    )


def public_step(step: model.Step) -> Step:
    act, subject, qpu, source = step
    return Step(ACTIONS[model.Act(act)], int(subject), public_qpu(qpu), public_qpu(source))


def public_homes(homes: Iterable[int]) -> tuple[int | None, ...]:
    return tuple(map(public_qpu, homes))


def public_qpu(qpu: int) -> int | None:
    return None if qpu == model.NOWHERE else int(qpu)
