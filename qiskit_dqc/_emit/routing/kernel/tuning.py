"""The router's tuning values, found by trial on `benchmarks/routing.py`.

Most trade time for fewer gates. They stand beside the kernel, whose cache watches this folder.
"""

# Layouts to start from.
VF2_CALL_LIMIT = 30_000
"""Ends the search for a layout that needs no swap, which can take exponential time."""
SABRE_GATES = 500
"""SABRE sees only the first gates, as later ones say little about where to start."""
SABRE_TRIALS = 4
"""Fixed, because SABRE would otherwise make as many trials as the machine has cores."""
SABRE_MAX_QUBITS = 256
"""On a larger QPU, SABRE takes seconds over gates that reach few of the qubits."""
REFINEMENTS = 5
"""The forward and backward sweeps that refine one layout, before the next one gets its turn."""

# Sweeps without rollouts.
PLAIN_WORK = 1_000_000
"""Their budget for one QPU, in the work that the kernel counts, so that no clock decides."""
MIN_TRIALS, MAX_TRIALS, TRIALS_PER_NODE = 2, 60, 4
"""A long circuit gets a few trials whatever they cost, and a short one has little to find."""
WORK_PER_CHOICE = 10
"""Choosing a swap takes as long as this many nodes of the front layer add to it."""

# Sweeps with rollouts, from the best layouts. `arrays.Rollouts` describes them.
ROLLOUT_WORK = 5_000_000
"""Their budget for one QPU."""
ROLLOUT_WINDOW, ROLLOUT_STRIDE = 24, 8
"""A longer window judges a heuristic better, and a longer stride needs fewer rollouts."""
MAX_ROLLOUTS, MAX_FINALISTS = 32, 4
"""The budget goes to more heuristics for each stride first, and then to more layouts."""

# The score of a swap.
FRONT_WEIGHT = 768
"""The weight of a gate in the front layer: large, so that decayed weights can be integers."""
STEP = 4
"""The score of one edge of distance, so that a bonus can be a fraction of it."""
HORIZONS, MIN_DECAY, DECAY_SPAN = (8, 18, 28), 35, 45
BONUSES, NOISES = (0, 1, 2, 3), (256, 512, 1024, 2048)
"""No one `arrays.Heuristic` is best on all circuits, so each is drawn from these ranges."""
NODES_PER_GATE = 8
"""Bounds the nodes that the lookahead visits for each gate of its horizon, where gates are few."""
PARTNER_WEIGHT = 4
"""A new wire would rather begin near its first partner than near a communication qubit."""
MAX_COMMUTING_GATES = 24
"""Bounds a stage, since every ready gate is weighed at every swap."""

CX_PER_OVERLAP = 6
"""The gates worth adding so that two pairs can be made at once, as a pair takes far longer."""

TOKEN_SWAPPER_TRIALS = 4
"""The random trials for the last swaps of a sweep. Every trial of the search pays for them."""

# QPUs with error figures.
UNKNOWN_COUPLER_ERROR = 0.01
"""For a QPU that gives no coupler's error. Swaps must not look free beside its other errors."""
MAX_ERROR = 0.999
"""A dead part that has to be used gets a high price, but a finite one."""
PULSES_PER_CX, MAX_PULSES = 1, 2
"""One-qubit pulses, once translated: on each qubit of a CX, and for any run of one-qubit gates."""
TYPICAL_PRICE, MIN_PRICE, MAX_PRICE = 64, 3, 12_800
"""The kernel's price of the median coupler. The bounds keep lengths positive and in 32 bits."""
CX_PER_GATE = 2
"""What a coming gate is taken to cost on its edge, where each swap on the way there costs three."""
MAX_RELOCATIONS, RELOCATED_STEPS = 16, 100_000
"""The best routings of a search are each moved to their best qubits, within this many steps."""
RELOCATION_WORK, MAX_BEAM_WIDTH = 3_000_000, 1_000
"""The table entries that one such move may read, and a width beyond which it finds no more."""
PRICED_STARTS = 8
"""The moved layouts that the sweeps with prices start from, before random ones."""
