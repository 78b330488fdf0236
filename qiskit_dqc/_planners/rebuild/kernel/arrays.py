"""The arrays that the search reads and writes. Every kernel function calls its `Tables` `t`.

A state is one row of integers, so that it is quick to copy:

    COST PAIRS ... SCORE | holders | homes | loads | used | undone | frame

- `holders` has a bit for each QPU with a replica of a wire. A wire with several is *shared*.
- `loads` counts each QPU's homes, and `used` its replicas.
- The *window* is the rotations from `64 * FIRST_WORD` on, one bit each. All before it have run,
  and `undone` marks those in it that have not.
- `frame` has two rows for each wire, for its X and its Z. A row marks the rotations in the window
  that anticommute with that operator, and ends with the operator as a Pauli product on the
  stretch's input. So a rotation has a Z on the wire if it is marked in the row of X.
"""

from __future__ import annotations

from typing import NamedTuple

from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._support.compiling import typed

NONE, ZERO, ONE, NEVER = map(typed, (-1, 0, 1, 1 << 60))
RUN, COPY, DROP = map(typed, range(3))  # The values of `Act`.
PAULI_X, PAULI_Z = typed(1), typed(2)  # Y has both bits.
COST, PAIRS, COPIES, DONE, FIRST_WORD, PARENT, ACTION, HASH, SCORE, HOLDERS = map(typed, range(10))
TIME, TRIED, HISTORY_SIZE, WAITING, MOST_DONE = map(typed, range(5))
BEST_COST, BEST_PAIRS, BEST_END = map(typed, range(5, 8))
"""The entries of `Beam.cursor`. `BEST_END` is the last entry of the best finished history."""
TIME_PER_PRICE = typed(3)
"""A state's *time* is its cost times this, less its live copies.

So a state competes with those that paid about as much, and an action that only drops copies moves
it on as well.
"""


class Shape(NamedTuple):
    """The sizes of a state, and where its parts begin."""

    num_wires: int
    num_qpus: int
    window_words: int
    row_size: int
    homes: int
    loads: int
    used: int
    undone: int
    frame: int


class Tables(NamedTuple):
    """What all states of a search share."""

    shape: Shape
    num_rotations: int
    clashes: Ints
    """For the X and then the Z of each input qubit, the rotations that anticommute with it."""
    predecessors: Ints
    """The rotations that each must wait for: those in its own word, in the word before, etc."""
    slots: Ints
    most_homes: Ints
    price: Ints
    next_hop: Ints
    farthest_first: Ints
    """For each QPU, all QPUs by falling distance from it."""
    mixes: bool
    """Whether gates may join wires of different homes. A Clifford is then left to pay for."""
    weights: Ints
    """For each count of rotations that wait before it, what a rotation adds to the score if it is
    local, and if it is local once copies are dropped. The first row is for a finished one."""
    masks: Ints
    """Working memory: rows as long as the window."""
    log: Ints
    """Empty, except in a replay. Its first entry counts the rows in use. Each further row is a
    step, and then a Pauli product."""


class Beam(NamedTuple):
    """The states of one search, in a ring of buckets by their time."""

    states: Ints
    free_rows: Ints
    """The number of unused rows of `states`, then a stack of them."""
    buckets: Ints
    """The rows of each bucket's states."""
    scores: Ints
    hashes: Ints
    sizes: Ints
    worst: Ints
    """The position of the lowest score in each full bucket."""
    history: Ints
    """The parent's entry and the action, for each state that was expanded."""
    cursor: Ints
    choices: int
    """How many ready rotations a state tries."""
