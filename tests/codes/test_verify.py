"""`verify` on outputs that were damaged. Stim's flows and error models give the right verdict."""

import pytest
import stim
from qiskit import QuantumCircuit

from qiskit_dqc import DistributionError, Network, distribute, verify
from qiskit_dqc._circuits.annotations import NOTES_KEY
from tests.codes.damage import damaged, has_same_flows, joined, lines_of, new_symptoms, random_flows
from tests.support.codes import memory, network_for
from tests.support.sizes import EXAMPLES

APART = Network.all_to_all(2, data_qubits=1)


def compiled(circuit, qpus=2, **options):
    network = network_for(circuit, qpus, "line")
    return network, distribute(circuit, network, **options).to_stim()


def edited(output, old, new, start=0):
    """With the first line from `start` on that begins with `old` replaced."""
    lines = lines_of(output)
    at = next(at for at in range(start, len(lines)) if lines[at].startswith(old))
    lines[at] = new(lines[at]) if callable(new) else new
    return joined(lines)


def loop_start(output):
    return next(at for at, line in enumerate(lines_of(output)) if line.startswith("REPEAT"))


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_the_verdict_on_a_damaged_circuit_is_that_of_its_flows(seed):
    circuit = random_flows(seed)
    network, output = compiled(circuit, 2 + seed % 2)
    assert verify(circuit, output, network).proved
    for attempt in range(4):
        broken = damaged(output, 4 * seed + attempt)
        report = verify(circuit, broken, network)
        if report or not any(word in report.reason for word in ("|0>", "spans", "epr")):
            assert report.verdict == ("different", "equivalent")[has_same_flows(circuit, broken)]


def test_the_new_faults_of_a_damaged_code_are_those_of_its_error_model():
    circuit, seen = memory(noise={}), set()
    network, output = compiled(circuit)
    for seed in range(150):
        broken = damaged(output, seed)
        if report := verify(circuit, broken, network, preserve_distance=False):
            has_new = bool(new_symptoms(circuit, broken))
            assert bool(report.new_faults) == has_new
            assert bool(verify(circuit, broken, network)) != has_new
            seen.add(has_new)
        else:
            seen.add(report.verdict)
    assert seen == {True, False, "different"}


def test_a_hook_error_is_described():
    circuit = stim.Circuit(
        "R 0 1 2 3\nRX 4\nCX 4 0 4 1 4 2 4 3\nMX 4\nM 0 1 2 3\n"
        "DETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\nDETECTOR rec[-3] rec[-4]"
    )
    network = Network.all_to_all(1, 5)
    output = distribute(circuit, network, initial_layout=range(5)).to_stim()
    hooked = stim.Circuit(str(output).replace("4 1 4 2", "4 2 4 1"))
    report = verify(circuit, hooked, network)
    assert (report.verdict, report.proved) == ("different", False)
    assert "may have a lower distance" in report.reason
    assert any(fault.endswith("flips D0, D1, D2.") for fault in report.new_faults)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("DETECTOR", "", "detectors, the original 24"),
        ("DETECTOR", lambda line: f"{line}\n{line}", "detectors, the original 24"),
        ("DETECTOR", lambda line: f"{line} rec[-3]", "includes other results"),
        ("DETECTOR", lambda line: line.replace("(", "(9"), "other coordinates"),
        ("SHIFT_COORDS", "", "other coordinates"),
        ("OBSERVABLE", "", "Observable L0 was lost"),
        ("OBSERVABLE", lambda line: f"{line}\nOBSERVABLE_INCLUDE(1)", "Observable L1 was added"),
        ("OBSERVABLE", lambda line: line.rsplit(" ", 1)[0], "L0 includes other results"),
        ("CX rec", "", "parity of"),
        ("REPEAT", "REPEAT 3 {", "detectors, the original 24"),
    ],
)
def test_changed_detectors_observables_and_corrections_are_found(old, new, reason):
    circuit = memory()
    network, output = compiled(circuit)
    report = verify(circuit, edited(output, old, new, loop_start(output)), network)
    assert report.verdict == "different"
    assert reason in report.reason


