"""Reduce a distributed circuit to the circuit on its logical qubits, protocol by protocol.

`reading` lists the circuit's gates, `steps` groups them and takes out the swaps, and `reducer`
explains each copy and drop. The proof and the backend's quick runs both build on the result.

Only the proof follows wide gates. For those, `controls` reads controlled gates as phases on
`cubes`, `joining` mends the ones that were routed or translated, `ladders` takes out the ancillas,
and `functions` explains the copies of functions.
"""
