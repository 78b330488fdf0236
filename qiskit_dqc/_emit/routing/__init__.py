"""Routing inside the QPUs that have a coupling map. Importing this loads Numba."""

from qiskit_dqc._emit.routing.router import route

__all__ = ["route"]
