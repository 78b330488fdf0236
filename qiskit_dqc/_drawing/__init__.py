"""Pictures of a result and of a network. Importing this package loads Matplotlib."""

from qiskit_dqc._support.errors import DistributionError

try:
    import matplotlib  # noqa: F401
except ImportError:
    raise DistributionError(
        "Drawing needs Matplotlib: install it with pip install 'qiskit-dqc[plot]'."
    ) from None
