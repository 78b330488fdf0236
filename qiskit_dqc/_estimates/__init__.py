"""Estimates of a distributed circuit: its depth in pairs, its duration and its fidelity."""
