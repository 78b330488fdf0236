"""Run a gate on a crowded sparse network, and leave every qubit where it was."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from typing import NamedTuple

from qiskit_dqc._plan.builder import Builder

_MOST_ARRANGEMENTS = 20_000
"""Where the search gives up, since the arrangements grow exponentially with the QPUs."""


class _Arrangement(NamedTuple):
    operands: tuple[int, ...]
    """The home of each operand."""
    spare: tuple[int, ...]
    """How many more qubits can make their home on each QPU."""


class _Move(NamedTuple):
    operand: int | None
    """Which operand moves. `None` is any other qubit."""
    source: int
    target: int


def run_with_temporary_moves(builder: Builder, index: int) -> None:
    """Run a gate that is diagonal on both its qubits, after the moves that clear a path for it.

    The moves are then undone. That doubles their cost, but is always possible.
    """
    qubits = builder.program.operations[index].qubits
    undo = []
    for operand, source, target in _clearing_moves(builder, qubits):
        others = builder.at_home[source].difference(qubits)
        qubit = min(others) if operand is None else qubits[operand]
        builder.move_one_link(qubit, target)
        builder.drop_copies(qubit)
        undo.append((qubit, source))
    builder.run(index)
    builder.drop_all_copies()
    for qubit, source in reversed(undo):
        builder.move_one_link(qubit, source)
        builder.drop_copies(qubit)


def _clearing_moves(builder: Builder, qubits: tuple[int, ...]) -> list[_Move]:
    """Search for moves after which each relay between the operands has room, best first."""
    routes = builder.routes
    spare = tuple(map(builder.spare, range(len(routes.slots))))
    start = _Arrangement(tuple(builder.home[qubit] for qubit in qubits), spare)
    moves_to: dict[_Arrangement, list[_Move]] = {start: []}
    queue = [(0, 0, start)]
    while queue and len(moves_to) < _MOST_ARRANGEMENTS:
        before = heapq.heappop(queue)[-1]
        if builder.clear_path(*before.operands, spare=before.spare.__getitem__):
            return moves_to[before]
        for move, after in _successors(builder, before):
            if after not in moves_to:
                moves_to[after] = [*moves_to[before], move]
                relays = routes.path(*after.operands)[1:-1]
                blocked = sum(after.spare[relay] <= 0 for relay in relays)
                heapq.heappush(queue, (blocked, len(moves_to[after]), after))
    raise builder.no_room(next(p for p in routes.path(*start.operands)[1:-1] if spare[p] <= 0))


def _successors(builder: Builder, before: _Arrangement) -> Iterator[tuple[_Move, _Arrangement]]:
    for target in (qpu for qpu, spare in enumerate(before.spare) if spare > 0):
        for source in sorted(builder.routes.link_graph.neighbors(target)):
            spare = list(before.spare)
            spare[source] += 1
            spare[target] -= 1
            movers: list[int | None] = [i for i, p in enumerate(before.operands) if p == source]
            if builder.routes.most_homes[source] - before.spare[source] > len(movers):
                movers.append(None)
            for mover in movers:
                homes = tuple(target if i == mover else p for i, p in enumerate(before.operands))
                yield _Move(mover, source, target), _Arrangement(homes, tuple(spare))
