"""The one exception that the package raises for input it refuses."""

from qiskit.transpiler.exceptions import TranspilerError


class DistributionError(TranspilerError):
    """A circuit, network, file or option was refused. The message names the cause."""

    def __str__(self) -> str:
        # Qiskit's errors print their message in quotes.
        return str(self.message)


class NoRoomError(DistributionError):
    """A planner ran out of slots. The same circuit in smaller operations may still fit."""
