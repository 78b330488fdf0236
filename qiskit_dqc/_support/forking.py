"""Keep off the thread pools that do not survive a fork.

Qiskit and rustworkx each start a pool of Rayon threads at their first parallel call. A process
that is forked later inherits the pool without its threads, and waits for them for ever.
"""

from __future__ import annotations

import multiprocessing
import os

NEVER_PARALLEL = 1 << 62
"""For the `parallel_threshold` of rustworkx, which has no switch for a whole process."""
LONGEST_SERIAL_SORT = 2_000
"""Rayon sorts longer lists on its threads, and no argument of rustworkx stops that."""

_IMPORTING_PROCESS = os.getpid()


def keep_qiskit_serial_in_workers() -> None:
    """In a worker process, have Qiskit use one thread, as it does in its own workers."""
    if os.getpid() != _IMPORTING_PROCESS or multiprocessing.parent_process() is not None:
        os.environ["QISKIT_IN_PARALLEL"] = "TRUE"
