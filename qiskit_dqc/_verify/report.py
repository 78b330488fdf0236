"""What `verify` answers, and the exceptions by which a check ends early."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from qiskit_dqc._support.wording import first_few

PHASES_ERASED = "the states differ in phases that the final measurements erase"


@dataclass(frozen=True)
class VerificationReport:
    """The answer of `verify`. It is true only when the verdict is `"equivalent"`.

    So `assert verify(...)` fails also when the check could not decide. `print` gives the verdict,
    the reason and what was checked.

    Attributes:
        verdict: `"equivalent"`, `"different"` or `"undecided"`.
        reason: What differs, or what stopped the check. It is empty for `"equivalent"`.
        method: The method that ran last, or `None` if the check ended before any, as it does for
            a circuit that breaks a rule of the network.
        checked: A line for each check that passed, which says how strong it was.
        qubits: The indices of the original's qubits that were seen to differ.
        clbits: The indices of the original's clbits that were seen to differ.
        proved: Whether the circuits were shown equivalent for all outcomes of measurements and,
            unless `zero_start` is true, for all inputs, and not only for a sample.
        new_faults: Descriptions of a few single faults that do what none in the original can. They
            are sought if the original has detectors, or if its distance is to be preserved.
            `reason` or `checked` says how many there are.
        zero_start: Whether only the input `|0...0>` was checked.

    Example:
        A CX gate cannot act on two QPUs, so the undistributed circuit fails:

        >>> from qiskit import QuantumCircuit
        >>> from qiskit_dqc import QPU, Network, verify
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.cx(0, 1)
        >>> network = Network([QPU(1, 0), QPU(1, 0)], links=[])
        >>> report = verify(circuit, circuit, network, initial_layout=[0, 1], final_layout=[0, 1])
        >>> bool(report), report.verdict
        (False, 'different')
        >>> print(report.reason)
        The cx on qubits [0, 1] (instruction 0) spans QPU 0 and QPU 1, which only epr may do.
    """

    verdict: Literal["equivalent", "different", "undecided"]
    reason: str = ""
    method: str | None = None
    checked: tuple[str, ...] = ()
    qubits: tuple[int, ...] = ()
    clbits: tuple[int, ...] = ()
    proved: bool = False
    new_faults: tuple[str, ...] = ()
    zero_start: bool = False

    def __bool__(self) -> bool:
        return self.verdict == "equivalent"

    def __str__(self) -> str:
        head = f"{self.verdict}: {self.reason}" if self.reason else self.verdict
        if self and self.zero_start:
            head += f" on {inputs_title(zero_start=True)}"
        return "\n".join([head, *(f"  checked: {line}" for line in self.checked)])


class Different(Exception):
    """The distributed circuit breaks a rule of the network or acts unlike the original."""

    def __init__(self, reason: str, qubits: Iterable[int] = (), clbits: Iterable[int] = ()) -> None:
        super().__init__(reason)
        self.qubits = tuple(sorted(qubits))
        self.clbits = tuple(sorted(clbits))


class Undecided(Exception):
    """The check cannot go on."""


class MethodNotApplicable(Undecided):
    """One method cannot hold these circuits. Another one may."""


def inputs_title(zero_start: bool) -> str:
    return "the input |0...0> only" if zero_start else "all inputs"


def listing(noun: str, items: Sequence[object]) -> str:
    """Name a few things for a message: "qubit 3", "qubits 1, 2 and 7 more"."""
    return f"{noun}{'s' * (len(items) != 1)} {first_few(items, most=8)}"
