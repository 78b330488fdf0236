"""Partitions of weighted graphs of qubits into QPUs of given sizes."""
