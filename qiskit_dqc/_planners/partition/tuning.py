"""The tuning values of the partitioners. Most trade time against a smaller cut."""

PATIENCE = 200  # A pass ends after this many moves with no new best, to keep large graphs quick.
RANDOM_STARTS = 8  # Kernighan-Lin finds only a local optimum, so the static method restarts it.
METIS_CUTS = 4  # METIS keeps the best of this many partitions.
MOST_IMBALANCE = 300  # In thousandths. More lets METIS overfill parts, which must be repaired.
MOST_RECURSIVE_PARTS = 8  # Up to here METIS bisects recursively, as PyMetis does by default.
LEAST_NODES_PER_PART = 1.5  # METIS prints complaints about parts that it cannot give a node.

# Annealing counts the steps that it tries and the edges that it reads. A larger graph takes more
# sweeps to settle, so it gets this many times its nodes times its edges. The cap keeps the time to
# a fraction of a second, where twice as much would lower a cut by only a few percent.
ANNEALING_WORK_FACTOR, MOST_ANNEALING_WORK = 64, 1 << 25
COOLING = 0.95  # Each temperature is this share of the last. Fast cooling freezes in poor cuts.
LAST_TEMPERATURE = 0.5  # In typical weights times the cheapest price. Below it, little moves.
NEARBY_PARTS = 9  # A node may also go near a neighbour's part, since that part cannot hold all.
