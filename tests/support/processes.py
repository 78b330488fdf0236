"""Scripts that need an interpreter of their own."""

import os
import signal
import subprocess
import sys
from pathlib import Path

# Far more than any script takes, Numba's first compilation included. It only ends a hang.
_PATIENCE_SECONDS = 300


def run_python(script, **environment):
    """What a script prints. If it hangs, it is stopped with all the workers that it started."""
    with subprocess.Popen(
        [sys.executable, "-c", script],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=Path(__file__).parents[2],
        env=os.environ | environment,
        start_new_session=True,
    ) as process:
        try:
            output, errors = process.communicate(timeout=_PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    assert process.returncode == 0, errors
    return output
