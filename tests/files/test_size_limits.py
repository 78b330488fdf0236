"""A short file that stands for too many gates is refused before they are built."""

import io
import sys
import uuid

import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.circuit import Gate
from qiskit.circuit.library import HGate

from qiskit_dqc import DistributionError, Network, distribute, read_circuit
from tests.support.processes import run_python
from tests.support.qasm3 import HEADER, read

ARGUMENTS = ", ".join(f"a{index}" for index in range(11))
QUBITS = ", ".join(f"q[{index}]" for index in range(11))
WIDE = f"qubit[11] q; gate wide {ARGUMENTS} {{ h a0; cx a0, a10; }}"
DOUBLED = "gate g0 a { h a; }" + "".join(
    f"gate g{n + 1} a {{ g{n} a; g{n} a; }}" for n in range(23)
)
HUGE = {
    "power": WIDE + f"pow(15000000) @ wide {QUBITS};",
    "power of a power": WIDE + f"pow(50000) @ pow(5000000) @ wide {QUBITS};",
    "several powers": WIDE + f"pow(3000000) @ wide {QUBITS};" * 4,
    "nested powers": WIDE
    + f"gate outer {ARGUMENTS} {{ pow(100) @ wide {ARGUMENTS}; }} pow(1000000) @ outer {QUBITS};",
    "unbound": "input float t; gate g(x) a { rx(x) a; h a; } qubit q; pow(15000000) @ g(t) q;",
    "long matrix": DOUBLED + "qubit q; pow(3) @ g23 q;",
    "inverse first": DOUBLED + "const int n = 2; qubit[n] q; inv @ g23 q[0]; g23 q;",
    "loops in a row": "qubit[2] q;" + "for int i in [1:15000000] { h q[i % 2]; }" * 2,
    "loops in a loop": "qubit[2] q; const int n = 4000; for int i in [1:n] {"
    + "for int j in [1:n] { cx q[i % 2], q[(i + 1) % 2]; h q[j % 2]; }" * 2
    + "}",
    "wide loop": "qubit[100] q; for int i in [1:150000] { h q; x q; z q[i % 2]; }",
    "computed register": "qubit[100 * 100] q;" + "barrier;" * 2001,
    "subroutines": "qubit[1000] q; def f0(qubit[1000] a) { h a; }"
    + "".join(f"def f{n + 1}(qubit[1000] a) {{ f{n}(a); f{n}(a); }}" for n in range(15))
    + "f15(q);",
}

UNDER_A_CAP = """
import os, pathlib, resource
from qiskit_dqc import DistributionError, read_circuit

resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
for path in pathlib.Path(os.environ["FOLDER"]).iterdir():
    try:
        read_circuit(path)
    except DistributionError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces this cap on memory.")
def test_each_huge_file_is_refused_under_a_cap_on_memory(tmp_path):
    for name, text in HUGE.items():
        (tmp_path / name).write_text(HEADER + text)
    lines = run_python(UNDER_A_CAP, FOLDER=str(tmp_path)).splitlines()
    assert len(lines) == len(HUGE)
    assert all(", line " in line and "over the limit of 20,000,000" in line for line in lines)


@pytest.mark.parametrize(
    "text",
    [
        "for int i in [1:100000] { for int j in [1:100000] { rx(i * j) q[0]; } }",
        "for int i in [1:100000] { h q[i]; if (i == 2) { break; } for int j in [0:9] { h q[j]; } }",
        "int n = 100000000; h q[0]; n = 2; for int i in [1:n] { h q[i]; }",
        "const int n = 100000000; for int n in [1:2] { for int i in [1:n] { h q[i]; } }",
        "for int i in [1:100000] { let q = q[0]; for int j in [1:100000] { h q; } }",
        "end; for int i in [1:100000000] { h q[i % 2]; }",
        "gate g a { h a; z a; z a; } pow(100000000) @ s q[0]; pow(1000) @ g q;",
    ],
)
def test_what_only_looks_huge_is_read(text):
    # The barriers count as enough gates to make the reader look ahead.
    assert read("qubit[10] q; qubit[1000] r;" + "barrier;" * 12 + text).size() < 40


def test_a_power_that_is_an_argument_is_refused_before_it_is_built():
    outer = f"gate outer(k) {ARGUMENTS} {{ pow(k) @ wide {ARGUMENTS}; }} outer(15000000) {QUBITS};"
    with pytest.raises(DistributionError, match="'wide' unrolls to 30,000,000 gates"):
        distribute(read(WIDE + outer), Network.line(2, data_qubits=6))


def test_a_power_that_rounding_spoils_says_so():
    with pytest.raises(DistributionError, match=r"pow\(1e\+15\) of this gate is lost in rounding"):
        read("gate g a { rx(1) a; h a; } qubit q; pow(1e15) @ g q;")


def test_a_shared_definition_in_qpy_is_read_once(tmp_path, monkeypatch):
    # With one name for all its uses, a gate is saved once, as older versions of Qiskit did.
    monkeypatch.setattr(uuid, "uuid4", lambda: uuid.UUID(int=0))
    gate = HGate()
    for level in range(30):
        circuit = QuantumCircuit(1)
        for _ in range(2):
            circuit.append(gate, [0], copy=False)
        gate = Gate(f"g{level}", 1, [])
        gate.definition = circuit
    qpy.dump(circuit, stream := io.BytesIO(), version=13)
    (tmp_path / "doubled.qpy").write_bytes(stream.getvalue())
    with pytest.raises(DistributionError, match="over the limit of 20,000,000"):
        distribute(read_circuit(tmp_path / "doubled.qpy"), Network.line(2, data_qubits=1))
