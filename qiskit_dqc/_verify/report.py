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

    Attributes:
        verdict: `"equivalent"`, `"different"` or `"undecided"`.
        reason: What differs, or what stopped the check. Empty for `"equivalent"`.
        method: The method that ran last, or `None` if the audit settled the matter.
        checked: What was checked and found right, and how strong each check was.
        qubits: The logical qubits that were seen to differ.
        clbits: The indices of the original's clbits that were seen to differ.
        proved: Whether the circuits were shown equivalent for all inputs and all branches.
    """

    verdict: Literal["equivalent", "different", "undecided"]
    reason: str = ""
    method: str | None = None
    checked: tuple[str, ...] = ()
    qubits: tuple[int, ...] = ()
    clbits: tuple[int, ...] = ()
    proved: bool = False

    def __bool__(self) -> bool:
        return self.verdict == "equivalent"

    def __str__(self) -> str:
        head = f"{self.verdict}: {self.reason}" if self.reason else self.verdict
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


def listing(noun: str, items: Sequence[object]) -> str:
    """Name a few things for a message: "qubit 3", "qubits 1, 2 and 7 more"."""
    return f"{noun}{'s' * (len(items) != 1)} {first_few(items, most=8)}"
