"""A program in NetQASM's terms, on the program's own numbers of qubits and clbits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from qiskit_dqc._verify.classical import Address, Selector, Store

# NetQASM also has S and a swap, but SimulaQron 4.1 implements neither.
GATE_METHODS = {"x": "X", "y": "Y", "z": "Z", "h": "H", "cx": "cnot", "cz": "cphase"}
ROTATION_METHODS = {"rx": "rot_X", "ry": "rot_Y", "rz": "rot_Z"}


class Gate(NamedTuple):
    """A method of the SDK's `Qubit`. A rotation has the n and d of n * pi / 2**d."""

    method: str
    qubits: Sequence[int]
    angle: Sequence[int] = ()


class Measure(NamedTuple):
    qubit: int
    clbit: int


class Reset(NamedTuple):
    qubit: int


class EPRHalf(NamedTuple):
    peer: int
    qubit: int


class Send(NamedTuple):
    peer: int
    clbit: int


class Receive(NamedTuple):
    peer: int
    clbit: int


class Assign(NamedTuple):
    store: Store


class Branch(NamedTuple):
    selector: Selector
    bodies: Sequence[Sequence[Step]]


class While(NamedTuple):
    selector: Selector
    body: Sequence[Step]


class For(NamedTuple):
    """One body for all values, or one for each if the counter is in an angle."""

    values: Sequence[int]
    counter: Address | None
    bodies: Sequence[Sequence[Step]]


class Jump(Enum):
    BREAK = auto()
    CONTINUE = auto()


Step = Gate | Measure | Reset | EPRHalf | Send | Receive | Assign | Branch | While | For | Jump


@dataclass
class Translation:
    """A program's steps, and what they need of a node."""

    qpu: int
    num_clbits: int
    # For each of the user's clbits that ends here, the program's clbit that has it.
    results: dict[int, int]
    steps: list[Step] = field(default_factory=list)
    qubits: set[int] = field(default_factory=set)
    pair_peers: set[int] = field(default_factory=set)
    bit_peers: set[int] = field(default_factory=set)
