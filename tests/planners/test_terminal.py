"""What a long run shows on a terminal, and that it can be stopped."""

import io
import sys

import numpy as np
import pytest

from benchmarks.circuits import benchmark_network, volume
from qiskit_dqc import distribute
from qiskit_dqc._planners.beam import runner, tuning
from qiskit_dqc._planners.beam.kernel.arrays import STOP
from qiskit_dqc._support import progress
from qiskit_dqc._support.compiling import entry


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("stream", [Terminal, io.StringIO])
def test_only_a_terminal_sees_a_bar_and_a_first_compilation(stream, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0)
    distribute(volume(8), benchmark_network(8, 2), optimization_level=1)
    assert ("Planning" in sys.stderr.getvalue()) == (stream is Terminal)

    monkeypatch.setattr(sys, "stderr", stream())
    source = tmp_path / "kernel.py"
    source.write_text("def first(values):\n    return values[0]\n")
    namespace = {"__name__": __name__}
    exec(compile(source.read_text(), str(source), "exec"), namespace)
    kernel = entry(namespace["first"])
    assert kernel(np.ones(1)) == kernel(np.ones(2)) == 1
    assert sys.stderr.getvalue().count("compiling") == (stream is Terminal)


def test_an_interrupt_stops_the_running_searches(monkeypatch):
    signals = []

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(tuning, "LEAST_WORK_FOR_THREAD", 0)
    monkeypatch.setattr(runner, "wait", interrupt)
    monkeypatch.setattr(runner.ThreadPoolExecutor, "submit", lambda *call: signals.append(call[3]))
    with pytest.raises(KeyboardInterrupt):
        distribute(volume(8), benchmark_network(8, 2))
    assert signals and all(each[STOP] for each in signals)
