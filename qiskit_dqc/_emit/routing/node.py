"""A node of a QPU's graph, and what its gates commute with."""

from __future__ import annotations

from dataclasses import dataclass, field

from qiskit_dqc._emit.ops import Op
from qiskit_dqc._emit.routing.kernel.arrays import SWAP_PRICE

NO_WIRE = 0

_DIAGONAL = {"id", "z", "s", "sdg", "t", "tdg", "p", "u1", "rz"}
_DIAGONAL |= {"cz", "cs", "csdg", "cp", "cu1", "crz", "rzz"}
_CONTROLLED = {"cy", "ch", "csx", "crx", "cry", "cu", "cu3"}
_CX_COUNTS = {"cx": 1, "cy": 1, "cz": 1, "ch": 1, "ecr": 1, "unitary": 3}
_UNKNOWN = 4


@dataclass(slots=True)
class Node:
    kind: int
    first: int = NO_WIRE
    second: int = NO_WIRE
    leads: dict[int, list[Op]] = field(default_factory=dict)
    """For each lane that it is on, the one-qubit gates that come first. Ops here are on wires."""
    run: list[Op] = field(default_factory=list)
    """Gates on the two wires."""
    shared: dict[int, int] | None = None
    """If a shared op runs here: the wire in each slot that it needs."""

    def swap_price(self) -> int:
        """Any gates on two qubits merge into three CX, and a CX and a swap into two."""
        cx = sum(_CX_COUNTS.get(op.instruction.name, 2) for op in self.run if len(op.qubits) == 2)
        return SWAP_PRICE if cx == 0 else 1 if cx < 3 else 0

    def keeps_z(self) -> tuple[bool, bool]:
        """Whether the run surely commutes with Z on its first wire, and on its second."""
        # Each wire's basis value, as a parity of the two values before the run.
        parity = {self.first: 1, self.second: 2}
        for op in self.run:
            name = _standard_name(op)
            if name == "cx":
                control, target = (parity[wire] for wire in op.qubits)
                parity[op.qubits[1]] = (control ^ target) | ((control | target) & _UNKNOWN)
            elif name not in _DIAGONAL:
                parity.update(dict.fromkeys(op.qubits[name in _CONTROLLED :], _UNKNOWN))
        return parity[self.first] == 1, parity[self.second] == 2


def is_diagonal(op: Op) -> bool:
    return _standard_name(op) in _DIAGONAL


def is_swap(op: Op) -> bool:
    return _standard_name(op) == "swap"


def is_cx(op: Op) -> bool:
    return _standard_name(op) == "cx"


def _standard_name(op: Op) -> str | None:
    return op.instruction.name if op.instruction.is_standard_gate() else None
