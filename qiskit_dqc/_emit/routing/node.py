"""A node of a QPU's DAG, and what its gates commute with."""

from __future__ import annotations

from dataclasses import dataclass, field

from qiskit_dqc._emit.ops import Op
from qiskit_dqc._emit.routing.kernel.arrays import SWAP_COST

NO_WIRE = 0

_DIAGONAL = {"id", "z", "s", "sdg", "t", "tdg", "p", "u1", "rz"}
_DIAGONAL |= {"cz", "cs", "csdg", "cp", "cu1", "crz", "rzz"}
_CONTROLLED = {"cy", "ch", "csx", "crx", "cry", "cu", "cu3"}
_CX_COUNTS = {"cx": 1, "cy": 1, "cz": 1, "ch": 1, "ecr": 1, "unitary": 3, "swap": 3}
"""The CX gates that each takes. Other gates on two qubits count as 2."""
_UNKNOWN = 4
"""Marks a value that is no parity of the two wires, whose own bits are 1 and 2."""


@dataclass(slots=True)
class DagNode:
    kind: int
    first: int = NO_WIRE
    second: int = NO_WIRE
    gates_before: dict[int, list[Op]] = field(default_factory=dict)
    """By chain of wires, the one-qubit gates that come first. These ops name wires, not slots."""
    run: list[Op] = field(default_factory=list)
    """Gates on the two wires."""
    shared: dict[int, int] | None = None
    """If a shared op runs here: the wire in each slot that it needs."""
    shared_op: Op | None = None

    def gate_cost(self) -> int:
        """The CX that the run takes once it is optimised: at most three, like any on two qubits."""
        return min(sum(cx_count(op) for op in self.run if len(op.qubits) == 2), 3)

    def swap_cost(self) -> int:
        """The CX that a swap adds to the run. A CX and a swap take two together."""
        cx = self.gate_cost()
        return SWAP_COST if cx == 0 else 1 if cx < 3 else 0

    def keeps_z(self) -> tuple[bool, bool]:
        """Whether the run surely commutes with Z on its first wire, and on its second."""
        # Each wire's basis value, as a parity of the two values before the run.
        parity = {self.first: 1, self.second: 2}
        for op in self.run:
            name = op.instruction.name if op.instruction.is_standard_gate() else None
            if name == "cx":
                control, target = (parity[wire] for wire in op.qubits)
                parity[op.qubits[1]] = (control ^ target) | ((control | target) & _UNKNOWN)
            elif name not in _DIAGONAL:
                parity.update(dict.fromkeys(op.qubits[name in _CONTROLLED :], _UNKNOWN))
        return parity[self.first] == 1, parity[self.second] == 2


def cx_count(op: Op) -> int:
    return _CX_COUNTS.get(op.instruction.name, 2)


def is_diagonal(op: Op) -> bool:
    return op.instruction.is_standard_gate() and op.instruction.name in _DIAGONAL
