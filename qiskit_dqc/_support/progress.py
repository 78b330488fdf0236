"""What a user at a terminal sees during long runs. Anywhere else, nothing is printed."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

_Entry = TypeVar("_Entry")
_DELAY_SECONDS = 1.0
"""Work that ends sooner shows no bar."""
_LEAST_ENTRIES = 50_000
"""A shorter loop is not worth the import of tqdm."""
_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"


def is_interactive() -> bool:
    """Whether standard error is a terminal, and this is the main thread."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    return on_main_thread and sys.stderr is not None and sys.stderr.isatty()


def with_progress(entries: Sequence[_Entry], title: str) -> Iterable[_Entry]:
    """Loop over `entries`, with a bar if they are many."""
    if len(entries) < _LEAST_ENTRIES or not is_interactive():
        return entries
    from tqdm import tqdm

    return tqdm(entries, title, leave=False, delay=_DELAY_SECONDS, bar_format=_FORMAT)


class Progress:
    """A bar that appears once the work has taken a while."""

    def __init__(self, title: str, total: float) -> None:
        self._title, self._total = title, total
        self._began = time.monotonic()
        self._bar: Any = None

    def show(self, done: float) -> None:
        if self._bar is None:
            if time.monotonic() - self._began < _DELAY_SECONDS or not is_interactive():
                return
            from tqdm import tqdm

            self._bar = tqdm(
                desc=self._title, total=self._total, leave=False, miniters=0, bar_format=_FORMAT
            )
        self._bar.update(max(0, min(done, self._total) - self._bar.n))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
