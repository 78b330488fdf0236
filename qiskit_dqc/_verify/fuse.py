"""Multiply neighbouring gates on one or two qubits, so that each run makes fewer calls to Aer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qiskit_dqc._verify.problem import Side
from qiskit_dqc._verify.steps import Apply, Branch, For, Jump, Step, While

_EXCHANGED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])


def fused_side(side: Side) -> Side:
    return replace(side, steps=fused(side.steps))


def fused(steps: Sequence[Step]) -> list[Step]:
    """The same steps, with every gate folded into the one before it where that is as wide."""
    done: list[Step | None] = []
    latest: dict[int, int] = {}  # For each qubit, where in `done` its last step is.

    def last_gate(qubit: int) -> Apply | None:
        step = done[latest[qubit]] if qubit in latest else None
        return step if isinstance(step, Apply) and len(step.qubits) <= 2 else None

    for step in steps:
        if isinstance(step, Branch | While | For):
            once = {id(body): body for body in step.bodies}
            bodies = {key: fused(body) for key, body in once.items()}
            step = step._replace(bodies=[bodies[id(body)] for body in step.bodies])
            if any(map(_may_jump, bodies.values())):
                latest.clear()
        elif isinstance(step, Jump):
            latest.clear()
        elif isinstance(step, Apply) and len(step.qubits) <= 2:
            before = last_gate(step.qubits[0])
            if before is not None and latest[step.qubits[0]] == latest.get(step.qubits[-1]):
                product = _times(step, before.qubits, before.matrix)
                done[latest[step.qubits[0]]] = Apply(before.qubits, product)
                continue
            for qubit in step.qubits:
                if (single := last_gate(qubit)) is not None and len(single.qubits) == 1:
                    done[latest[qubit]] = None
                    transposed = single._replace(matrix=single.matrix.T)
                    step = Apply(step.qubits, _times(transposed, step.qubits, step.matrix.T).T)
        latest.update(dict.fromkeys(step.qubits, len(done)))
        done.append(step)
    return [step for step in done if step is not None]


def _may_jump(steps: Sequence[Step]) -> bool:
    return any(
        isinstance(step, Jump) or (isinstance(step, Branch) and any(map(_may_jump, step.bodies)))
        for step in steps
    )


def _times(gate: Apply, qubits: tuple[int, ...], matrix: np.ndarray) -> np.ndarray:
    """`gate` after `matrix`, which acts on `qubits`, among them all of the gate's."""
    if gate.qubits == qubits:
        return gate.matrix @ matrix
    if len(gate.qubits) == 2:
        return gate.matrix[_EXCHANGED] @ matrix
    shape = (2, 2, 4) if gate.qubits[0] == qubits[0] else (2, 8)
    return (gate.matrix @ matrix.reshape(shape)).reshape(4, 4)
