"""The one exception that the package raises for input it refuses, and its warnings."""

import inspect
import warnings

from qiskit.transpiler.exceptions import TranspilerError

_INTERNAL_PACKAGES = ("qiskit_dqc", "qiskit", "contextlib")


class DistributionError(TranspilerError):
    """A circuit, network, file or option was refused. The message names the cause."""

    def __str__(self) -> str:
        # Qiskit's errors print their message in quotes.
        return str(self.message)


class NoRoomError(DistributionError):
    """A planner ran out of slots. The same circuit in smaller operations may still fit."""


def warn(message: str) -> None:
    """Give a `UserWarning` at the line that called this package, or Qiskit on its behalf."""
    frame, level = inspect.currentframe(), 1
    while (
        frame is not None
        and frame.f_globals.get("__name__", "").split(".")[0] in _INTERNAL_PACKAGES
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
