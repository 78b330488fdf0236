"""A SABRE-like router for the nodes of one QPU.

Unlike Qiskit's SABRE, it knows that wires begin and end. A place is a physical qubit, and one with
no wire is empty, in |0>. A wire can begin on any empty place, but half of a pair only on an empty
place of its port set, which is the communication qubits that its link allows. The front layer is
the nodes that are ready but must wait for swaps.
All scores are integers, so that every machine makes the same choices.
"""
