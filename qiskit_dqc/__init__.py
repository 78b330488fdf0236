"""Distribute Qiskit circuits over networks of QPUs.

The names in `__all__` are the public interface. Everything else is private.
"""

from qiskit_dqc._epr import EPRGate
from qiskit_dqc._errors import DistributionError
from qiskit_dqc._network import QPU, Link, Network
from qiskit_dqc._simulation.backend import DistributedBackend
from qiskit_dqc._simulation.verify import VerificationReport, verify

__all__ = [
    "QPU",
    "DistributedBackend",
    "DistributionError",
    "EPRGate",
    "Link",
    "Network",
    "VerificationReport",
    "verify",
]