def test_a_million_rounds_are_proved_and_a_fault_in_them_is_found():
    circuit = memory(3, 1_000_000)
    network, output = compiled(circuit)
    report = verify(circuit, output, network)
    assert report.proved
    assert "each loop proved by its body" in str(report)
    broken = edited(output, "CX rec", "", loop_start(output))
    assert verify(circuit, broken, network).verdict == "different"


def test_a_long_loop_that_differs_only_in_its_state_is_not_called_equivalent():
    circuit = stim.Circuit("REPEAT 1000000001 {\nCX 0 1\n}")
    output = distribute(circuit, APART, initial_layout=[0, 3]).to_stim()
    broken = edited(output, "}", "S 0\n}")
    assert verify(circuit, broken, APART).verdict == "undecided"


def test_a_simulation_can_take_the_place_of_the_proof():
    circuit = memory(3, 3, "repetition_code:memory")
    network, output = compiled(circuit)
    report = verify(circuit, output, network, method="simulation")
    assert (report.verdict, report.method) == ("equivalent", "stabilizer")
    assert report.checked[-1].startswith("faults: none new")


@pytest.mark.parametrize(
    ("text", "old", "new", "reason"),
    [
        ("CX sweep[0] 0\nCX 0 1", "CX sweep", lambda line: line.replace("[0]", "[1]"), "sweep bit"),
        ("CX 0 1\nOBSERVABLE_INCLUDE(0) X0", "OBS", lambda line: line.replace("X", "Z"), "L0"),
        ("MPAD 1\nCX 0 1", "MPAD", "MPAD 0", "values of MPAD"),
        ("CX 0 1", "H[epr]", lambda line: f"X {line.split()[1]}\n{line}", "|0>"),
        ("H 0\nM 0\nCX 0 1", "H ", "", "parity of"),
    ],
)
def test_what_only_stim_has_is_compared_too(text, old, new, reason):
    circuit = stim.Circuit(text)
    output = distribute(circuit, APART).to_stim()
    assert verify(circuit, output, APART).proved
    report = verify(circuit, edited(output, old, new), APART)
    assert report.verdict == "different"
    assert reason in report.reason


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("I[qiskit-dqc", "", "lacks the last line"),
        ("I[qiskit-dqc", lambda line: line.replace("version=1", "version=3"), "upgrade"),
        ("I[qiskit-dqc", lambda line: line.replace("start", "begin"), "is damaged"),
        ("I[qiskit-dqc", lambda line: f"M 0\n{line}", "no longer fits"),
        ("I[qiskit-dqc", lambda line: f"H 99\n{line}", "more qubits than"),
    ],
)
def test_an_output_whose_last_line_does_not_fit_is_refused(old, new, message):
    circuit = stim.Circuit("CX 0 1\nM 0")
    with pytest.raises(DistributionError, match=message):
        verify(circuit, edited(distribute(circuit, APART).to_stim(), old, new), APART)


def test_an_output_that_lost_its_detectors_is_different():
    circuit = memory()
    network = network_for(circuit)
    output = distribute(circuit, network).circuit
    del output.metadata[NOTES_KEY]
    assert "has 0 detectors" in verify(circuit, output, network).reason


def test_the_faults_of_other_gates_than_cliffords_are_said_to_be_unchecked():
    circuit = QuantumCircuit(2)
    circuit.cp(0.3, 0, 1)
    report = verify(circuit, distribute(circuit, APART, preserve_distance=True).circuit, APART)
    assert report.proved
    assert report.checked[-1].startswith("faults: not checked, as the cp")


def test_a_memory_limit_gives_no_verdict():
    circuit = memory(5, 5)
    network, output = compiled(circuit)
    assert verify(circuit, output, network, memory_limit_mb=0.05).verdict == "undecided"
