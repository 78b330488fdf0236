"""Choose where the qubits of a stretch end, so that the Clifford's cuts have a low rank."""

from __future__ import annotations

import numpy as np

from qiskit_dqc._plan.model import Homes
from qiskit_dqc._planners.rebuild import tuning
from qiskit_dqc._planners.rebuild.kernel.ranks import Cuts, improve
from qiskit_dqc._planners.rebuild.model import StretchTask, Wire
from qiskit_dqc._program.stretches.paulis import as_bytes, clashes_with, rank_of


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
    if tries := min(effort * len(wires) // n**2, tuning.END_TRIES_PER_SQUARED_WIDTH * n**2):
        groups = _improved(task, groups, parts, room, tries)
    homes = {qubit: qpu for qpu, group in groups.items() for qubit in group}
    return tuple(homes[qubit] for qubit in range(n))


def _improved(
    task: StretchTask,
    groups: dict[int, list[int]],
    parts: dict[int, list[int]],
    room: dict[int, int],
    tries: int,
) -> dict[int, list[int]]:
    qpus, most = list(groups), max(room.values())
    full_ranks = [rank_of(parts[qpu]) for qpu in qpus]
    bits = max(vector.bit_length() for own in parts.values() for vector in own)
    words = np.array([as_bytes(parts[qpu], bits).view(np.int64) for qpu in qpus])
    cuts = Cuts(
        parts=words,
        full_ranks=np.array(full_ranks, np.int64),
        price=np.ascontiguousarray(task.routes.price[np.ix_(qpus, qpus)], np.int64),
        room=np.array([room[qpu] for qpu in qpus], np.int64),
        groups=np.array([groups[qpu] + [0] * (most - len(groups[qpu])) for qpu in qpus], np.int64),
        sizes=np.array([len(groups[qpu]) for qpu in qpus], np.int64),
        costs=np.zeros(len(qpus), np.int64),
        basis=np.zeros((2 * most, words.shape[2]), np.int64),
        pivots=np.zeros((2 * most, 2), np.int64),
    )
    improve(cuts, np.random.default_rng(task.seed).random((tries, 4)))
    return {qpu: cuts.groups[i, : cuts.sizes[i]].tolist() for i, qpu in enumerate(qpus)}
