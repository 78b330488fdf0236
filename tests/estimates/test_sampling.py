"""Durations with pairs at random, against closed forms."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from scipy import stats

from qiskit_dqc import QPU, DistributionError, EPRGate, Link, Network, distribute
from qiskit_dqc._cli.as_json import result_json
from qiskit_dqc._estimates.estimates import estimate
from qiskit_dqc._estimates.run_model import RunModel

RATE, RUNS = 50, 12_000


def line(qpu=None, **figures):
    """Qubits 1 to 3, 5 to 7 and 9 to 11 are for communication."""
    links = [Link(a, a + 1, **{"rate": RATE, **figures}) for a in (0, 1)]
    return Network([qpu or QPU(1, 3)] * 3, links)


def with_pairs(*pairs):
    circuit = QuantumCircuit(12, 1)
    for pair in pairs:
        circuit.append(EPRGate(), pair)
    return circuit


def sampled(circuit, network, runs=RUNS):
    return RunModel(circuit, network).sample_durations(runs, 1)


def erlang(pairs, after=0):
    return stats.erlang(pairs, loc=after, scale=1 / RATE)


def follows(durations, cdf):
    return stats.kstest(durations, cdf).pvalue > 0.001


@pytest.fixture(scope="module")
def result():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    return distribute(circuit, line(), method="static", initial_layout=[0, 8])


def test_pairs_on_one_channel_add_up_to_an_erlang_distribution():
    durations = sampled(with_pairs([1, 5], [2, 6], [3, 7]), line())
    assert durations.shape == (RUNS,)
    assert follows(durations, erlang(3).cdf)
    assert not follows(durations, erlang(4).cdf)


@pytest.mark.parametrize(
    ("pairs", "channels", "mean"),
    [
        ([[1, 5], [6, 9]], 1, 1 + 1 / 2),
        ([[1, 5], [2, 6], [3, 7]], 3, 1 + 1 / 2 + 1 / 3),
        # The third pair starts when the first of two is done, and then two are under way again.
        ([[1, 5], [2, 6], [3, 7]], 2, 1 / 2 + 1 + 1 / 2),
    ],
)
def test_parallel_pairs_take_a_harmonic_sum(pairs, channels, mean):
    durations = sampled(with_pairs(*pairs), line(channels=channels))
    assert durations.mean() == pytest.approx(mean / RATE, rel=0.02)


def test_a_pair_leaves_the_other_channel_to_qubits_that_are_ready_sooner():
    durations = sampled(with_pairs([1, 5], [1, 5], [1, 5], [2, 6]), line(channels=2))
    assert follows(durations, lambda time: erlang(3).cdf(time) * erlang(1).cdf(time))


@pytest.mark.parametrize("runs", [700, RUNS])
def test_each_iteration_draws_anew_and_a_branch_is_its_longest_body(runs):
    circuit = with_pairs()
    with circuit.for_loop(range(20)):
        with circuit.if_test((0, 1)) as otherwise:
            circuit.append(EPRGate(), [1, 5])
        with otherwise:
            circuit.append(EPRGate(), [1, 5])
            circuit.append(EPRGate(), [1, 5])
    assert follows(sampled(circuit, line(), runs), erlang(40).cdf)


def test_messages_and_known_gates_add_fixed_times():
    circuit = with_pairs([1, 5])
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.x(5)
    calibration = [("measure", [1], 0, 2), ("x", [1], 0, 4)]
    for known, seconds in (calibration, 7), (calibration[:1], 1):
        network = line(QPU(1, 3, calibration=known), latency=1)
        assert follows(sampled(circuit, network), erlang(1, after=seconds).cdf)


def test_without_pairs_every_run_is_alike():
    assert sampled(with_pairs(), line(), 3).tolist() == [0, 0, 0]


def test_the_seed_decides_the_samples(result):
    assert np.array_equal(result.sample_durations(5), result.sample_durations(5, seed=0))
    assert not np.array_equal(result.sample_durations(5), result.sample_durations(5, seed=1))


def test_refusals_name_their_cause(result):
    for arguments, cause in [((0,), "runs"), ((2.5,), "runs"), ((5, -1), "seed")]:
        with pytest.raises(DistributionError, match=f"{cause} must be a whole number"):
            result.sample_durations(*arguments)
    with pytest.raises(DistributionError, match="link 0-1 has no rate"):
        replace(result, network=line(rate=None)).sample_durations(5)


def test_the_summary_gives_the_mean_and_the_95th_percentile(result):
    durations = result.sample_durations(1000)
    mean, p95 = durations.mean(), np.percentile(durations, 95)
    expected = f"mean {mean * 1e3:.4g} ms, 95th percentile {p95 * 1e3:.4g} ms (1,000 runs)"
    assert expected in str(pickle.loads(pickle.dumps(result)))
    found = result_json(result)["estimates"]
    assert [found[f"duration_{key}"] for key in ("mean", "p95", "runs")] == [mean, p95, 1000]

    bare = replace(result, network=line(rate=None))
    assert "random" not in str(bare)
    assert result_json(bare)["estimates"]["duration_mean"] is None


def test_estimates_that_were_pickled_without_a_spread_still_print(result):
    released = replace(result.estimates)
    del vars(released)["_spread"]
    assert len(str(pickle.loads(pickle.dumps(released))).splitlines()) == 4


@pytest.mark.parametrize(("iterations", "ending"), [(50_000, "(300 runs)"), (10**9, None)])
def test_the_summary_of_a_long_run_takes_fewer_samples(iterations, ending):
    circuit = with_pairs()
    with circuit.for_loop(range(iterations)):
        circuit.append(EPRGate(), [1, 5])
    lines = str(estimate(circuit, line(), (), for_summary=True)).splitlines()
    assert lines[3].endswith(ending) if ending else len(lines) == 4
