"""How much each coming tie weighs at each position, as the tables that the search reads."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_dqc._planners.beam.kernel.layout import FAR, Ints
from qiskit_dqc._planners.beam.timeline import Timeline

FULL = 16
"""The multiple of its weight that a tie has when it is next."""
_BY_DISTANCE = (6, 5, 5)
_BY_DEPTH = (7, 5, 2, 2)
NO_GAP = 1 << 40


class Sight(NamedTuple):
    """A way to look ahead."""

    horizon: int
    """A tie gains weight as it comes within 4, 1 and 1/4 times this many positions.

    With 0, it gains as the bursts before it on its two qubits dwindle.
    """
    gap: int
    """Uses of a segment that are more positions apart than this belong to different bursts."""


class Lookahead(NamedTuple):
    """See `kernel.layout` for the columns."""

    events: Ints
    uses: Ints
    first_uses: Ints


def tie_weights(timeline: Timeline, gap: int) -> Ints:
    """One pair can serve a whole burst, so a tie weighs 1 / the longer of its two."""
    return _weights(timeline, _bursts(timeline, gap))


def lookahead_of(timeline: Timeline, sight: Sight) -> Lookahead:
    ties, bursts = timeline.ties, _bursts(timeline, sight.gap)
    if sight.horizon:
        gains: tuple[int, ...] = _BY_DISTANCE
        reaches = max(1, sight.horizon // 4), sight.horizon, 4 * sight.horizon
        onsets = [ties.position - reach for reach in reaches]
    else:
        gains = _BY_DEPTH
        onsets = [_onsets_by_depth(timeline, bursts, depth) for depth in range(len(gains))]
    onsets = [np.maximum(onset, ties.born + 1) for onset in onsets]
    weights = _weights(timeline, bursts)
    uses, first_uses, rows = _uses(timeline, onsets[-1], weights)
    times = np.concatenate([*onsets, ties.position])
    count = len(weights)
    changes = np.concatenate([gain * weights for gain in (*gains, -sum(gains))])
    order = np.argsort(times, kind="stable")
    events = np.column_stack([times[order], changes[order], rows[order % max(count, 1)]])
    return Lookahead(np.concatenate([events, [[FAR, 0, 0, 0]]]), uses, first_uses)


def _bursts(timeline: Timeline, gap: int) -> Ints:
    """The burst of each meeting, numbered along each qubit in turn."""
    meetings = timeline.meetings
    begins = np.diff(meetings.segment, prepend=-1) != 0
    begins |= np.diff(meetings.position, prepend=0) > gap
    return np.cumsum(begins) - 1


def _weights(timeline: Timeline, bursts: Ints) -> Ints:
    ties = timeline.ties
    # A goal has the meeting -1.
    lengths = np.append(np.bincount(bursts)[bursts], 1)
    return np.maximum(1, ties.weight // np.maximum(lengths[ties.one], lengths[ties.other]))


def _onsets_by_depth(timeline: Timeline, bursts: Ints, depth: int) -> Ints:
    """The position from which each tie has at most `depth` bursts before it on each qubit."""
    meetings, ties = timeline.meetings, timeline.ties
    lasts = np.flatnonzero(np.diff(bursts, append=-1))
    ends, owners = np.append(meetings.position[lasts], 0), np.append(meetings.qubit[lasts], -1)
    after_all = np.searchsorted(owners[:-1], ties.owner, side="right")
    onsets = np.zeros_like(ties.position)
    for meeting, qubit in (ties.one, ties.owner), (ties.other, ties.partner):
        earlier = np.where(meeting < 0, after_all, np.append(bursts, 0)[meeting]) - depth - 1
        earlier = np.maximum(earlier, -1)
        onsets = np.maximum(onsets, np.where(owners[earlier] == qubit, ends[earlier], 0))
    return onsets


def _uses(timeline: Timeline, onsets: Ints, weights: Ints) -> tuple[Ints, Ints, Ints]:
    """The uses, each qubit's first, and each tie's two."""
    ties, count = timeline.ties, len(weights)
    qubits = np.arange(timeline.num_qubits)
    owners = np.concatenate([ties.owner, ties.partner, qubits])
    order = np.lexsort((np.concatenate([ties.position, ties.position, qubits + FAR]), owners))
    owners = owners[order]
    partners = np.concatenate([ties.partner, ties.owner, qubits])[order]

    def by_use(values: Ints, closing: int) -> Ints:
        return np.concatenate([values, values, np.full_like(qubits, closing)])[order]

    # The earliest onset among a use and the later ones of its qubit.
    stride = len(timeline.order) + 2
    marks = owners * stride + by_use(onsets, stride - 1)
    wakes = np.minimum.accumulate(marks[::-1])[::-1] - owners * stride
    columns = by_use(ties.position, FAR), partners, 0 * wakes, wakes, by_use(weights, 0)
    rows = np.empty_like(order)
    rows[order] = np.arange(len(order))
    return (
        np.column_stack(columns),
        np.searchsorted(owners, qubits),
        rows[: 2 * count].reshape(2, -1).T,
    )
