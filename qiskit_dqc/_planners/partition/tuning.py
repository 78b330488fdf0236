"""The tuning values of Kernighan-Lin and METIS. Most trade time against a smaller cut."""

PATIENCE = 200  # A pass ends after this many moves with no new best, to keep large graphs quick.
RANDOM_STARTS = 8  # Kernighan-Lin finds only a local optimum, so the static method restarts it.
METIS_CUTS = 4  # METIS keeps the best of this many partitions.
MOST_IMBALANCE = 300  # In thousandths. More lets METIS overfill parts, which must be repaired.
MOST_RECURSIVE_PARTS = 8  # Up to here METIS bisects recursively, as PyMetis does by default.
LEAST_NODES_PER_PART = 1.5  # METIS prints complaints about parts that it cannot give a node.
