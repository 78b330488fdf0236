"""Distribute Qiskit circuits over networks of QPUs.

The names in `__all__` are the public interface. Everything else is private.
"""

from qiskit_dqc._distribute import distribute
from qiskit_dqc._epr import EPRGate
from qiskit_dqc._errors import DistributionError
from qiskit_dqc._estimates.estimates import Estimates
from qiskit_dqc._network import QPU, Link, Network
from qiskit_dqc._placement.report import PlacementReport
from qiskit_dqc._plan.model import Window
from qiskit_dqc._result import DistributionResult
from qiskit_dqc._simulation.backend import DistributedBackend
from qiskit_dqc._simulation.verify import VerificationReport, verify
from qiskit_dqc._transpiler.paper_passes import StaticPartitionPass, WindowPartitionPass
from qiskit_dqc._transpiler.passes import BeamPartitionPass, TeleportationPass
from qiskit_dqc._transpiler.placement_pass import NetworkPlacementPass
from qiskit_dqc._transpiler.qft_pass import DistributedQFTPass
from qiskit_dqc._transpiler.transpile import transpile

__all__ = [
    "QPU",
    "BeamPartitionPass",
    "DistributedBackend",
    "DistributedQFTPass",
    "DistributionError",
    "DistributionResult",
    "EPRGate",
    "Estimates",
    "Link",
    "Network",
    "NetworkPlacementPass",
    "PlacementReport",
    "StaticPartitionPass",
    "TeleportationPass",
    "VerificationReport",
    "Window",
    "WindowPartitionPass",
    "distribute",
    "transpile",
    "verify",
]
