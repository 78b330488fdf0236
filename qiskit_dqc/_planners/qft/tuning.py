"""The tuning values with which the default method weighs the QFT schedules against its search."""

MOST_QFTS = 4  # Scheduling more takes a search for each span between them, which is too slow.
LARGE_QFT = 1000  # A lone QFT with more rotations gains little from a long search.
