"""The tuning values of the objectives, found by trial on the benchmarks."""

MOST_GROWTH = 0.2
"""The share of further pairs that a shorter time may cost, unless they avoid slow links."""
THOROUGH_ROUND_TRIPS = (10, 60, 300, 1500)
"""Of the scheduler, by level. Where time is the aim, its last few percent are worth the work."""
MOST_QPUS_TRIED = 8
"""For a circuit that fits one QPU, since a mean error says little about a chip's best corner."""
MOST_GATES_PER_PAIR = 1_000_000
"""Any larger number allows the same rebuilding."""
GATES_PER_PAIR_END = 1.5
"""A copy takes one CX, and about every other replica a shift of two."""
MOST_GATES_WITH_SWAPS = 4
"""A router keeps a circuit's qubits together, however large the chip is."""
