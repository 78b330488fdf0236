"""Writing OpenQASM 2 and 3.

Qiskit's exporters do not serve here. They round small angles to zero, put a conditional gate on
the wrong qubit after layout, reorder loose bits, and take any gate for the one it is named after.
"""

from qiskit_dqc._files.writers.qasm2 import Qasm2Writer
from qiskit_dqc._files.writers.qasm3 import Qasm3Writer

__all__ = ["Qasm2Writer", "Qasm3Writer"]
