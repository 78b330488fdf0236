"""Channels, latency and decay, on circuits small enough to work out by hand."""

from dataclasses import replace
from math import exp, prod

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr

from qiskit_dqc import QPU, EPRGate, Link, Network
from qiskit_dqc._estimates.estimates import estimate

T1, T2 = 3.0, 2.0


def line(qpu=None, **figures):
    """The first qubit of each QPU is for data: 0, 3 and 6."""
    links = [Link(a, a + 1, **{"rate": 1, "fidelity": 1, **figures}) for a in (0, 1)]
    return Network([qpu or QPU(1, 2)] * 3, links)


def decaying(**options):
    return line(QPU(1, 2, t1=T1, t2=T2, **options))


def with_pairs(*pairs):
    circuit = QuantumCircuit(9, 2)
    for pair in pairs:
        circuit.append(EPRGate(), pair)
    return circuit


def of(circuit, network):
    return estimate(circuit, network, ())


def kept(*waits):
    return pytest.approx(prod((1 + 2 * exp(-t / T2) + exp(-t / T1)) / 4 for t in waits))


def flip_if(circuit, bit, qubit):
    with circuit.if_test((bit, 1)):
        circuit.x(qubit)


@pytest.mark.parametrize(("channels", "seconds"), [(1, 4), (2, 3), (10**9, 3)])
def test_a_pair_leaves_the_other_channel_to_qubits_that_are_ready_sooner(channels, seconds):
    found = of(with_pairs([1, 4], [1, 4], [1, 4], [2, 5]), line(channels=channels))
    assert (found.link_duration, found.epr_depth) == (seconds, 3)


@pytest.mark.parametrize(("reader", "seconds"), [(1, 0), (3, 0.25), (6, 0.25)])
def test_a_bit_takes_the_quickest_path(reader, seconds):
    links = [Link(0, 1, latency=0.25), Link(1, 2), Link(0, 2, latency=5)]
    circuit = with_pairs()
    circuit.measure(0, 0)
    flip_if(circuit, 0, reader)
    found = of(circuit, Network([QPU(1, 2)] * 3, links))
    assert (found.link_duration, found.epr_depth) == (seconds, 0)


def test_a_store_passes_on_where_its_bits_came_from():
    circuit = with_pairs()
    circuit.measure(0, 0)
    variable = circuit.add_var("copy", expr.lift(circuit.clbits[0]))
    with circuit.if_test(variable):
        circuit.x(6)
    assert of(circuit, line(latency=0.25)).link_duration == 0.5


def test_messages_into_within_and_out_of_a_block():
    circuit = with_pairs()
    circuit.measure(6, 0)
    circuit.measure(6, 1)
    with circuit.if_test((0, 1)):  # Two links from QPU 2 to QPU 0.
        circuit.measure(0, 1)
        flip_if(circuit, 1, 3)  # One link.
    flip_if(circuit, 1, 6)  # Two links.
    assert of(circuit, line(latency=1)).link_duration == 5


def test_a_body_does_not_wait_for_the_old_value_of_a_bit_that_it_measures():
    circuit = with_pairs()
    circuit.measure(6, 0)
    with circuit.for_loop(range(1)):
        circuit.measure(0, 0)
        flip_if(circuit, 0, 1)
    assert of(circuit, line(latency=1)).link_duration == 0


def test_an_iteration_lasts_until_the_next_has_its_bits():
    circuit = with_pairs()
    with circuit.for_loop(range(4)):
        flip_if(circuit, 0, 3)
        circuit.measure(0, 0)
    assert of(circuit, line(latency=1)).link_duration == 4


def test_a_while_loop_is_open_ended_once_its_iterations_take_time():
    circuit = with_pairs()
    with circuit.while_loop((0, 1)):
        circuit.x(3)
        circuit.measure(0, 0)
    assert of(circuit, line()).link_duration == 0
    assert "while loop" in of(circuit, line(latency=1)).notes["link_duration"]

    circuit = with_pairs()
    with circuit.while_loop((0, 1)):
        circuit.delay(1, 0, unit="s")
    assert of(circuit, line()).link_fidelity == 1
    assert "while loop" in of(circuit, decaying()).notes["link_fidelity"]


@pytest.mark.parametrize(
    ("steps", "waits"),
    [
        ("delay", []),
        ("delay x", []),
        ("x delay delay", [2]),
        ("x delay measure delay", [1]),
        ("x measure delay x", [1]),
        ("x delay reset delay", []),
    ],
)
def test_a_qubit_decays_while_it_has_something_to_lose(steps, waits):
    circuit = with_pairs()
    for step in steps.split():
        arguments = {"delay": (1, 0, "s"), "measure": (0, 0)}.get(step, (0,))
        getattr(circuit, step)(*arguments)
    assert of(circuit, decaying()).link_fidelity == kept(*waits)


def test_a_waiting_pair_decays_at_both_ends():
    found = of(with_pairs([1, 4], [2, 5]), decaying())
    assert found.link_fidelity == kept(1, 1)
    assert found.fidelity == kept(1, 1)


def test_without_calibration_the_summary_says_what_counts():
    circuit = with_pairs([1, 4])
    circuit.h(0)
    found = of(circuit, decaying())
    assert (found.fidelity, found.link_fidelity) == (None, kept(1))
    assert "from the links and decay alone (QPU 0 has no calibration)" in str(found)


def test_decay_needs_the_rates():
    network = line(QPU(1, 2, t2=T2), rate=None)
    found = of(with_pairs([1, 4]), network)
    assert (found.fidelity, found.link_fidelity) == (None, None)
    assert "Fidelity: unknown (link 0-1 has no rate)" in str(found)


@pytest.mark.parametrize("move", ["shift", "swap"])
def test_a_vacated_qubit_costs_nothing_also_in_native_gates(move):
    basis = ["cz", "rz", "sx", "x"]
    calibration = [(gate, [q], 0, 0) for gate in basis[1:] for q in range(3)]
    network = decaying(basis_gates=basis, calibration=[*calibration, ("cz", [0, 1], 0, 0)])
    circuit = with_pairs()
    circuit.h(0)
    circuit.swap(0, 1) if move == "swap" else circuit.cx([0, 1], [1, 0])
    circuit.delay(1, [0, 1], unit="s")
    found = of(circuit, network)
    assert (found.fidelity, found.link_fidelity) == (kept(1), kept(1))

    circuit.data.insert(0, circuit.data[0].replace(qubits=[circuit.qubits[1]]))
    assert of(circuit, network).fidelity == kept(1, 1)


def test_gates_make_other_qubits_wait_if_they_have_durations():
    circuit = with_pairs()
    circuit.x([0, 0, 0, 1])
    timed = [("x", [qubit], 0, 0.5) for qubit in (0, 1)]
    found = of(circuit, decaying(calibration=timed))
    assert (found.fidelity, found.link_fidelity) == (kept(1), 1)

    qpu = replace(decaying().qpus[0], calibration=[(*entry[:3], None) for entry in timed])
    found = of(circuit, line(qpu))
    assert (found.fidelity, found.duration) == (1, None)
    assert "no duration" in found.notes["fidelity"]


def test_decay_in_and_around_a_loop():
    circuit = with_pairs()
    circuit.x([0, 3])
    with circuit.for_loop(range(3)):
        circuit.delay(1, 0, unit="s")
        circuit.swap(0, 1)
        circuit.swap(0, 1)
    assert of(circuit, decaying()).link_fidelity == kept(1, 1, 1, 3)
