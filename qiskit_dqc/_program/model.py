"""The program: all that a planner knows of a circuit. It holds no Qiskit object."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, IntEnum
from typing import NamedTuple


class Kind(IntEnum):
    """Where the operands of an operation must be for it to run."""

    GATE = 0
    """One QPU holds a replica of each operand. Measurements are of this kind too."""
    RELEASE = 1
    """A reset, after which the qubit takes no slot until it restarts on any QPU."""
    BARRIER = 2
    """The operands can be anywhere. It only orders other operations."""
    NESTED = 3
    """Control flow whose bodies have plans of their own, or a save. No qubit has two replicas."""


class Operation(NamedTuple):
    """One instruction, or a fused run of gates on two qubits."""

    kind: Kind
    name: str
    qubits: tuple[int, ...]
    segments: tuple[int, ...]
    """The segment of each operand."""
    diagonal: tuple[bool, ...]
    """Whether each operand may have other replicas meanwhile. If not, it is exclusive."""
    stages: tuple[int, ...]
    """Its stage on each qubit and clbit that it touches."""


class Nest(NamedTuple):
    """The bodies of a nested operation: alternatives, or the one body of a loop."""

    bodies: tuple[Program, ...]
    is_loop: bool
    repeats: int | None
    """How often a body can run at most. `None` has no bound."""


Cube = tuple[tuple[int, bool], ...]
"""An AND of literals, each a qubit and the value that it must have. The empty one always holds."""
Condition = tuple[Cube, ...]
"""An XOR of cubes."""

CONTROLLED, FUNCTION, END_FUNCTION = "controlled", "function", "end_function"
"""The names of the operations that wide gates become: their part on one QPU, and what begins and
what ends a function whose copies they use."""

BOUNDARY = -1
"""The other end of an edge that flips only one detector."""


class OperandErrors(NamedTuple):
    """The edges of a decoding graph that a faulty pair flips, by how it serves one operand."""

    telegate: tuple[int, ...]
    move: tuple[int, ...]
    """Right after the gate."""


class DecodingGraph(NamedTuple):
    """One round of a code in which an X or a Z error flips at most two detectors.

    A node stands for a detector in all rounds, so an error of its measurement is a loop.
    """

    edges: list[tuple[int, int, int]]
    """Two nodes, and a bit for each logical operator that the edge flips."""
    errors: dict[tuple[int, ...], tuple[OperandErrors, ...]]
    """By the qubits of each gate."""


@dataclass(frozen=True)
class Program:
    """Operations in their written order, with the facts that allow other orders.

    A segment is a longest run of operations on one qubit whose axes agree; a replica lives at
    most to its end. A stage is a run of operations on one wire that commute there. An operation
    is ready once the stage before each of its stages is complete.
    """

    num_qubits: int
    operations: list[Operation]
    segment_sizes: list[int]
    first_segments: list[int]
    """Qubit `q` has the segments from `first_segments[q]` up to `first_segments[q + 1]`."""
    stage_sizes: list[int]
    previous_stages: list[int]
    """The stage before each stage on its wire, or -1."""
    final_qubits: tuple[int, ...]
    """Which qubit here ends as each qubit of the circuit, SWAP gates being relabellings."""
    nests: dict[int, Nest] = field(default_factory=dict)
    qfts: tuple[range, ...] = ()
    """The operations that each of the library's QFTs became."""
    jumps: bool = False
    """Whether this body ends in `break` or `continue`."""
    decoding: DecodingGraph | None = None
    """Of a code that a planner may place so that the errors of its pairs do not line up."""
    functions: tuple[tuple[int, int], ...] = ()
    """The operations that begin and end each function, on one QPU.

    Between them, copies of their first operand hold the function, and no operand leaves that QPU.
    """


class WideGates(IntEnum):
    """Which gates with several controls are distributed by copies of functions."""

    NONE = 0
    WIDEST = 1
    """Those that no QPU holds, and whose parts would be too many to be worth a search."""
    UNFIT = 2
    """All that would otherwise be taken apart."""
    ALL = 3


class FunctionSearch(Enum):
    """How a search sees the gates that go by functions."""

    PRICED = "with copies of functions"
    UNPRICED = "with copies of functions that the search ignores"
    """A search can serve stand-ins by moves that do nothing for the real gates."""
    ROOMY = "with room for copies of functions"
    """No qubit has a copy at such a gate, and each QPU keeps two slots free if it can."""


class LoweringLimits(NamedTuple):
    """The limits of a network that decide which gates stay whole and which runs are fused."""

    slots: int
    """The most replicas that one QPU holds."""
    can_move: bool = True
    """Whether a qubit can change its home: some QPU has a slot to spare."""
    can_release: bool = True
    """Whether a qubit may restart on another QPU after a reset."""
    with_prologue: bool = False
    """Whether the resets at the start are kept out of the program."""
    one_qpu: bool = False
    """The circuit fits one QPU, so nothing need be taken apart."""
    only_cx: bool = False
    """Unroll to CX and fuse nothing, as the paper's accounting does."""
    in_loop: bool = False
    """An error here is made again in each iteration, so only rounding is admitted."""
    t_axes_only: bool = False
    """Keep only the axes that Clifford and T gates can turn a replica to."""
    keeps_distance: bool = False
    """Give each operation its own segment, so that none shares a copy or passes another."""
    releases_all: bool = False
    """Whether every reset frees its slot, also in a body or before a barrier."""
    by_functions: WideGates = WideGates.NONE
    function_search: FunctionSearch = FunctionSearch.PRICED
    as_written: bool = False
    """Whether library gates keep Qiskit's definitions, unless those take too long."""

    def fits(self, operands: int, exclusive: int) -> bool:
        """Whether an operation can run whole, wherever its operands are."""
        if self.one_qpu or operands < 2:
            return True
        if not self.can_move:
            return operands == 2 and exclusive < 2
        # A QPU full of qubits with no other replica could never send one away.
        return operands <= self.slots and exclusive < self.slots
