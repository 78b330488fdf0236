"""The types of `qiskit_dqc.planning`, and their translation to and from the compiler's own.

The compiler's types are made for speed, and change with it. These are promised to users.
"""
