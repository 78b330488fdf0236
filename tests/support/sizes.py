"""How many cases a test tries: a few by default, and the rest among the tests marked `slow`."""

import os

import pytest

EXAMPLES = int(os.environ.get("DQC_TEST_EXAMPLES", "40"))


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)
