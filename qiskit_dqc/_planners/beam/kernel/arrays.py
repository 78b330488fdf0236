"""The arrays that the search reads and writes. Every kernel function calls its `Tables` `t`.

A *position* is an operation's place in the order, and `now` is the current one. An *interaction*
says that two qubits share the operation at a position. Its weight estimates the share of a pair
that it costs if their homes differ. A *use* is an interaction as one of its two qubits sees it.

A state is one row of integers, so that it is quick to copy:

    COST LOOKAHEAD BLOCKING HASH HISTORY PAIRS NUM_COPIES | homes | loads | used | copies

- `LOOKAHEAD` sums, over the coming interactions, the current weight times the price between homes.
- `BLOCKING` sums the `blocking_cost` of the QPUs that are too full to relay, less its first value.
- `HISTORY` is the entry of `Beam.history` for the state's latest choice.
- `homes` has the QPU of each qubit. A released qubit is on the extra QPU `num_qpus`, from which
  every price is 0. One fixed dummy qubit per QPU follows: a goal is an interaction with it.
- `loads` counts each QPU's homes, and `used` its replicas.
- `copies` lists (qubit, QPU) for each replica that is not a home.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._support.compiling import typed

Records = NDArray[Any]


def _record(*fields: str, integer: type = np.int64) -> np.dtype:
    # `np.record` gives plain Python the access by attribute that Numba has.
    return np.dtype((np.record, [(field, integer) for field in fields]))


def records(dtype: np.dtype, *columns: Any) -> Records:
    """A table of `dtype` from its columns, in the order of its fields."""
    return np.ascontiguousarray(np.column_stack(columns), np.int64).view(dtype)[:, 0]


NONE, ZERO, NEVER = map(typed, (-1, 0, 1 << 60))
PAIR_WEIGHT = typed(1024)
"""The weight of an interaction that costs a whole pair. `COST` is in prices times this."""
RUN, COPY, DROP, RESTART = map(typed, range(4))  # The values of `Act`.
COST, LOOKAHEAD, BLOCKING, HASH, HISTORY, PAIRS, NUM_COPIES, HOMES = map(typed, range(8))
ON_ONE_QPU, ANYWHERE, NESTED = range(3)  # The kinds of operation, by where the operands must be.
STOP, PROGRESS = range(2)  # The entries of `Beam.signals`.

# `index` is an operation's number in the program. `segment_end` is the last position of a segment,
# and `last_position` that of a qubit's latest operation. `is_released` holds after the operation.
OPERATION = _record("first_operand", "first_interaction", "kind", "index")
OPERAND = _record("qubit", "is_diagonal", "segment_end", "is_released")
INTERACTION = _record("one", "other", "weight")
USE = _record("position", "partner", "weight", "current_weight", "active_from")
EVENT = _record("position", "change", "use", "partner_use")
QUBIT = _record("next_use", "segment_end", "last_position")
QPU = _record("slots", "most_homes", "data_qubits", "blocking_cost")
QPU_SCRATCH = _record("holds_operand", "has_shortlist", "partner_weight")
EVICTION = _record("added_cost", "qubit", "destination")
CANDIDATE = _record("score", "row", "choice")
SEEN = _record("position", "hash")
HISTORY_ENTRY = _record("previous", "position", "choice", integer=np.int32)


class Tables(NamedTuple):
    """What all states of a search share. A table holds the records of the same name."""

    operations: Records
    """By position. A further row holds the goals, and a last one closes the ranges."""
    operands: Records
    interactions: Records
    """Their weights stand in for pairs in bodies of control flow and for goals."""
    uses: Records
    """Each qubit's in order, closed by one at `NEVER`. Before `active_from`, neither a use nor a
    later one of its qubit has any current weight."""
    events: Records
    """Each changes the current weight of the two uses of an interaction."""
    qubits: Records
    qpus: Records
    price: Ints
    next_hop: Ints
    by_price: Ints
    """For each QPU, all QPUs from the nearest to the furthest."""
    num_qpus: int
    loads: int
    used: int
    copies: int
    """The last three are where these parts of a state begin."""
    lookahead_weight: float
    copy_credit: float
    uses_per_copy: int
    uses_per_qubit: int
    """The last four come from `LookaheadParameters` and `beam.tuning`."""
    is_replay: bool
    """Whether to follow `Beam.choices` instead of searching, and write the steps to `log`."""
    log: Ints
    """The number of steps, then four numbers for each."""
    scratch: Records
    partner_qpus: Ints
    all_qubits: Ints
    shortlists: Ints
    evictions: Records
    """The last five are working memory for branching and eviction."""


class Beam(NamedTuple):
    """The states of one search, and the memory to select among them."""

    states: Ints
    rows: Ints
    """The rows of `states` that are in the beam, best first."""
    free_rows: Ints
    """The number of unused rows, then a stack of them."""
    candidates: Records
    """A heap, with the lowest score on top."""
    seen: Records
    """A hash table of the states that were selected at this position."""
    history: Records
    """An entry for each choice that a selected state made."""
    choices: Ints
    """The best state's choice at each position."""
    signals: Ints
    """Another thread reads the position from here, and can stop the search."""
    margin: int
    """A candidate whose score is this far behind the best is not kept."""
    limit: int
    """The search gives up once its best state has cost more than this."""
