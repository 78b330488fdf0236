"""Names with dollar signs, TeX's other characters or line breaks are shown as text."""

import pytest
from matplotlib.text import Text
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate, Instruction, Parameter
from qiskit.circuit.classical import expr

from qiskit_dqc import QPU, Network, distribute
from qiskit_dqc._cli import main

# Valid mathematics, invalid mathematics, and a line break.
NAMES = {"a$b$": "a$b$", "x_$1_$#{": "x_$1_$#{", "lab\n4": r"lab\n4"}


def rendered_texts(figure):
    figure.draw_without_rendering()
    return figure.findobj(Text)


def plain_texts(figure):
    return [text.get_text() for text in rendered_texts(figure) if not text.get_parse_math()]


def result_with(qpu_name):
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    return distribute(circuit, Network([QPU(1, name=qpu_name), QPU(1)]), optimization_level=0)


@pytest.mark.parametrize("bundled", [True, False])
def test_registers_gates_and_qpus_in_the_diagram(bundled):
    cregs = [ClassicalRegister(2, name) for name in NAMES]
    circuit = QuantumCircuit(QuantumRegister(2, "q$\n$"), *cregs)
    circuit.append(Gate("g$h$", 1, []), [0])
    for register in cregs:
        circuit.measure(0, register[0])
        with circuit.if_test((register[0], True) if bundled else expr.equal(register, 1)):
            circuit.x(0)
    if not bundled:
        circuit.append(Instruction("probe", 1, 1, []), [0], [0])
    network = Network([QPU(2, name="$p$\nq"), QPU(1)])
    shown = plain_texts(distribute(circuit, network).draw(kind="circuit"))
    assert {name if bundled else f"{name}[1]" for name in NAMES.values()} <= set(shown)
    assert {"g$h$", r"$p$\nq", r"0: data, starts with q$\n$[0]"} <= set(shown)


def test_labels_and_parameters_stay_mathematics_where_they_can():
    circuit = QuantumCircuit(1)
    for name in r"$\theta$", "$x_$":
        circuit.rx(Parameter(name), 0)
        circuit.barrier(0, label=name)
    figure = distribute(circuit, Network.line(2, data_qubits=1)).draw(kind="circuit")
    shown = [(text.get_text(), text.get_parse_math()) for text in rendered_texts(figure)]
    assert shown.count((r"$\theta$", True)) == shown.count(("$x_$", False)) == 2


def test_a_qpu_in_the_other_pictures():
    result = result_with("$_$\n4")
    figures = [result.draw(kind=kind) for kind in ("timeline", "schedule")]
    for figure in [*figures, result.network.draw(result)]:
        shown = [text.get_text() for text in rendered_texts(figure) if "_" in text.get_text()]
        assert shown and all(r"\$_\$\n4" in text for text in shown)


@pytest.mark.parametrize("separator", ["\n", "\r", "\u2028", "\x1b"])
def test_a_qpu_adds_no_line_to_the_summary(separator):
    summary = str(result_with(f"lab{separator}4"))
    assert summary.replace(repr(separator)[1:-1], " ") == str(result_with("lab 4"))


def test_a_file_adds_no_line_to_the_output_of_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.qasm").write_text("OPENQASM 2.0; qreg q[2];")
    Network.line(2, data_qubits=2).save("a\nb.json")
    assert main(["compare", "in.qasm", "--network", "a\nb.json"]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith(r"a\nb.json ")
    assert main(["compile", "in.qasm", "--qpus", "2", "-o", "a\nb.qasm"]) == 0
    assert capsys.readouterr().out.splitlines()[-1].startswith(r"Wrote a\nb.qasm")
