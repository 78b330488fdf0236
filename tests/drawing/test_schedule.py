"""The Gantt chart, read back from its bars."""

import json
from dataclasses import replace

import pytest
from matplotlib import pyplot
from qiskit import QuantumCircuit

from qiskit_dqc import QPU, DistributionError, EPRGate, Link, Network, distribute
from qiskit_dqc._cli import main


def chart(circuit, calibration=(), **figures):
    """Qubits 0 and 3 are for data. The link to the third QPU is not used."""
    qpus = [QPU(1, 2, calibration=calibration)] * 3
    network = Network(qpus, [Link(0, 1, **figures), Link(1, 2)])
    result = distribute(QuantumCircuit(1), network, method="static")
    return replace(result, circuit=circuit).draw(kind="schedule").axes[0]


def lanes(axes, kind):
    found = [part.get_paths() for part in axes.collections if part.get_gid() == kind]
    return [[tuple(bar.get_extents().intervalx.round(6)) for bar in lane] for lane in found]


def two_pairs():
    circuit = QuantumCircuit(9, 1)
    circuit.append(EPRGate(), [1, 4])
    circuit.append(EPRGate(), [2, 5])
    circuit.cx(1, 2)
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.x(4)
    return circuit


def test_the_rows_show_pairs_their_waits_local_work_and_messages():
    calibration = [("cx", [1, 2], 0, 1e-3), ("measure", [1], 0, 2e-3), ("x", [1], 0, 1e-3)]
    axes = chart(two_pairs(), calibration, rate=100, latency=5e-3)
    labels = [label.get_text() for label in axes.get_yticklabels()]
    assert labels == ["QPU 0", "link 0-1", "QPU 1", "QPU 2"]
    assert axes.get_xlabel() == "Time (ms)"
    assert lanes(axes, "pair being made") == [[(0, 10), (10, 20)]]
    assert lanes(axes, "pair waiting") == [[(10, 20)]]
    assert lanes(axes, "local work") == [[(20, 23)], [(28, 29)], []]
    assert lanes(axes, "message on its way") == [[(23, 28)]]


def test_each_channel_has_a_lane():
    axes = chart(two_pairs(), rate=0.5, channels=2)
    assert axes.get_xlabel() == "Time (s), from the links alone"
    assert lanes(axes, "pair being made") == [[(0, 2)], [(0, 2)]]
    assert lanes(axes, "pair waiting") == []


def test_links_without_a_rate_go_by_rounds_and_loops_are_written_out():
    circuit = QuantumCircuit(9, 1)
    circuit.for_loop(range(2), None, two_pairs(), circuit.qubits, circuit.clbits)
    with circuit.for_loop(range(10**9)):
        circuit.x(0)
    axes = chart(circuit, latency=7)
    assert axes.get_xlabel().startswith("Rounds")
    assert lanes(axes, "pair being made") == [[(0, 1), (1, 2), (2, 3), (3, 4)]]


def test_an_empty_circuit_on_the_users_axes_and_a_wrong_kind():
    result = distribute(QuantumCircuit(1), Network.line(2, 1), method="static")
    figure, axes = pyplot.subplots()
    assert result.draw("schedule", ax=axes) is figure
    for kind in ("gantt", axes):
        with pytest.raises(DistributionError, match=r"kind must be one of .*'schedule'"):
            result.draw(kind)


def test_the_command_saves_it(tmp_path, capsys):
    source, picture = tmp_path / "in.qasm", tmp_path / "out.svg"
    source.write_text("OPENQASM 2.0; qreg q[2]; CX q[0], q[1];")
    arguments = ["compile", str(source), "--qpus", "2", "--data-qubits", "1", "--method", "static"]
    assert main([*arguments, "--plot-kind", "schedule"]) == 2
    assert "add --plot" in capsys.readouterr().err
    assert main([*arguments, "--plot-kind", "schedule", "--plot", str(picture), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["files"][0]["format"] == "svg"
    assert "pair being made" in picture.read_text()
