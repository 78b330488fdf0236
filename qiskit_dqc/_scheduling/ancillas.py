"""Put off a pair that is made ahead, if it would take the last ancilla from a wide gate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from qiskit_dqc._plan.model import Act, Plan, Step
from qiskit_dqc._plan.replay import ReplicaTracker, needs_free_slot_on
from qiskit_dqc._program.model import CONTROLLED, END_FUNCTION, FUNCTION, Program

_LEAST_OPERANDS = 7
"""Without an ancilla, a gate on so many qubits takes four times the CX gates."""


def with_room_for_ancillas(program: Program, plan: Plan, slots: Sequence[int]) -> Plan:
    replicas = ReplicaTracker(program, plan.start)
    function_on: dict[int, int] = {}
    waiting: dict[int, Step] = {}
    put_off: set[int] = set()

    def keep_free(qpu: int, count: int) -> None:
        halves = [at for at, pair in waiting.items() if qpu in needs_free_slot_on(pair)]
        if halves and slots[qpu] - len(replicas.qubits_on[qpu]) - len(halves) < count:
            put_off.add(halves[-1])
            del waiting[halves[-1]]

    for position, step in enumerate(plan.steps):
        act, subject, qpu, source = step
        if act == Act.PAIR:
            waiting[position] = step
        elif act == Act.COPY:
            waiting.pop(next((at for at, e in waiting.items() if e[1:] == step[1:]), -1), None)
            if function_on.get(subject) == source:
                keep_free(source, 2)  # One is for the copy's own half.
        elif act == Act.DROP and subject in function_on:
            keep_free(function_on[subject], 1)
        elif act == Act.RUN:
            name, qubits = program.operations[subject].name, program.operations[subject].qubits
            if name == END_FUNCTION:
                function_on.pop(qubits[0], None)
            elif name == FUNCTION and len(qubits) >= _LEAST_OPERANDS:
                function_on[qubits[0]] = qpu
            elif name == CONTROLLED and len(qubits) >= _LEAST_OPERANDS:
                keep_free(qpu, 1)
        replicas.apply(step)
    bodies = {
        index: tuple(
            with_room_for_ancillas(body, each, slots)
            for body, each in zip(program.nests[index].bodies, plans, strict=True)
        )
        for index, plans in plan.bodies.items()
    }
    steps = [step for position, step in enumerate(plan.steps) if position not in put_off]
    return replace(plan, steps=steps, bodies=bodies)
