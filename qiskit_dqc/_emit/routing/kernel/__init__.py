"""A SABRE-like router for the nodes of one QPU.

Unlike Qiskit's SABRE, it knows that wires begin and end. A place without a wire is a hole, in
|0>. A wire can begin in any hole, but half of a pair only in one on a communication qubit.
All scores are integers, so that every machine makes the same choices.
"""
