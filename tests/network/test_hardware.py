"""Ports, channels, latency and coherence times, as a network takes them."""

import pytest
from qiskit.providers import QubitProperties
from qiskit.providers.fake_provider import GenericBackendV2

from qiskit_dqc import QPU, DistributedBackend, DistributionError, Link, Network

QPUS = [QPU(2, name="left"), QPU(3, name="right")]


def test_ports_turn_round_with_their_link():
    turned = Network(QPUS, [Link("right", "left", ports=[(4, 2), [3, 3]])])
    assert turned == Network(QPUS, [Link(0, 1, ports=[(2, 4), (3, 3)])])
    assert repr(turned.links[0]) == "Link(0, 1, ports=((2, 4), (3, 3)))"


def test_the_target_offers_pairs_only_on_ports():
    target = DistributedBackend(Network(QPUS, [Link(1, 0, ports=[(4, 2)])])).target
    assert set(target["epr"]) == {(2, 8), (8, 2)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ports": (2, 3)}, r"must be a list of \(qubit of a, qubit of b\)"),
        ({"ports": [(2, 3, 4)]}, "must be a list of"),
        ({"ports": "23"}, "must be a list of"),
        ({"ports": []}, "empty list"),
        ({"ports": [(2, 3.5)]}, "must be a whole number"),
        ({"ports": [(2, 2)]}, "2 is no communication qubit of QPU 'right'.* those are 3-4"),
        ({"ports": [(4, 3)]}, "4 is no communication qubit of QPU 'left'"),
        ({"channels": 0}, "channels of link 0-1 must be a whole number of at least 1"),
        ({"latency": -1}, "latency of link 0-1 must be"),
    ],
)
def test_a_wrong_link_is_refused(options, message):
    with pytest.raises(DistributionError, match=message):
        Network(QPUS, [Link(0, 1, **options)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"t1": 0}, "t1 of QPU.* is 0"),
        ({"t2": "long"}, "t2 of QPU.* must be a finite number"),
        ({"t1": [1, 1]}, "lists 2 values, but the QPU has 3 qubits"),
        ({"t1": {1: 1, 2: 1, 3: 1}}, "a number or a list of numbers"),
        ({"t1": 1, "t2": [1, 2, 3]}, "Qubit 2 of .* limits t2 to twice t1"),
    ],
)
def test_wrong_coherence_times_are_refused(options, message):
    with pytest.raises(DistributionError, match=message):
        QPU(2, 1, **options)


def test_coherence_times_come_from_a_backend_on_request():
    backend = GenericBackendV2(3, seed=1)
    times = [(1.0, 0.5), (2.0, 5.0), (None, 3.0)]
    backend.target.qubit_properties = [QubitProperties(t1, t2) for t1, t2 in times]
    assert QPU.from_backend(backend, [0]).t1 is None
    with pytest.warns(UserWarning, match="T2 above twice T1.* on 1"):
        qpu = QPU.from_backend(backend, [0], coherence=True)
    assert (qpu.t1, qpu.t2) == ((2.0, None, 1.0), (4.0, 3.0, 0.5))

    backend.target.qubit_properties = None
    with pytest.raises(DistributionError, match="gives no T1 or T2"):
        QPU.from_backend(backend, [0], coherence=True)
