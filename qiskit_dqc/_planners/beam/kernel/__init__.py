"""One beam search over operations in a fixed order, compiled with Numba.

`arrays` explains the tables and the state. `replicas` and `eviction` have the single steps, and
`choices` joins them to run one operation. `search` keeps the beam, by `branching` and `selection`.
`orders` finds the other orders that are worth a search.
"""
