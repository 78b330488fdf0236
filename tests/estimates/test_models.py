"""The models, on circuits small enough to work out by hand."""

import pytest
from qiskit import ClassicalRegister, QuantumCircuit

from qiskit_dqc import QPU, EPRGate, Link, Network
from qiskit_dqc._estimates.estimates import estimate

# Qubits 0 and 3 are for data, and 1, 2, 4, 5 for communication.
LINK = Link(0, 1, fidelity=0.9, rate=100)


def calibrated(reset_error=0.0):
    figures = {"x": (0.02, 1.0), "measure": (0.1, 10.0), "reset": (reset_error, 20.0)}
    calibration = [(gate, [q], *pair) for gate, pair in figures.items() for q in range(3)]
    qpu = QPU(1, 2, calibration=[*calibration, ("cx", [0, 1], 0.04, 5.0)])
    return Network([qpu] * 2, [LINK])


def of(circuit, network=None):
    return estimate(circuit, network or Network([QPU(1, 2)] * 2, [LINK]), (1, 1))


def with_pairs(*pairs):
    circuit = QuantumCircuit(6, 1)
    for pair in pairs:
        circuit.append(EPRGate(), pair)
    return circuit


def test_pairs_on_other_qubits_share_a_round_but_not_the_links_time():
    found = of(with_pairs([1, 4], [2, 5]))
    assert (found.epr_depth, found.link_duration) == (1, pytest.approx(0.02))
    assert found.link_fidelity == pytest.approx(0.81)
    assert of(with_pairs([1, 4], [1, 5])).epr_depth == 2


def test_pairs_on_other_links_overlap():
    circuit = QuantumCircuit(9)
    circuit.append(EPRGate(), [1, 4])
    circuit.append(EPRGate(), [5, 7])
    network = Network([QPU(1, 2)] * 3, [Link(0, 1, rate=10), Link(1, 2, rate=4)])
    assert of(circuit, network).link_duration == pytest.approx(0.25)


@pytest.mark.parametrize("use", ["read", "overwrite"])
def test_a_clbit_orders_pairs(use):
    circuit = with_pairs([1, 4])
    circuit.measure(1, 0)
    if use == "read":
        with circuit.if_test((0, 1)):
            circuit.x(2)
    else:
        circuit.measure(2, 0)
    circuit.append(EPRGate(), [2, 5])
    assert of(circuit).epr_depth == 2


def test_a_gate_teleportation_adds_up():
    circuit = with_pairs([1, 4])
    bit = ClassicalRegister(1, "dqc_bit0")
    circuit.add_register(bit)
    circuit.cx(0, 1)
    circuit.measure(1, bit[0])
    with circuit.if_test((bit, 1)):
        circuit.x(4)
    circuit.reset(1)
    circuit.delay(500, 1, unit="ms")
    found = of(circuit, calibrated(reset_error=0.25))
    assert found.duration == pytest.approx(0.01 + 5 + 10 + 20 + 0.5)
    assert found.fidelity == pytest.approx(0.9 * 0.95 * 0.9 * (1 - 0.03 / 2) * 0.75)
    assert found.notes == {}

    unrated = of(circuit, calibrated(reset_error=None))
    assert unrated.fidelity == pytest.approx(found.fidelity / 0.75)
    assert "resets are left out" in str(unrated)


def test_a_loop_counts_every_iteration_and_a_branch_its_worst_case():
    circuit = with_pairs()
    with circuit.for_loop(range(3)):
        with circuit.if_test((0, 1)) as otherwise:
            circuit.append(EPRGate(), [1, 4])
        with otherwise:
            circuit.append(EPRGate(), [1, 4])
            circuit.append(EPRGate(), [1, 4])
    found = of(circuit)
    assert (found.epr_depth, found.link_duration) == (6, pytest.approx(0.06))
    assert found.link_fidelity == pytest.approx(0.9**6)


def test_a_while_loop_with_pairs_has_no_duration_or_fidelity():
    circuit = with_pairs()
    with circuit.while_loop((0, 1)):
        circuit.append(EPRGate(), [1, 4])
    found = of(circuit, calibrated())
    assert [found.duration, found.link_duration, found.fidelity, found.link_fidelity] == [None] * 4
    assert "Duration: unknown (a while loop" in str(found)


def test_a_missing_figure_is_named_and_not_invented():
    circuit = with_pairs([1, 4])
    circuit.h(3)
    assert str(of(circuit)).splitlines()[2:] == [
        "Duration: 10 ms from the links alone (QPU 1 has no calibration)",
        "Fidelity: 0.9 from the links alone (QPU 1 has no calibration)",
    ]
    assert str(of(circuit, Network.line(2, 1))).splitlines()[2:] == [
        "Duration: unknown (link 0-1 has no rate)",
        "Fidelity: unknown (link 0-1 has no fidelity)",
    ]
    partly = of(circuit, calibrated())
    assert (partly.duration, partly.fidelity) == (None, None)
    assert partly.notes["fidelity"] == "QPU 1 has no error for h on its qubits [0]"
