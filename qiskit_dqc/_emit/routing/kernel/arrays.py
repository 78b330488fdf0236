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
"""The first wire begins in its port set."""
UNPAIR = 5
"""The first wire ends in its port set. The second stands at that set's `ANY_PORT`."""

# Rows of `distance` and `length` after the places, for wires that are at none of them.
NOWHERE = 0
NEXT_PAIR = 1
"""A wire that will begin as half of a pair."""
ANY_PORT = 2
"""Next to every place of a port set, and to nothing else."""
ROWS_PER_PORT_SET = 2
"""Each port set has these last two rows. Set 0 is all communication qubits."""

EMPTY = -1
SWAPPED = -1
"""In place of a node, in the record of a sweep."""
SWAP_COST, SHIFT_COST = 3, 2
"""In CX gates. A shift is a swap with an empty place."""

INFINITY = 1 << 60
# One integer type for all arguments, so that each function is compiled once.
int64 = cast(type[int], np.int64)


class CouplingArrays(NamedTuple):
    """Without error figures, `length` and `price` are `distance`, and `unit` is 1."""

    distance: np.ndarray
    """In edges."""
    length: np.ndarray
    """In swaps, each weighted by the price of its edge."""
    price: np.ndarray
    """By the two places of an edge: the price of a CX on it."""
    readout: np.ndarray
    """By place: what a measurement costs there, above the cheapest place."""
    unit: int
    """The price of a typical edge."""
    first_neighbour: np.ndarray
    neighbours: np.ndarray
    first_comm: int


class DagArrays(NamedTuple):
    """A directed acyclic graph. Where a wire begins, `second` is the first wire that it meets."""

    kind: np.ndarray
    first: np.ndarray
    second: np.ndarray
    port_set: np.ndarray
    swap_cost: np.ndarray
    """The CX gates that a swap adds right after this gate, once the two are merged."""
    gate_cost: np.ndarray
    """The CX gates of the gate itself."""
    is_measurement: np.ndarray
    first_successor: np.ndarray
    successors: np.ndarray


class SweepState(NamedTuple):
    place: np.ndarray
    """By wire."""
    occupant: np.ndarray
    """By place: a wire, or `EMPTY`."""
    last_gate: np.ndarray
    """By place: the gate that touched it last, or -1 if something else did."""
    waiting: np.ndarray
    """By node: how many predecessors have not run."""
    queue: np.ndarray
    """The front layer, then the nodes that the lookahead reached."""
    weight: np.ndarray
    """By position in `queue`."""
    pair_weight: np.ndarray
    """By port set: the summed weight of the coming pairs."""
    first_term: np.ndarray
    """By wire: its list in `terms`, or -1."""
    terms: np.ndarray
    """Rows of (other wire, weight, next row): the coming gates of each wire."""
    swaps: np.ndarray
    """Rows of (place, index in `neighbours`): the swaps to choose from."""
    listed: np.ndarray
    """By index in `neighbours`: whether it is in `swaps`."""
    executed: np.ndarray
    """The nodes that ran since the last checkpoint."""
    saved: np.ndarray
    """Rows: `occupant`, `last_gate` and `queue` at the last checkpoint."""


class Rollouts(NamedTuple):
    """A sweep rates `tries` heuristics on the next `window` gates. The best routes a `stride`."""

    tries: int
    window: int
    stride: int


class Heuristic(NamedTuple):
    """The parameters by which swaps are scored."""

    horizon: int
    """How many gates past the front layer the lookahead weighs."""
    decay: int
    """The weight of a gate, in percent of the one before it."""
    bonus: int
    """What a gate gains by coming onto an edge, where a step counts `tuning.STEP`."""
    noise: int
    """The most that chance adds to a swap's score."""
    seed: int
