"""QPUs, the links between them, and the paths that pairs take."""

from qiskit_dqc._network.link import Link
from qiskit_dqc._network.network import Network
from qiskit_dqc._network.qpu import QPU, Calibration

__all__ = ["QPU", "Calibration", "Link", "Network"]
