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
from qiskit_dqc._support.pickles import keep_released_pickles_loading
from qiskit_dqc._transpiler.partition_passes import (
    BeamPartitionPass,
    DistributedQFTPass,
    StaticPartitionPass,
    WindowPartitionPass,
)
from qiskit_dqc._transpiler.passes import NetworkPlacementPass, TeleportationPass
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

keep_released_pickles_loading()
