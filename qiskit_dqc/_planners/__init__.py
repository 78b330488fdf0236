"""Planners: each turns a task into a plan, and sees no Qiskit object."""
