"""How much each coming interaction weighs at each position, as the tables that the search reads.

A *burst* is a run of one qubit's operations with other qubits that one copy could serve: they are
in one segment, and close together.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_dqc._planners.beam.kernel.arrays import EVENT, NEVER, USE, Records, records
from qiskit_dqc._planners.beam.timeline import Timeline
from qiskit_dqc._planners.beam.tuning import GAINS_BY_DEPTH, GAINS_BY_DISTANCE
from qiskit_dqc._planners.partition.graph import Ints


class LookaheadParameters(NamedTuple):
    horizon: int
    """An interaction gains weight by distance, within 4, 1 and 1/4 times this many positions.

    With 0 it gains by depth, as fewer and fewer bursts precede it on its two qubits.
    """
    gap: int
    """Operations that are more positions apart than this belong to different bursts."""
    weight: float
    """The weight of the lookahead against pairs already spent."""
    copy_credit: float = 1.0
    """How far the lookahead trusts that live copies will stay to serve their segments."""


class LookaheadTables(NamedTuple):
    events: Records
    uses: Records
    first_uses: Ints


def interaction_weights(timeline: Timeline, gap: int) -> Ints:
    """One pair can serve a whole burst, so an interaction weighs 1 / the longer of its two."""
    return _weights(timeline, _bursts(timeline, gap))


def lookahead_of(timeline: Timeline, horizon: int, gap: int) -> LookaheadTables:
    interactions, bursts = timeline.interactions, _bursts(timeline, gap)
    gains = GAINS_BY_DISTANCE if horizon else GAINS_BY_DEPTH
    # The positions from which each interaction has each gain.
    if horizon:
        reaches = max(1, horizon // 4), horizon, 4 * horizon
        onsets = [interactions.position - reach for reach in reaches]
    else:
        onsets = [_onsets_by_depth(timeline, bursts, depth) for depth in range(len(gains))]
    onsets = [np.maximum(onset, interactions.last_release + 1) for onset in onsets]
    weights = _weights(timeline, bursts)
    uses, first_uses, use_pairs = _uses(timeline, onsets[-1], weights)
    positions = np.concatenate([*onsets, interactions.position])
    changes = np.concatenate([gain * weights for gain in (*gains, -sum(gains))])
    order = np.argsort(positions, kind="stable")
    changed = use_pairs[order % max(len(weights), 1)]
    events = np.column_stack([positions[order], changes[order], changed])
    return LookaheadTables(records(EVENT, np.vstack([events, [NEVER, 0, 0, 0]])), uses, first_uses)


def _bursts(timeline: Timeline, gap: int) -> Ints:
    """The burst of each joint operand, numbered along each qubit in turn."""
    begins = np.diff(timeline.joint.segment, prepend=-1) != 0
    begins |= np.diff(timeline.joint.position, prepend=0) > gap
    return np.cumsum(begins) - 1


def _weights(timeline: Timeline, bursts: Ints) -> Ints:
    each = timeline.interactions
    # The appended length is that of the operand -1, which a goal has.
    lengths = np.append(np.bincount(bursts)[bursts], 1)
    longer = np.maximum(lengths[each.one_operand], lengths[each.other_operand])
    return np.maximum(1, each.weight // longer)


def _onsets_by_depth(timeline: Timeline, bursts: Ints, depth: int) -> Ints:
    """The position from which each interaction follows at most `depth` bursts on each qubit."""
    joint, each = timeline.joint, timeline.interactions
    lasts = np.flatnonzero(np.diff(bursts, append=-1))
    ends, owners = np.append(joint.position[lasts], 0), np.append(joint.qubit[lasts], -1)
    after_all = np.searchsorted(owners[:-1], each.one, side="right")
    onsets = np.zeros_like(each.position)
    for operand, qubit in (each.one_operand, each.one), (each.other_operand, each.other):
        earlier = np.where(operand < 0, after_all, np.append(bursts, 0)[operand]) - depth - 1
        earlier = np.maximum(earlier, -1)
        onsets = np.maximum(onsets, np.where(owners[earlier] == qubit, ends[earlier], 0))
    return onsets


def _uses(timeline: Timeline, onsets: Ints, weights: Ints) -> tuple[Records, Ints, Ints]:
    """The uses, each qubit's first, and each interaction's two."""
    each, qubits = timeline.interactions, np.arange(timeline.num_qubits)
    owners = np.concatenate([each.one, each.other, qubits])
    order = np.lexsort((np.concatenate([each.position, each.position, qubits + NEVER]), owners))
    owners = owners[order]
    partners = np.concatenate([each.other, each.one, qubits])[order]

    def by_use(values: Ints, closing: int) -> Ints:
        return np.concatenate([values, values, np.full_like(qubits, closing)])[order]

    # The earliest onset among a use and the later ones of its qubit. Offsets keep the qubits apart.
    stride = len(timeline.operations)
    marks = owners * stride + by_use(onsets, stride - 1)
    active_from = np.minimum.accumulate(marks[::-1])[::-1] - owners * stride
    positions = by_use(each.position, NEVER)
    uses = records(USE, positions, partners, by_use(weights, 0), 0 * owners, active_from)
    rows = np.empty_like(order)
    rows[order] = np.arange(len(order))
    return uses, np.searchsorted(owners, qubits), rows[: 2 * len(weights)].reshape(2, -1).T
