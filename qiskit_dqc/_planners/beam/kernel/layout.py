"""The flat arrays that the search reads and writes. All hold int64.

A *position* is an operation's place in the order. A *tie* says that two qubits meet at a
position, with a weight that guesses the share of a pair which it costs if their homes differ.

A state is one row:

    COST TENSION HASH HISTORY PAIRS NUM_COPIES | homes | loads | used | copies

- `homes` has the QPU of each qubit, then of one fixed anchor per QPU, to which goals are tied.
  A released qubit is at the extra QPU `num_qpus`, from which every price is 0.
- `loads` counts each QPU's homes, and `used` its replicas.
- `copies` lists (qubit, QPU) for each replica that is not a home.
- `TENSION` is the lookahead: over coming ties, what each looms x the price between the homes.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]


def typed(number: int) -> int:
    """A plain constant would make Numba compile a function again for each value passed to it."""
    return cast(int, np.int64(number))


def typed_range(count: int) -> list[int]:
    return [typed(number) for number in range(count)]


ONE = typed(1024)
"""The weight of a tie that costs a whole pair. `COST` is in prices times this."""
NONE = typed(-1)
FAR = typed(1 << 60)
RUN, COPY, DROP, RESTART = typed_range(4)

COST, TENSION, HASH, HISTORY, PAIRS, NUM_COPIES, HOMES = typed_range(7)

# Columns of `operations`, which has a last row for the goals and one more to close the ranges.
FIRST_OPERAND, FIRST_TIE, KIND, INDEX = range(4)
GATHERS, PASSES, NESTS = range(3)
# Columns of `operands`. `UNTIL` is the last position of the segment.
QUBIT, DIAGONAL, UNTIL, VANISHES = range(4)
# Columns of `uses`: each qubit's ties in order, closed by a row at `FAR`. `LOOMS` is what the tie
# weighs in the lookahead now, and until `WAKES` neither it nor a later one weighs anything.
POSITION, PARTNER, LOOMS, WAKES, WEIGHT = range(5)
# Columns of `events`, which change `LOOMS` in a tie's two uses.
TIME, CHANGE, USE, MIRROR_USE = range(4)
# Columns of `qubits`, which the search updates as it goes.
NEXT_USE, LIVES_UNTIL, LAST_SEEN = range(3)
# Columns of `qpus`. From `PULL` on they are scratch space. Parent states are numbered: `LISTED_FOR`
# is the one that a QPU's shortlist was made for (in the extra row, the present one), and
# `HOLDS_FOR` the last one in which the QPU held an operand.
SLOTS, MOST_HOMES, DATA, PULL, TOUCHED, OPEN, LISTED_FOR, HOLDS_FOR = range(8)
SHORTLIST = 5
# Entries of `signals`, through which other threads watch and stop a search.
STOP, PROGRESS = range(2)


class Tables(NamedTuple):
    operations: Ints
    operands: Ints
    ties: Ints
    """(qubit, qubit, weight), read where ties stand in for pairs: in bodies and for goals."""
    events: Ints
    uses: Ints
    qubits: Ints
    qpus: Ints
    price: Ints
    next_hop: Ints
    everyone: Ints
    shortlists: Ints
    """For each QPU, the qubits that could best leave it."""
    ranking: Ints
    log: Ints
    """The plan's steps, four numbers each, after their count. With no room, none are kept."""
    loads: int
    used: int
    copies: int
    """Where these parts of a state begin."""
    num_qpus: int
    credit: float
    alpha: float
    """The weight of the lookahead against pairs already spent."""


class Beam(NamedTuple):
    """Working memory of one search."""

    states: Ints
    free_rows: Ints
    rows: Ints
    """The rows of `states` that are in the beam, best first."""
    candidates: Ints
    """A heap of (score, row, choice)."""
    seen: Ints
    """A hash table of (position, hash)."""
    history: NDArray[np.int32]
    """(earlier entry, position, choice) for each choice that a surviving state made."""
    script: Ints
    """The choice at each position: written by a search, followed when the log is kept."""
    signals: Ints
    margin: int
    """A candidate whose score is this far behind the best is not kept."""
    limit: int
    """The search gives up once its best state has cost more than this."""
