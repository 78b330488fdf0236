"""Check a distributed circuit against its original, with no code in common with the compiler."""

from qiskit_dqc._verify.entry import verify
from qiskit_dqc._verify.report import VerificationReport

__all__ = ["VerificationReport", "verify"]
