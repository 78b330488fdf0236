"""What the writer of OpenQASM 3 writes, and who can read it."""

import re
from pathlib import Path

import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr

from qiskit_dqc import DistributionError, Network, distribute, verify
from qiskit_dqc._files import Format, encode_distributed, read_distributed, read_input, write
from qiskit_dqc._files.read import parse
from tests.support.qasm3 import Run, read, written

SAVED = Path(__file__).parent / "saved" / "real_division.qasm3"


def without_record(text):
    return re.sub(r"// qiskit-dqc:.*", "", text)


@pytest.mark.parametrize(
    "angle",
    [
        lambda i, j: i / 2,
        lambda i, j: 1 / i,
        lambda i, j: i / j,
        lambda i, j: (i + 1) / (3 * j) - i / 7,
        lambda i, j: i**-2,
        lambda i, j: (-i) ** 3 / 2**j,
        lambda i, j: 1e20 * i,
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_loop_variable_is_a_real_number_to_every_reader(angle):
    circuit = QuantumCircuit(4)
    with circuit.for_loop(range(5, 0, -2)) as i, circuit.for_loop([3, -2]) as j:
        circuit.rz(angle(i, j), 0)
    wanted = pytest.approx([angle(i, j) for i in (5, 3, 1) for j in (3, -2)])
    text = written(circuit)
    assert not re.search(r"[^.\d]\d{19,}[^.\d]", text)
    assert Run(read(text, header="")).angles == wanted
    assert Run(read(without_record(text), header="")).angles == wanted
    if "**" not in text:
        assert Run(qasm3.loads(text)).angles == wanted


def test_an_output_of_the_first_release_divides_as_it_was_meant_to():
    original = QuantumCircuit(2)
    original.h(0)
    for index in range(1, 4):
        original.crx(index / 2, 0, 1)
        original.ry(1 / index, 0)
    saved = read_distributed(SAVED)
    assert verify(original, saved.circuit, saved.network)
    gates = Run(read_input(SAVED).circuit).gates
    assert [gate[-1] for gate in gates if gate[0] == "crx"] == [0.5, 1, 1.5]


PROGRAM = """
def check(qubit[2] data, qubit ancilla) -> bit {
    reset ancilla;
    for int i in [1:-1:0] cx data[i], ancilla;
    return measure ancilla;
}
qubit[4] q;
bit[2] c = "01";
uint[2] total = 0;
ry(0.7) q[0:2];
c[0] = check(q[{0, 2}], q[3]);
total += c[0];
c[1] = check(q[1:2], q[3]);
if (c[0] ^ c[1]) cry(0.3) q[0], q[3];
switch (c) { case 1, 2 { cz q[0], q[2]; } default { h q[1]; } }
if (total != 0) cx q[1], q[2];
"""


def test_a_program_is_distributed_written_and_verified():
    circuit, network = read(PROGRAM), Network.all_to_all(2, 3, 1)
    result = distribute(circuit, network, optimization_level=0)
    content, _ = encode_distributed(result.circuit, network, [Format.QASM3])
    saved = parse(content, "saved", Path(), distributed=True).circuit
    assert verify(circuit, saved, network)
    other = read(PROGRAM.replace("c[0] ^ c[1]", "c[0] | c[1]"))
    assert verify(other, saved, network).verdict == "different"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("c[0] ^ c[1]", "c[0] | c[1]"),
        ("c[0] ^ c[1]", "c[0] ^ c[0]"),
        ("case 1, 2", "case 1, 3"),
        ("uint[2] total", "uint[3] total"),
        ("total = 0", "total = 1"),
        ("total != 0", "c != 0"),
    ],
)
def test_reading_back_catches_a_changed_expression(old, new, monkeypatch):
    circuit = read(PROGRAM)
    text = written(circuit)
    assert old in text
    monkeypatch.setattr(write, "_content", lambda *_: text.replace(old, new).encode())
    with pytest.raises(DistributionError, match="reading it back alters"):
        written(circuit)


@pytest.mark.parametrize(
    ("text", "qiskit_reads"),
    [
        ("input float t; ry(t * t / 3 - 1) q[0];", True),
        ("if (c == 2) x q[0]; else while (!c[1]) { c[1] = measure q[0]; break; }", True),
        ("for int i in {1, 4} box[5ns] { rx(i / 2.0) q[0]; delay[2dt] q[1]; }", True),
        ("let d = c[1:-1:0]; if (d == 1) x q[0];", True),
        ("input float t; ry(sin(t)) q[0];", False),
        ("input float t; ry(t ** 2) q[0];", False),
        ("if (c != 2) x q[0];", False),
        ("if (c[0] ^ c[1]) x q[0];", False),
        ("while (true) { x q[0]; break; }", False),
        ("switch (c) { case 1 { x q[0]; } }", False),
        ("c[0] = 1;", False),
        ("bool b;", False),
        ("input uint[2] n;", False),
        ("stretch s; delay[s] q[0];", False),
    ],
)
def test_which_outputs_qiskit_reads(text, qiskit_reads):
    circuit = read("qubit[4] q; bit[2] c;" + text)
    if qiskit_reads:
        assert qasm3.loads(written(circuit)).count_ops() == circuit.count_ops()
    else:
        with pytest.raises(qasm3.QASM3ImporterError):
            qasm3.loads(written(circuit))


def test_a_function_that_the_language_lacks_is_left_to_qpy():
    circuit = QuantumCircuit(4)
    circuit.rz(abs(Parameter("a")), 0)
    with pytest.raises(DistributionError, match=r"the function abs.* use --format qpy"):
        written(circuit)


def test_picoseconds_are_written_as_nanoseconds():
    circuit = QuantumCircuit(4)
    circuit.delay(250, 0, "ps")
    assert "delay[0.25ns] q[0];" in written(circuit)


def test_a_condition_that_says_no_more_than_equality_fits_openqasm_2():
    circuit = QuantumCircuit(4, 1)
    with circuit.if_test(expr.not_equal(circuit.cregs[0], 0)):
        circuit.x(0)
    network = Network.all_to_all(2, 3, 1)
    output = distribute(circuit, network, optimization_level=0).circuit
    assert b"if (c == 1) x" in encode_distributed(output, network, [Format.QASM2])[0]
