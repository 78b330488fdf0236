"""Where to look when two circuits differ by Clifford gates, which leave no trace on the stack."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from qiskit_dqc._verify.flat_ops import Place
from qiskit_dqc._verify.reduction.ops import Run


def first_without_counterpart(distributed: Sequence[Any], original: Sequence[Any]) -> Place:
    """The first gate on several wires that the original does not have as often, if there is one."""
    left = Counter(key for key, _ in _joining_gates(original))
    for key, place in _joining_gates(distributed):
        left[key] -= 1
        if left[key] < 0:
            return place
    return ()


def _joining_gates(ops: Sequence[Any]) -> Iterator[tuple[Hashable, Place]]:
    for op in ops:
        if isinstance(op, Run):
            for (gate, on), place in zip(op.gate.parts, op.places, strict=True):
                if len(on) > 1:
                    yield (gate, *(op.qubits[i] for i in on)), place
