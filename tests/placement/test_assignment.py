from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qiskit_dqc._placement import assignment, tuning
from qiskit_dqc._placement.assignment import AssignmentProblem, PairLimit, solve
from qiskit_dqc._placement.heuristic import assign
from tests.support.sparse import seeds


def symmetric(values):
    upper = np.triu(values, 1)
    return upper + upper.T


def random_problem(parts, qpus, seed, *, limited=False):
    rng = np.random.default_rng(seed)
    demand = symmetric(rng.integers(-10, 30, (parts, parts)).clip(0))
    fits = (rng.random((parts, qpus)) < 0.8) | np.eye(parts, qpus, dtype=bool)
    limits = [
        PairLimit(demand, symmetric(rng.random((qpus, qpus)) < 0.3), 25) for _ in range(limited)
    ]
    return AssignmentProblem(demand, symmetric(rng.integers(1, 10**6, (qpus, qpus))), fits, limits)


def brute_force(problem):
    parts, qpus = problem.fits.shape
    places = np.array(list(permutations(range(qpus), parts)))
    rows, columns = places[:, :, None], places[:, None, :]
    allowed = problem.fits[np.arange(parts), places].all(axis=1)
    for demand, between, most in problem.limits:
        allowed &= (demand * between[rows, columns]).sum(axis=(1, 2)) <= 2 * most
    totals = (problem.demand * problem.price[rows, columns]).sum(axis=(1, 2)) // 2
    return min(totals[allowed], default=None)


@pytest.mark.parametrize("most_edge_variables", [10**6, 0], ids=["edges", "nodes"])
@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(2, 7), st.integers(0, 2), st.booleans(), seeds)
def test_each_model_alone_equals_brute_force(most_edge_variables, qpus, unused, limited, seed):
    parts = max(2, qpus - unused)
    problem = random_problem(parts, qpus, seed, limited=limited)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tuning, "MOST_EDGE_VARIABLES", most_edge_variables)
        patch.setattr(assignment, "_heuristic_answer", lambda *_: None)
        places, bound = solve(problem, list(range(parts)))
    if (least := brute_force(problem)) is None:
        assert places is None
    else:
        assert problem.objective(places) == bound == least
        assert problem.allows(places)
        assert problem.fits[range(parts), places].all()


def test_32_qpus_end_at_the_work_limit_with_a_bound_and_the_same_answer():
    problem, start = random_problem(32, 32, 0), list(range(32))
    places, bound = solve(problem, start, work=0.01)
    assert sorted(places) == start
    assert 0 < bound < problem.objective(places) < 0.9 * problem.objective(start)
    assert solve(problem, start, work=0.01) == (places, bound)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(1, 6), st.integers(0, 3), seeds)
def test_the_heuristic_fits_and_no_one_change_improves_it(parts, unused, seed):
    problem = random_problem(parts, parts + unused, seed)
    places = assign(problem.demand, problem.price, problem.fits)
    assert len(set(places)) == parts
    assert problem.fits[range(parts), places].all()
    assert problem.objective(places) <= problem.objective(range(parts))
    for one, other in permutations(range(parts + unused), 2):
        changed = [{one: other, other: one}.get(qpu, qpu) for qpu in places]
        if problem.fits[range(parts), changed].all():
            assert problem.objective(changed) >= problem.objective(places)
