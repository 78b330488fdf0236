"""How much a circuit does on each qubit and coupler of one QPU."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import combinations

from qiskit_dqc._emit.ops import EPR, Op, needs_no_edge
from qiskit_dqc._emit.routing.error_prices import MEASURE, PULSE, RESET
from qiskit_dqc._emit.routing.node import cx_count, is_diagonal

_KINDS = {"measure": MEASURE, "reset": RESET, "delay": None, "barrier": None}


@dataclass
class Usage:
    """Every qubit that holds anything is a key of `qubits`. Two qubits come in rising order."""

    qubits: dict[int, list[int]] = field(default_factory=lambda: defaultdict(lambda: [0, 0, 0]))
    """The count of each of `PULSE`, `MEASURE` and `RESET`."""
    couplers: Counter[tuple[int, int]] = field(default_factory=Counter)
    """The CX gates. The two qubits of a key must be coupled, even if its count is 0."""
    unrouted: Counter[tuple[int, int]] = field(default_factory=Counter)
    """The gates that a body of control flow has yet to bring onto an edge."""

    def add_ops(self, ops: Iterable[Op]) -> None:
        """Count ops as they stand, without their bodies, as if all qubits were coupled."""
        for op in ops:
            counts = [self.qubits[qubit] for qubit in op.qubits]
            if op.bodies or op.instruction is EPR or needs_no_edge(op):
                continue
            if len(counts) == 1:
                kind = _KINDS.get(op.instruction.name, None if is_diagonal(op) else PULSE)
                if kind is not None:
                    counts[0][kind] += 1
            for edge in combinations(sorted(op.qubits), 2):
                self.couplers[edge] += cx_count(op)

    def add_counts(self, qubit: int, counts: Iterable[int]) -> None:
        total = self.qubits[qubit]
        for kind, count in enumerate(counts):
            total[kind] += count


def usage_of(ops: Iterable[Op]) -> Usage:
    usage = Usage()
    usage.add_ops(ops)
    return usage
