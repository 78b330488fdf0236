"""Run a gate on a crowded sparse network, and leave every qubit where it was."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from typing import NamedTuple

from qiskit_dqc._plan.builder import Builder

_MOST_STATES = 20_000


class _State(NamedTuple):
    operands: tuple[int, ...]
    """The home of each."""
    spare: tuple[int, ...]


class _Slide(NamedTuple):
    operand: int | None
    """Which operand moves. `None` is any other qubit."""
    source: int
    target: int


def run_and_slide_back(builder: Builder, index: int) -> None:
    """Run a gate that is diagonal on both its qubits, after the moves that clear a path for it.

    The moves are then undone. That doubles their cost, but is always possible.
    """
    qubits = builder.program.operations[index].qubits
    undo = []
    for operand, source, target in _slides(builder, qubits):
        others = builder.residents[source].difference(qubits)
        qubit = min(others) if operand is None else qubits[operand]
        builder.step(qubit, target)
        builder.drop_copies(qubit)
        undo.append((qubit, source))
    builder.run(index)
    builder.drop_all_copies()
    for qubit, source in reversed(undo):
        builder.step(qubit, source)
        builder.drop_copies(qubit)


def _slides(builder: Builder, qubits: tuple[int, ...]) -> list[_Slide]:
    """Search the places of the two operands and of the spare slots, as in a sliding puzzle."""
    routes = builder.routes
    spare = tuple(map(builder.spare, range(len(routes.slots))))
    first = _State(tuple(builder.home[qubit] for qubit in qubits), spare)
    ways: dict[_State, list[_Slide]] = {first: []}
    queue = [(0, 0, first)]
    while queue and len(ways) < _MOST_STATES:
        state = heapq.heappop(queue)[-1]
        if builder.clear_path(*state.operands, spare=state.spare.__getitem__):
            return ways[state]
        for slide, after in _successors(builder, state):
            if after not in ways:
                ways[after] = [*ways[state], slide]
                relays = routes.path(*after.operands)[1:-1]
                blocked = sum(after.spare[relay] <= 0 for relay in relays)
                heapq.heappush(queue, (blocked, len(ways[after]), after))
    raise builder.no_room(next(p for p in routes.path(*first.operands)[1:-1] if spare[p] <= 0))


def _successors(builder: Builder, state: _State) -> Iterator[tuple[_Slide, _State]]:
    for target in (qpu for qpu, spare in enumerate(state.spare) if spare > 0):
        for source in sorted(builder.links.neighbors(target)):
            spare = list(state.spare)
            spare[source] += 1
            spare[target] -= 1
            movers: list[int | None] = [i for i, p in enumerate(state.operands) if p == source]
            if builder.routes.most_homes[source] - state.spare[source] > len(movers):
                movers.append(None)
            for mover in movers:
                homes = tuple(target if i == mover else p for i, p in enumerate(state.operands))
                yield _Slide(mover, source, target), _State(homes, tuple(spare))
