import io
import sys

import pytest
from matplotlib import pyplot
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate, Parameter, Qubit

from qiskit_dqc import QPU, DistributionError, Network, distribute

SMALLEST = Network.all_to_all(2, 1, 1)


def parts(figure, gid):
    return figure.findobj(lambda artist: artist.get_gid() == gid)


def texts(figure, gid):
    return [text.get_text() for text in parts(figure, gid)]


def wires_between(figure, low, high):
    """The qubits whose names stand between two heights."""
    inside = (t for t in parts(figure, "wire") if low - 0.01 < t.get_position()[1] < high + 0.01)
    return [int(text.get_text().split(":")[0]) for text in inside]


def banded(figure):
    spans = (band.get_bbox().intervaly for band in parts(figure, "band"))
    return [wires_between(figure, *span) for span in spans]


def remote_cx(*bits, layers=1):
    circuit = QuantumCircuit(*bits or [2])
    for _ in range(layers):
        circuit.cx(0, 1)
        circuit.rx(0.3, 0)
        circuit.ry(0.3, 1)
    return circuit


def test_wires_are_named_and_a_pair_joins_its_two_qubits():
    circuit = remote_cx(QuantumRegister(1, "my_a"), [Qubit()])
    circuit.append(Gate("mine", 1, [], label="epr"), [0])
    figure = distribute(circuit, SMALLEST, initial_layout=[2, 0]).draw("circuit")
    assert texts(figure, "qpu") == ["QPU 0", "QPU 1"]
    assert texts(figure, "wire") == [
        "0: data, starts with qubit 1",
        "1: communication",
        "2: data, starts with my_a[0]",
        "3: communication",
    ]
    (pair,) = parts(figure, "epr")
    assert wires_between(figure, min(pair.get_ydata()), max(pair.get_ydata())) == [1, 2, 3]


def test_each_fold_has_its_bands():
    result = distribute(remote_cx(layers=4), Network([QPU(1, 2), QPU(1, 1)]), method="static")
    figure = result.draw("circuit")
    bands = banded(figure)
    assert len(bands) > 2
    assert bands == [[0, 1, 2], [3, 4]] * (len(bands) // 2)
    assert len(parts(figure, "epr")) == result.epr_pairs
    assert parts(figure, "band")[-1].get_y() > figure.axes[0].get_ylim()[0]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_control_flow_parameters_and_odd_names_render_and_the_circuit_is_kept():
    circuit = QuantumCircuit(QuantumRegister(2, "a"), ClassicalRegister(1, "q"), global_phase=0.5)
    with circuit.for_loop(range(2)):
        circuit.rzz(Parameter("t"), 0, 1)
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.break_loop()
    names = [r"$\frac$", "a_b^"]
    result = distribute(circuit, Network([QPU(1, 1, name=name) for name in names]))
    before = result.circuit.copy()
    figure = result.draw("circuit")
    figure.savefig(io.BytesIO(), dpi=30)
    assert texts(figure, "qpu")[:2] == names
    assert len(parts(figure, "epr")) == result.epr_pairs > 0
    assert result.circuit == before and result.circuit.layout is not None


def test_it_draws_only_on_the_given_axes():
    circuit = remote_cx()
    circuit.global_phase = 1
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(8, 3))
    own = left.text(0, 0, "mine", fontsize=20, ha="right")
    assert distribute(circuit, SMALLEST).draw("circuit", ax=left) is figure
    assert pyplot.get_fignums() == [figure.number]
    assert list(figure.get_size_inches()) == [8, 3] and own.get_fontsize() == 20
    assert not right.texts
    assert any(text.get_text().startswith("Global phase") for text in left.texts)


def test_a_wide_network_is_drawn_without_its_idle_qubits():
    circuit = remote_cx()
    circuit.measure_all()
    result = distribute(circuit, Network.all_to_all(2, 200, 1), initial_layout=[5, 201])
    figure = result.draw("circuit")
    assert banded(figure) == [[5, 200], [201, 401]]
    assert any("398 idle qubits" in text.get_text() for text in figure.axes[0].texts)


@pytest.mark.parametrize(("qubits", "network"), [(0, [QPU(1, 0)]), (1, [QPU(30)])])
def test_a_circuit_without_gates(qubits, network):
    result = distribute(QuantumCircuit(qubits), Network(network))
    assert banded(result.draw("circuit")) == [list(range(network[0].num_qubits))]


@pytest.mark.parametrize(
    ("qubits", "layers", "message"), [(1, 1001, "more than 1,000 instr"), (200, 1, "400 wires")]
)
def test_a_large_circuit_is_refused_before_a_figure_opens(qubits, layers, message):
    circuit = QuantumCircuit(QuantumRegister(qubits), *map(ClassicalRegister, [1] * qubits))
    for _ in range(layers):
        circuit.measure(range(qubits), range(qubits))
    result = distribute(circuit, Network([QPU(qubits)]))
    with pytest.raises(DistributionError, match=f'{message}.*kind="timeline"'):
        result.draw("circuit")
    assert not pyplot.get_fignums()


def test_a_missing_pylatexenc_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylatexenc", None)
    with pytest.raises(DistributionError, match=r"needs pylatexenc.*\[plot\]"):
        distribute(remote_cx(), SMALLEST).draw("circuit")
