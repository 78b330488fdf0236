"""The tuning values of placement. Each limit counts work, so that all machines answer alike."""

GREEDY_STARTS = 16
"""The most QPUs that the heuristic tries for the busiest part. More starts take more time."""
GREEDY_WORK = 1 << 22
"""Large problems get fewer greedy starts, each of which counts as parts x parts x QPUs."""
PERTURBATIONS = 200
"""How often the local search starts again near its best answer, to leave a local minimum."""
LEAST_PERTURBED, PARTS_PER_PERTURBED = 3, 4
"""A perturbation rotates three parts and one in four more: one exchange would simply be undone."""
EXCHANGES_PER_PART = 8
"""The most steps of one local search, for each part. It usually stops earlier, at a minimum."""
LOCAL_SEARCH_WORK = 1 << 26
"""Large problems get fewer steps and perturbations. A step counts as parts x QPUs."""
LIMIT_ATTEMPTS = 6
"""How often the heuristic runs to keep the limits. Each time, the penalty for one doubles."""

SOLVER_WORK = 0.5
"""CP-SAT's limit in its own deterministic time. It trades compile time for a proof or a gain."""
MOST_QPUS_WITHOUT_LIMIT = 7
"""On so few QPUs the solver soon ends by itself, so the optimum is always proved."""
MOST_EDGE_VARIABLES = 1100
"""The size up to which the paper's model is used. It admits every problem on 7 QPUs: 21 x 7 x 7."""
MOST_PARTS_WITHOUT_RELAXATION = 12
"""With so few parts, the solver's linear relaxation costs more time than it saves."""
MOST_TERMS = 300_000
"""The solver does not get a larger model, since building it would leave no time to search."""

SURCHARGES = (3, 16, 256, None)
"""Factors on the price of links over budget, mildest first, for new plans. `None` closes them."""
