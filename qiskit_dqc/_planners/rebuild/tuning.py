"""The tuning values of the rebuilding. They were chosen by trial on the benchmarks."""

from __future__ import annotations

WINDOW_WORDS_TWO_QPUS, WINDOW_WORDS = 16, 4
CHOICES = 8
DECAY = 0.97
RATED = 128
LOCAL, IN_REACH, IN_REACH_ANYWHERE = 0.5, 0.6, 0.1
PRICE_STEPS = 4
MOST_BUCKETS = 48
from typing import NamedTuple


class Level(NamedTuple):
    work_per_gate: int
    width: int
    starts: int
    end_effort: int


LEVELS = (
    Level(2_000, 4, 0, 0),
    Level(20_000, 32, 10, 100_000),
    Level(100_000, 256, 60, 600_000),
    Level(800_000, 2048, 400, 5_000_000),
)
GATES_GRANTED = 1000
PROBE_WIDTH = 2
WIDENING = 8
FAR_BEHIND = 1.5
SHARE_FOR_STARTS = 0.3
EXCHANGE = 0.5
PACE_SLACK, HEAD_START, SPARE_PAIRS = 1.5, 0.15, 8
MOST_BYTES = 1 << 27
WORK_PER_ACTION = 500
END_TRIES_PER_SQUARED_WIDTH = 4
NEAR_PRODUCTS, FAR_PRODUCTS = 3, 12
FOLD_CANDIDATES = 6
LEAST_PAIRS = 4
LENIENCY, LENIENCY_IF_ASKED = 1.1, 2.0
FREE_ORDER_WIDTH = 16
