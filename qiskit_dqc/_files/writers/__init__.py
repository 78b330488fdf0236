"""Writing OpenQASM 2 and 3.

Qiskit's exporters do not serve here. They round small angles to zero, put a conditional gate on
the wrong qubit after layout, reorder loose bits, and take any gate for the one it is named after.
"""
