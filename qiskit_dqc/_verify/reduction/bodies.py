"""Questions about the reduced bodies of control flow."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from qiskit_dqc._verify.budgets import UNBOUNDED, ErrorBudget
from qiskit_dqc._verify.flat_ops import For, Measure, Place, While
from qiskit_dqc._verify.reduction.gates import IDENTITY, SWAP, Gate, distance, in_turn
from qiskit_dqc._verify.reduction.observable import Observable
from qiskit_dqc._verify.reduction.ops import Flow, PhaseOnCube, Run, UnboundRotation, WholeGate
from qiskit_dqc._verify.thresholds import NEARLY_EXACT


def distinct_bodies(flow: Any) -> list[tuple[Any, float]]:
    """Each body once, with how often it can run."""
    counts = Counter(map(id, flow.bodies))
    bodies = dict(zip(map(id, flow.bodies), flow.bodies, strict=True))
    times = UNBOUNDED if isinstance(flow.source, While) else 1
    return [
        (bodies[key], n if isinstance(flow.source, For) else times) for key, n in counts.items()
    ]


def diagonal_flags(op: Any) -> Sequence[bool]:
    """For each qubit of an op that is no `Run`, whether the op commutes with Z there."""
    if isinstance(op, WholeGate):
        return op.is_diagonal
    return [isinstance(op, Measure | UnboundRotation | PhaseOnCube)] * len(op.qubits)


def error_in_keeping(
    flow: Flow, wire: int, axis: Gate, most_work: float = math.inf
) -> float | None:
    """`None` unless every body is seen to keep this one-qubit observable."""
    total = ErrorBudget(0)
    for body, times in distinct_bodies(flow):
        observable = Observable(wire, axis)
        if flow.jumps_out or not all(_follow(observable, op, most_work) for op in body.ops):
            return None
        found = observable.alone_on(wire)
        if found is None or (error := abs(found.matrix - axis.matrix).sum()) > NEARLY_EXACT:
            return None
        with total.repeated(times):
            total.charge(error + observable.error)
    return total.spent if math.isfinite(total.spent) else None


def _follow(observable: Observable, op: Any, most_work: float) -> bool:
    if isinstance(op, Run):
        observable.follow(op.gate, op.qubits)
        return not observable.is_lost and observable.work <= most_work
    if isinstance(op, Flow) and op.jumps_out:
        return False
    for wire, is_diagonal in zip(op.qubits, diagonal_flags(op), strict=True):
        if wire not in observable.wires:
            continue
        if isinstance(op, Flow) and (axis := observable.alone_on(wire)):
            if (error := error_in_keeping(op, wire, axis, most_work)) is None:
                return False
            observable.error += error
        elif not (is_diagonal and observable.commutes_with_z(wire)):
            return False
    return True


def swaps_for(targets: Mapping[int, int], place: Place) -> list[Run]:
    """The swaps that take each wire's state to its target."""
    on_wire, swaps = dict(targets), []
    for wire in targets:
        while (target := on_wire[wire]) != wire:
            swaps.append(Run.of((wire, target), SWAP, place))
            on_wire[wire], on_wire[target] = on_wire[target], target
    return swaps


def without_idle_wires(ops: Sequence[Any], budget: ErrorBudget) -> list[Any]:
    """Leave out the gates of each wire that a body only moves away and back."""
    busy: set[int] = set()
    gates: defaultdict[int, list[Gate]] = defaultdict(list)
    errors: defaultdict[int, float] = defaultdict(float)

    def check_identity() -> None:
        for wire in gates.keys() - busy:
            errors[wire] += distance(in_turn(gates[wire]).matrix, IDENTITY.matrix)
        gates.clear()

    for op in ops:
        if isinstance(op, Run) and len(op.qubits) == 1:
            gates[op.qubits[0]].append(op.gate)
        else:
            busy.update(op.qubits)
            if isinstance(op, Flow) and op.jumps_out:
                check_identity()
    check_identity()
    idle = {wire for wire, error in errors.items() if wire not in busy and error <= NEARLY_EXACT}
    budget.charge(sum(errors[wire] for wire in idle))
    return [op for op in ops if idle.isdisjoint(op.qubits)]
