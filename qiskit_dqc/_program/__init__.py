"""Lowering: from a Qiskit circuit to the operations and segments that planners see."""
