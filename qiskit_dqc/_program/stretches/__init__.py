"""Stretches of Clifford gates and Pauli rotations: find them, and put other gates in their place."""
