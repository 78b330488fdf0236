"""Simulate a distributed circuit on its logical qubits. Importing this loads Aer.

Corrected protocols leave the same state for every outcome, and the network's noise is Pauli noise.
So each shot's errors are drawn first. The circuit with those errors is then reduced to a logical
one, which all shots with the same errors share.
"""
