"""Stretches of Clifford gates and Pauli rotations: find them, and write other gates for them."""
