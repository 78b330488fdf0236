"""Pair counts that others obtained. None of them is measured here."""

# KL and WBCP, from Kaur et al., table "Comparison of EPR pairs required for circuits [...] split
# into two QPUs".
PAPER = {
    "qram_n20": (42, 22),
    "swap_test_n25": (24, 18),
    "knn_n41": (40, 39),
    "multiplier_n45": (339, 198),
    "square_root_n45": (5415, 5131),
    "qft_n63": (1432, 497),
    "qugan_n71": (112, 57),
    "multiplier_n75": (774, 410),
    "QV_n100": (6582, 3999),
    "qugan_n111": (200, 108),
    "qft_n160_transpiled": (1560, 192),
    "qft_n320_transpiled": (1560, 584),
    "multiplier_n350": (15644, 4836),
    "qugan_n395": (596, 351),
    "multiplier_n400": (21168, 6341),
}

# By circuit and QPUs, the fewest pairs of DISQCO 0.0.3, pytket-dqc 0.0.1, memq-dqc 0.1.3 and
# quport 0.1.5, in one run each with seed 0. docs/reference/benchmarks.md has their settings.
BEST_PEER = {
    ("qram_n20", 2): 5,
    ("swap_test_n25", 2): 1,
    ("knn_n41", 2): 1,
    ("multiplier_n45", 2): 113,
    ("qft_n63", 2): 30,
    ("qugan_n71", 2): 3,
    ("multiplier_n75", 2): 184,
    ("qugan_n111", 2): 3,
    ("qugan_n395", 2): 29,
    ("QV_n32", 2): 212,
    ("adder_n64", 2): 3,
    ("dnn_n33", 2): 3,
    ("ising_n42", 2): 1,
    ("qram_n20", 4): 13,
    ("swap_test_n25", 4): 3,
    ("knn_n41", 4): 3,
    ("multiplier_n45", 4): 182,
    ("qft_n63", 4): 87,
    ("qugan_n71", 4): 12,
    ("multiplier_n75", 4): 491,
    ("qugan_n111", 4): 11,
    ("qugan_n395", 4): 92,
    ("QV_n32", 4): 389,
    ("adder_n64", 4): 7,
    ("dnn_n33", 4): 10,
    ("ising_n42", 4): 3,
}
