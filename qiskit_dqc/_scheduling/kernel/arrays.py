"""The arrays that a pass works on. Time is counted in ticks, and a step happens between two."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_dqc._support.compiling import typed

NONE, NEVER = typed(-1), typed(1 << 60)
HOLDS_PER_NODE = 5
"""A pair holds the sender's slot, and at each end a communication qubit and a port."""


class Nodes(NamedTuple):
    """By node. A resource is a row of `Usage`, or `NONE`."""

    slots: np.ndarray
    """The resource in which it takes a slot for a replica, or gives one back."""
    length: np.ndarray
    """The ticks that its pair takes. It is 0 if it takes no slot."""
    lag: np.ndarray
    """The ticks by which its successors follow it at least."""
    link: np.ndarray
    holds: np.ndarray
    """Rows of the resources that its pair holds until it is used."""


class Edges(NamedTuple):
    """The nodes that wait for each node, in the direction of the pass."""

    first: np.ndarray
    heads: np.ndarray


class Usage(NamedTuple):
    """By resource: how much of it is taken."""

    capacity: np.ndarray
    by_tick: np.ndarray
    known: np.ndarray
    """The ticks that `by_tick` covers so far."""
    level: np.ndarray
    """What is taken in all later ticks."""


class Times(NamedTuple):
    """By node. `step` starts as the least time that each may take."""

    step: np.ndarray
    pair: np.ndarray
    """When its pair is begun."""


class Settings(NamedTuple):
    is_backward: bool
    most_wait: int
    """The ticks that a pair may wait for its use."""
    patience: int
    """A slot is taken this many percent of the way from its first use to its last. With -1, it
    is taken as soon as possible."""
