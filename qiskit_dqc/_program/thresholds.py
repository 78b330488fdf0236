"""The tolerances and size thresholds of lowering. `axes.Action` defines a residual."""

ROUNDING_RESIDUAL = 1e-13
"""A residual this small is floating-point noise, and counts as none."""
MAX_RESIDUAL = 1e-9
"""An operation keeps an axis only up to this residual, which is an error in the output."""
MAX_TOTAL_RESIDUAL = 1e-7
"""Such errors can add up, so their sum over a circuit is bounded too."""
WELL_CONDITIONED = 1e-2
"""With this residual across the best axis, rounding moves that axis by about `NEGLIGIBLE`."""
NEGLIGIBLE = 1e-14
"""A component of an axis, or a difference of errors, that is put down to rounding."""
SAME_AXIS_OVERLAP = 0.999
"""A tiny rotation gives its axis only roughly, so axes with this dot product count as one."""
RANK_TOLERANCE = 1e-9
"""A smaller Schmidt coefficient counts as zero. It decides only where a fused run is split."""
IDENTITY_TOLERANCE = 1e-15
"""`measure_early` is exact, so it leaves out only a gate that is the identity up to rounding."""
APPROXIMATION_GAIN = 0.9
"""`max_error` spends one-qubit gates only to bring a dropped gate's error below this share."""

ANGLE_SAMPLES = 3
"""The values tried for unbound angles. It takes two to see that a rotation depends on them."""
ANGLE_RANGE = 0.3, 2.8
"""The values stay away from 0 and pi, where a gate can keep axes that it otherwise does not."""

WIDEST_SMALL_GATE = 3
"""The Toffoli's width. Up to it, control flow around a gate stays whole, and savings see gates."""
MOST_UNROLLED_CONTROLS = 8
"""With more, a gate has hundreds of parts, which take many more pairs than it does as a whole."""
LONGEST_SPLIT_RUN = 4
"""The two-qubit gates in two ZZ rotations written with CX. No longer run is split in halves."""

MAX_BATCH_ENTRIES = 1 << 16
"""The matrix entries analysed in one batch. More would save NumPy calls, and take memory."""
MAX_CACHED_UPDATES = 10_000
"""Bounds the memory of the cache of axis updates, for circuits whose gates never repeat."""
