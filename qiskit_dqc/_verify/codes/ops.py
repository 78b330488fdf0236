"""A stabilizer circuit as a list of ops and loops."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from qiskit_dqc._support.wording import printable
from qiskit_dqc._verify.flat_ops import Place, place_title


class Kind(Enum):
    """Each with what an op holds as its `data`. A Pauli is 1 for X, 2 for Z and 3 for Y."""

    GATE = auto()  # A `Clifford`.
    PAIR = auto()  # The same, but its qubits must be in |0>.
    MEASURE = auto()  # The clbit that gets the product of Z on the qubits.
    HERALD = auto()  # The clbit, which gets 0 as there is no noise.
    RESET = auto()
    FEEDBACK = auto()  # A Pauli, and the clbits whose XOR applies it. Sweep bit k is clbit ~k.
    INCLUDE = auto()  # A Pauli, its observable, and whether it is negated.
    NOTE = auto()  # A `Note`.
    SKIP = auto()  # How many detectors a clipped loop has lost.


class Op(NamedTuple):
    kind: Kind
    qubits: tuple[int, ...] = ()
    data: Any = None
    name: str = ""
    place: Place = ()

    def __str__(self) -> str:
        on = list(self.qubits)
        at = f" ({place_title(self.place)})" if self.place else ""
        return f"the {printable(self.name)} on qubits {on}{at}"


class Loop(NamedTuple):
    times: int
    body: Block
    """Never empty, so that the number of ops bounds the work."""


Block = Sequence[Op | Loop]


def with_repeats(block: Block, times: int = 1) -> Iterator[tuple[Op, int]]:
    """Each op once, with how often it runs."""
    for op in block:
        if isinstance(op, Loop):
            yield from with_repeats(op.body, times * op.times)
        else:
            yield op, times


def total(block: Block, weight: Callable[[Op], int] = lambda op: 1) -> int:
    return sum(weight(op) * times for op, times in with_repeats(block))


def writes_in(block: Block, num_clbits: int) -> Counter[int]:
    """How often each of the first clbits is written."""
    writes: Counter[int] = Counter()
    for op, times in with_repeats(block):
        if op.kind in (Kind.MEASURE, Kind.HERALD) and op.data < num_clbits:
            writes[op.data] += times
    return writes


def unrolled(block: Block) -> Iterator[Op]:
    for op in block:
        if isinstance(op, Loop):
            for _ in range(op.times):
                yield from unrolled(op.body)
        else:
            yield op
