"""Choose where the qubits of a stretch end, so that the Clifford's cuts have a low rank."""

from __future__ import annotations

import random

from qiskit_dqc._plan.model import Homes
from qiskit_dqc._planners.rebuild import tuning
from qiskit_dqc._planners.rebuild.model import StretchTask, Wire
from qiskit_dqc._program.stretches.paulis import clashes_with, rank_of


def end_homes(task: StretchTask, wires: dict[int, list[Wire]], effort: int) -> Homes:
    """`wires` are written on the output qubits. `effort` bounds the search, and may be 0."""
    n = task.form.num_qubits
    room = {qpu: min(task.routes.data[qpu], task.most_homes[qpu]) for qpu in wires}
    if sum(room.values()) < n:
        room = {qpu: task.routes.data[qpu] for qpu in wires}
    # The X and the Z of each qubit, as far as they lie on each QPU's wires.
    parts = {
        qpu: clashes_with([*(wire.x for wire in own), *(wire.z for wire in own)], n)
        for qpu, own in wires.items()
    }

    def affinity(qubit: int, qpu: int) -> tuple[int, int]:
        x, z, size = parts[qpu][qubit], parts[qpu][n + qubit], len(wires[qpu])
        is_whole = (x >> size & z ^ z >> size & x).bit_count() & 1
        return is_whole, rank_of([x, z])

    affinities = [{qpu: affinity(qubit, qpu) for qpu in wires} for qubit in range(n)]
    groups: dict[int, list[int]] = {qpu: [] for qpu in wires}
    # A qubit that lies on one QPU alone has the first choice.
    for qubit in sorted(range(n), key=lambda q: sum(rank for _, rank in affinities[q].values())):
        free = [qpu for qpu in wires if len(groups[qpu]) < room[qpu]]
        home = max(free, key=lambda q: (affinities[qubit][q], len(wires[q]) - len(groups[q])))
        groups[home].append(qubit)
    _improve(task, groups, parts, room, effort)
    homes = {qubit: qpu for qpu, group in groups.items() for qubit in group}
    return tuple(homes[qubit] for qubit in range(n))


def _improve(
    task: StretchTask,
    groups: dict[int, list[int]],
    parts: dict[int, list[int]],
    room: dict[int, int],
    effort: int,
) -> None:
    """Exchange or move qubits at random, whenever that does not raise the ranks."""
    n, rng = task.form.num_qubits, random.Random(task.seed)

    def cost_of(home: int, group: list[int]) -> int:
        bits = [*group, *(n + qubit for qubit in group)]
        return sum(
            int(task.routes.price[home, qpu]) * rank_of([own[bit] for bit in bits])
            for qpu, own in parts.items()
            if qpu != home
        )

    tries = min(effort * len(groups) // n**2, tuning.END_TRIES_PER_SQUARED_WIDTH * n**2)
    costs = {qpu: cost_of(qpu, group) for qpu, group in groups.items()} if tries else {}
    for _ in range(tries):
        if not (dear := [qpu for qpu, cost in costs.items() if cost]):
            return
        one = rng.choice(dear)
        other = rng.choice([qpu for qpu in groups if qpu != one])
        changed = {one: list(groups[one]), other: list(groups[other])}
        qubit = changed[one].pop(rng.randrange(len(changed[one])))
        if not room[other]:
            continue
        if (place := rng.randrange(room[other])) < len(changed[other]):
            changed[one].append(changed[other].pop(place))
        changed[other].append(qubit)
        new = {qpu: cost_of(qpu, group) for qpu, group in changed.items()}
        if sum(new.values()) <= costs[one] + costs[other]:
            groups.update(changed)
            costs.update(new)
