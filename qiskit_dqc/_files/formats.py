"""The formats of circuit files, and what they cannot hold."""

from __future__ import annotations

from enum import Enum


class Format(Enum):
    """A format, under its name on the command line. Each holds more than the one before."""

    QASM2 = "qasm2"
    QASM3 = "qasm3"
    QPY = "qpy"

    @property
    def title(self) -> str:
        """The name for messages."""
        return {"qasm2": "OpenQASM 2", "qasm3": "OpenQASM 3", "qpy": "QPY"}[self.value]


class CannotHold(Exception):
    """A format cannot hold a circuit. The message names what it cannot hold."""


def in_qasm_unit(length: float, unit: str) -> tuple[float, str]:
    """A length of time in a unit that OpenQASM 3 has. It lacks picoseconds."""
    return (length / 1000, "ns") if unit == "ps" else (length, unit)
