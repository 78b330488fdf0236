"""Runs on Aer, which is imported only when a circuit is run."""
