"""Split a distributed circuit into a program for each QPU."""

from qiskit_dqc._split.programs import split

__all__ = ["split"]
