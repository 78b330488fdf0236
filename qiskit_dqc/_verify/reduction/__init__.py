"""Reduce a distributed circuit to the circuit on its logical qubits, protocol by protocol.

`reading` lists the circuit's gates, `steps` groups them and takes out the swaps, and `reducer`
explains each copy and drop. The proof and the backend's quick runs both build on the result.
"""
