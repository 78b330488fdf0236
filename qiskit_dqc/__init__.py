"""Distribute Qiskit circuits over networks of QPUs.

The names in `__all__` are the public interface. Everything else is private.
"""

from qiskit_dqc._circuits.epr import EPRGate
from qiskit_dqc._compiler.distribute import distribute
from qiskit_dqc._compiler.result import DistributionResult
from qiskit_dqc._estimates.estimates import Estimates
from qiskit_dqc._network import QPU, Link, Network
from qiskit_dqc._placement.report import PlacementReport
from qiskit_dqc._plan.model import Window
from qiskit_dqc._simulation.backend import DistributedBackend
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._transpiler.paper_passes import StaticPartitionPass, WindowPartitionPass
from qiskit_dqc._transpiler.passes import BeamPartitionPass, TeleportationPass
from qiskit_dqc._transpiler.placement_pass import NetworkPlacementPass
from qiskit_dqc._transpiler.qft_pass import DistributedQFTPass
from qiskit_dqc._transpiler.transpile import transpile
from qiskit_dqc._verify import VerificationReport, verify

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
