"""Which QPUs run each statement that has no qubits of its own.

- Control flow runs on every QPU that has something to do in one of its bodies.
- A jump runs on all QPUs of its loop, and so does the control flow around it.
- A store runs on every QPU that ever reads its target. So variables never travel, only bits.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from qiskit.circuit.classical import expr

from qiskit_dqc._circuits.control_flow import LOOPS
from qiskit_dqc._split.statements import Block, Cell, Statement
from qiskit_dqc._support.errors import DistributionError


def assign_qpus(block: Block, default: int) -> None:
    """Fill in `qpus` throughout the block. What no QPU needs runs on `default`."""
    readers: defaultdict[Cell, set[int]] = defaultdict(set)
    unassigned = []
    for statement, loop in _inside_out(block, None):
        if statement.bodies or not statement.qpus:
            unassigned.append((statement, loop))
        for cell in statement.reads:
            readers[cell] |= statement.qpus
    _spread(unassigned, readers)
    # Stores come first, since the control flow around one follows it.
    everything = [statement for statement, _ in unassigned]
    leaves = [each for each in everything if not each.bodies and not each.is_jump]
    for statements in leaves, everything:
        for statement in statements:
            statement.qpus = statement.qpus or {default}
        _spread(unassigned, readers)
    for cell, qpus in readers.items():
        if isinstance(cell, expr.Stretch) and len(qpus) > 1:
            raise DistributionError(
                f"The stretch {cell.name!r} is used on the QPUs {sorted(qpus)}, whose "
                "programs cannot agree on its length: use a fixed duration."
            )


def _inside_out(
    block: Block, loop: Statement | None
) -> Iterator[tuple[Statement, Statement | None]]:
    """Each statement with its innermost loop, and control flow after its bodies."""
    for statement in block.statements:
        for body in statement.bodies:
            yield from _inside_out(body, statement if statement.instruction.name in LOOPS else loop)
        yield statement, loop


def _spread(
    statements: list[tuple[Statement, Statement | None]], readers: defaultdict[Cell, set[int]]
) -> None:
    """Apply the three rules until they add no QPU to any statement."""
    has_grown = True
    while has_grown:
        has_grown = False
        for statement, loop in statements:
            needed = [inner.qpus for body in statement.bodies for inner in body.statements]
            if statement.instruction.name == "store":
                needed += [readers[cell] for cell in statement.writes]
            if statement.is_jump and loop is not None:
                needed.append(loop.qpus)
            count = len(statement.qpus)
            statement.qpus.update(*needed)
            has_grown |= len(statement.qpus) > count
            for cell in statement.reads:
                has_grown |= not statement.qpus <= readers[cell]
                readers[cell] |= statement.qpus
