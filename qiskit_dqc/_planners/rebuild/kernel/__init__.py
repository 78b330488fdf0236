"""A beam search for the copies that run all rotations of a stretch, compiled with Numba.

`arrays` explains the state. `frame` has the local gates, `copies` makes and drops copies, and
`actions` joins them to bring one rotation to one QPU. `window` runs what has become free and rates
the state, and `search` keeps the beam. `ranks` is a search of its own, for the last homes.
"""
