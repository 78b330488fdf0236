"""The arrays that the kernel works on."""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

# What a node asks of its wires. A backward sweep meets BEGIN for END, and UNPAIR for PAIR.
FREE = 0
GATE = 1
"""Both wires are on one edge."""
BEGIN = 2
END = 3
PAIR = 4
"""The first wire begins on a communication qubit."""
UNPAIR = 5
"""The first wire ends on a communication qubit. The second stands at `ANY_COMM`."""

# Rows of the distance table after the places, for wires that are at none of them.
NOWHERE = 0
NEXT_PAIR = 1
"""A wire that will begin as half of a pair."""
ANY_COMM = 2
"""Next to every communication qubit, and to nothing else."""
STAND_INS = 3

HOLE = -1
SWAPPED = -1
"""In place of a node, in the record of a sweep."""
SWAP_PRICE = 3
SHIFT_PRICE = 2

NEVER = 1 << 60
# One integer type for all arguments, so that each function is compiled once.
wide = cast(type[int], np.int64)


class Coupling(NamedTuple):
    distance: np.ndarray
    first_neighbour: np.ndarray
    neighbours: np.ndarray
    first_comm: int


class Nodes(NamedTuple):
    """A directed acyclic graph. Where a wire begins, `second` is the first wire that it meets."""

    kind: np.ndarray
    first: np.ndarray
    second: np.ndarray
    swap_price: np.ndarray
    """The CX gates that a swap adds right after this gate, once the two are merged."""
    first_successor: np.ndarray
    successors: np.ndarray


class State(NamedTuple):
    place: np.ndarray
    """By wire."""
    occupant: np.ndarray
    """By place: a wire, or `HOLE`."""
    last_gate: np.ndarray
    """By place: the gate that touched it last, or -1 if something else did."""
    waiting: np.ndarray
    """By node: how many predecessors have not run."""
    queue: np.ndarray
    """The nodes that are ready but blocked, then those that the lookahead reached."""
    weight: np.ndarray
    """By position in `queue`."""
    first_term: np.ndarray
    """By wire: its list in `terms`, or -1."""
    terms: np.ndarray
    """Rows of (other wire, weight, next row): the coming gates of each wire."""
    swaps: np.ndarray
    """Rows of (place, index in `neighbours`): the swaps to choose from."""
    listed: np.ndarray
    """By index in `neighbours`: whether it is in `swaps`."""
    trail: np.ndarray
    """The nodes that ran since the last checkpoint."""
    saved: np.ndarray
    """Rows: `occupant`, `last_gate` and `queue` at the last checkpoint."""


class Effort(NamedTuple):
    """A sweep tries `styles` ways through the next `window` gates, then takes a `stride`."""

    styles: int
    window: int
    stride: int


class Style(NamedTuple):
    horizon: int
    """How many gates past the blocked ones are weighed."""
    decay: int
    """The weight of a gate, in percent of the one before it."""
    bonus: int
    """What a gate gains by coming onto an edge, in quarters of a step."""
    noise: int
    """The most that chance adds to a swap's score."""
    seed: int
