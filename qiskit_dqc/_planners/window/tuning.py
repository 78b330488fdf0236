"""The tuning values of the sweep over window lengths. A finer sweep takes longer."""

LONGEST_DIVISOR = 4  # The paper finds it enough to sweep up to a quarter of the gates.
LENGTH_RATIO = 1.4  # Lengths fall by this factor, so that their number grows only logarithmically.
# The cost is very sensitive to the length, so the gaps around the best few lengths are filled in:
# with this many steps to each side, and then again with finer ones.
BEST_LENGTHS, STEPS_TO_A_SIDE, REFINEMENTS = 3, 3, 2
SCANNED_GATES = 256  # Gates tested at once for a remote one. It changes only the speed.
