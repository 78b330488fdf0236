"""Multiply neighbouring gates on one or two qubits, so that each run makes fewer calls to Aer."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_dqc._verify.flat_ops import Branch, FlatOp, For, Jump, Unitary, While, walk_ops
from qiskit_dqc._verify.reduction.ops import Flow

_EXCHANGED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])


def fused(ops: Sequence[FlatOp]) -> list[FlatOp]:
    """The same ops, with each gate multiplied into a neighbour that has all its qubits."""
    done: list[FlatOp | None] = []
    latest: dict[int, int] = {}  # For each qubit, where in `done` its last op is.

    def last_gate(qubit: int) -> Unitary | None:
        op = done[latest[qubit]] if qubit in latest else None
        return op if isinstance(op, Unitary) and len(op.qubits) <= 2 else None

    for op in ops:
        if isinstance(op, Branch | While | For):
            once = {id(body): body for body in op.bodies}
            bodies = {key: fused(body) for key, body in once.items()}
            op = op._replace(bodies=[bodies[id(body)] for body in op.bodies])
        if not isinstance(op, Unitary):
            if _may_jump(op):
                latest.clear()  # A gate after a jump may be skipped, so it joins none before.
        elif len(op.qubits) <= 2:
            before = last_gate(op.qubits[0])
            if before is not None and latest[op.qubits[0]] == latest.get(op.qubits[-1]):
                product = _times(op, before.qubits, before.matrix)
                done[latest[op.qubits[0]]] = Unitary(before.qubits, product)
                continue
            for qubit in op.qubits:
                if (single := last_gate(qubit)) is not None and len(single.qubits) == 1:
                    done[latest[qubit]] = None
                    transposed = single._replace(matrix=single.matrix.T)
                    op = Unitary(op.qubits, _times(transposed, op.qubits, op.matrix.T).T)
        latest.update(dict.fromkeys(op.qubits, len(done)))
        done.append(op)
    return [op for op in done if op is not None]


def _may_jump(op: FlatOp | Flow) -> bool:
    if isinstance(op, Flow):
        return op.jumps_out
    return any(isinstance(inner, Jump) for inner in walk_ops([op]))


def _times(gate: Unitary, qubits: tuple[int, ...], matrix: np.ndarray) -> np.ndarray:
    """`gate` after `matrix`, which acts on `qubits`, among them all of the gate's."""
    if gate.qubits == qubits:
        return gate.matrix @ matrix
    if len(gate.qubits) == 2:
        return gate.matrix[_EXCHANGED] @ matrix
    shape = (2, 2, 4) if gate.qubits[0] == qubits[0] else (2, 8)
    return (gate.matrix @ matrix.reshape(shape)).reshape(4, 4)
