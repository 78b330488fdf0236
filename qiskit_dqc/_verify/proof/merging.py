"""Multiply wide gates that follow each other on one target, under the same controls.

Qiskit defines a controlled U gate by three rotations, so one circuit may have those where the other
has their product.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from qiskit_dqc._verify.budgets import ErrorBudget
from qiskit_dqc._verify.reduction.axes import basis_state_of
from qiskit_dqc._verify.reduction.cubes import eigenform, frame_steps
from qiskit_dqc._verify.reduction.gates import IDENTITY, Gate, inverse_of, then
from qiskit_dqc._verify.reduction.ops import PhaseOnCube, Run
from qiskit_dqc._verify.thresholds import WIDEST_EXPANDED_CUBE


def with_merged_cubes(ops: Sequence[Any], budget: ErrorBudget) -> list[Any]:
    done: list[Any] = []
    on_wire: defaultdict[int, list[int]] = defaultdict(list)
    latest: dict[frozenset[int], int] = {}

    def since(first: int, wire: int) -> list[Any]:
        indices = on_wire[wire]
        return [done[i] for i in indices[bisect_right(indices, first) :] if done[i] is not None]

    for op in ops:
        steps = [op]
        if _is_wide(op) and (first := latest.get(frozenset(op.qubits))) is not None:
            between = {wire: since(first, wire) for wire in op.qubits}
            if done[first] and (merged := _merged(done[first], between, op, budget)) is not None:
                done[first], steps = None, merged
        for step in steps:
            # A jump may skip any later op.
            if getattr(step, "jumps_out", False):
                latest.clear()
            if _is_wide(step):
                latest[frozenset(step.qubits)] = len(done)
            for wire in step.qubits:
                on_wire[wire].append(len(done))
            done.append(step)
    return [op for op in done if op is not None]


def _is_wide(op: Any) -> bool:
    return isinstance(op, PhaseOnCube) and not op.term and len(op.qubits) > WIDEST_EXPANDED_CUBE


def _merged(
    first: PhaseOnCube, between: dict[int, list[Any]], last: PhaseOnCube, budget: ErrorBudget
) -> list[Any] | None:
    """What stands for both in the place of the last, if their cubes differ on one wire at most."""
    values, wanted = (dict(zip(op.qubits, op.values, strict=True)) for op in (first, last))
    frames, error, targets = {}, 0.0, []
    for wire, ops in between.items():
        if (passed := _past(ops)) is None:
            return None
        frames[wire], flip = passed[0], basis_state_of(passed[0])
        is_control = flip is not None and values[wire] ^ flip[0] == wanted[wire]
        error += passed[1] + (4 * flip[1] if flip and is_control else 0)
        targets += [] if is_control else [wire]
    if len(targets) > 1:
        return None
    target = targets[0] if targets else last.qubits[-1]
    one, other = (
        np.diag(np.exp(1j * op.angle * (np.arange(2) == its[target])))
        for op, its in ((first, values), (last, wanted))
    )
    frame = frames[target].matrix
    if (form := eigenform(other @ frame @ one @ frame.conj().T)) is None:
        return None
    budget.charge(error + form.error)
    del wanted[target]
    on, controls, place = tuple(wanted), tuple(wanted.values()), last.place
    return [
        PhaseOnCube(on, controls, form.zero, (), place),
        *frame_steps([target], [inverse_of(form.frame)], place),
        PhaseOnCube((*on, target), (*controls, 1), form.one - form.zero, (), place),
        *frame_steps([target], [form.frame], place),
    ]


def _past(ops: Sequence[Any]) -> tuple[Gate, float] | None:
    """The product of a wire's one-qubit gates, if its other ops commute with its first Z."""
    frame, error = IDENTITY, 0.0
    for op in ops:
        if isinstance(op, Run) and len(op.qubits) == 1:
            frame = then(frame, op.gate)
        elif isinstance(op, PhaseOnCube) and (flip := basis_state_of(frame)):
            error += 8 * flip[1]
        else:
            return None
    return frame, error
