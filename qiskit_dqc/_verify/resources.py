"""The time and the memory that one call of `verify` may use."""

from __future__ import annotations

import time

from qiskit_dqc._verify.report import MethodNotApplicable, Undecided
from qiskit_dqc._verify.thresholds import BYTES_PER_OP


class ResourceLimits:
    """Limits in seconds and megabytes. The clock starts when the object is made."""

    def __init__(self, seconds: float, megabytes: float) -> None:
        self.seconds = seconds
        self.megabytes = megabytes
        self._deadline = time.monotonic() + seconds

    def check_time(self) -> None:
        if time.monotonic() >= self._deadline:
            raise Undecided(f"The time limit of {self.seconds:g} s ran out: raise time_limit.")

    def fits(self, size: int) -> bool:
        """Whether `size` bytes are within the limit."""
        return size <= self.megabytes * 2**20

    def check_memory(self, size: int, what: str) -> None:
        if not self.fits(size):
            raise MethodNotApplicable(f"{what} needs more than memory_limit_mb={self.megabytes:g}.")

    def check_unrolled_size(self, num_ops: int) -> None:
        self.check_memory(BYTES_PER_OP * num_ops, "The unrolled circuit")
