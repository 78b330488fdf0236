"""Keep the memory managers from slowing or swelling a long compilation."""

from __future__ import annotations

import ctypes
import gc
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_pausing_threads: set[int] = set()


@contextmanager
def collector_paused() -> Iterator[None]:
    """Lowering makes millions of small objects and no garbage. Scanning them doubles its time.

    The collector belongs to the whole process. Only a call that found it on touches it, and that
    call switches it on again, so threads can neither leave it off nor keep it off in turns.
    """
    if not gc.isenabled():
        yield
        return
    _pausing_threads.add(threading.get_ident())
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
        _pausing_threads.discard(threading.get_ident())


def _resume_after_fork() -> None:
    """The thread that paused the collector may not exist in the child."""
    if _pausing_threads:
        _pausing_threads.clear()
        gc.enable()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_resume_after_fork)


def return_freed_memory() -> None:
    """Hand back what worker threads freed. The GNU C library would keep it for them alone."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
