"""A kernel whose cache is damaged or cannot be written is compiled anew."""

import errno
import os

import numpy as np
import pytest
from numba import config

from qiskit_dqc._support.compiling import entry


def flipped(content):
    """One bit in the middle, which in a data file is machine code that `pickle` does not read."""
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


DAMAGES = (
    lambda content: b"",
    lambda content: bytes(4),
    lambda content: content[: len(content) // 2],
    lambda content: np.random.default_rng(0).bytes(len(content)),
    flipped,
)


@pytest.fixture
def is_cached(tmp_path, monkeypatch):
    """Run a small kernel as a new process would, and say whether it came from the cache."""
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    source = tmp_path / "kernel.py"
    source.write_text("def doubled(number):\n    return 2 * number\n")

    def run():
        namespace = {"__name__": __name__}
        exec(compile(source.read_text(), str(source), "exec"), namespace)
        kernel = entry(namespace["doubled"])
        assert kernel(21) == 42
        return bool(kernel.stats.cache_hits)

    return run


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_replaced(is_cached, tmp_path, pattern):
    assert not is_cached()
    (path,) = tmp_path.rglob(pattern)
    for damage in DAMAGES:
        path.write_bytes(damage(path.read_bytes()))
        assert not is_cached()
        assert is_cached()


def test_a_full_disk_only_costs_the_cache(is_cached, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert not is_cached()
    assert not is_cached()
