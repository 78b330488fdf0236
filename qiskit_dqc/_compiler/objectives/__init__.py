"""The objectives time and fidelity: emit several plans, and keep the one with the best estimate."""
