import json
from pathlib import Path

import pytest
from qiskit import QuantumCircuit, qasm3, qpy, transpile
from qiskit.circuit import ClassicalRegister, Parameter, QuantumRegister
from qiskit.transpiler import CouplingMap

from qiskit_dqc._cli import main
from qiskit_dqc._cli.idle import QubitSelection

USED = [100, 101, 103, 140]
LEFT_OUT = "left out. The logical qubits, numbered from 0, are the file's qubits 100-101, 103, 140."
GATES = "h {0}; cx {0}, {1}; cx {1}, {2}; t {2}; cx {2}, {3};"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """A chain of four qubits, on its own and in each form that a chip gives it."""
    monkeypatch.chdir(tmp_path)
    two = 'OPENQASM 2.0; include "qelib1.inc";'
    Path("small.qasm").write_text(two + "qreg q[4];" + GATES.format(*(f"q[{q}]" for q in range(4))))
    Path("register.qasm").write_text(
        two + "qreg q[156]; barrier q;" + GATES.format(*(f"q[{q}]" for q in USED))
    )
    Path("physical.qasm").write_text(
        'OPENQASM 3.0; include "stdgates.inc"; delay[8dt] $155;'
        + GATES.format(*(f"${q}" for q in USED))
    )
    chip = CouplingMap([(100, 101), (101, 103), (103, 140), *((0, q) for q in range(1, 156))])
    small = QuantumCircuit.from_qasm_file("small.qasm")
    with open("layout.qpy", "wb") as stream:
        qpy.dump(
            transpile(small, coupling_map=chip, initial_layout=USED, seed_transpiler=1), stream
        )


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        assert main(line.split()) == status, capsys.readouterr()
        return capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("name", "output"),
    [("register.qasm", "out.qasm"), ("physical.qasm", "out.qasm"), ("layout.qpy", "out.qpy")],
)
def test_without_its_idle_qubits_a_circuit_is_spread_and_verified(name, output, run):
    line = f"compile {name} --qpus 2 --json"
    kept = json.loads(run(line).out)
    assert (kept["epr_pairs"], kept["idle_qubits"]) == (0, 152)
    assert kept["file_qubits"] == list(range(156))
    dropped = json.loads(run(f"{line} --drop-idle-qubits --verify -o {output}").out)
    assert (dropped["epr_pairs"], dropped["idle_qubits"], dropped["file_qubits"]) == (1, 152, USED)
    assert run(f"verify {name} {output}").out.endswith(f"{LEFT_OUT}\n")
    assert json.loads(run(f"verify {name} {output} --json").out)["file_qubits"] == USED
    run(f"verify small.qasm {output}")


def test_verify_still_compares_the_active_qubits(run):
    run("compile register.qasm --qpus 2 --drop-idle-qubits -o out.qasm")
    text = Path("register.qasm").read_text()
    for change in ("z q[140];", "x q[7];"):
        Path("other.qasm").write_text(text + change)
        assert run("verify other.qasm out.qasm", 1).out.startswith("different")


def test_an_output_with_its_idle_qubits_still_verifies(run):
    Path("few.qasm").write_text(Path("small.qasm").read_text() + "qreg spare[2];")
    run("compile few.qasm --qpus 2 -o out.qasm")
    assert "Idle" not in run("verify few.qasm out.qasm").out


@pytest.mark.parametrize("command", ["compile", "compare --methods beam --seed 0"])
def test_summaries_and_refusals_count_the_idle_qubits(command, run):
    line = f"{command} physical.qasm --qpus 2"
    advice = "Idle qubits: 152 of 156. Add --drop-idle-qubits to leave them out."
    assert advice in run(line).out
    assert advice in run(f"{line} --data-qubits 3", 2).err
    assert LEFT_OUT in run(f"{line} --data-qubits 3 --drop-idle-qubits").out
    assert LEFT_OUT in run(f"{line} --data-qubits 1 --drop-idle-qubits", 2).err
    assert json.loads(run(f"{line} --json").out)["idle_qubits"] == 152
    assert "Idle" not in run(f"{command} small.qasm --qpus 2 --drop-idle-qubits").out


def test_the_initial_layout_lists_the_active_qubits_in_order(run):
    line = "compile physical.qasm --qpus 2 --drop-idle-qubits --json --initial-layout "
    assert json.loads(run(line + "6,0,5,1").out)["initial_layout"] == [6, 0, 5, 1]
    assert LEFT_OUT in run(line + "0,1,2", 2).err


def test_a_circuit_with_no_active_qubit(run):
    Path("none.qasm").write_text("OPENQASM 2.0; qreg q[3]; barrier q;")
    printed = run("compile none.qasm --qpus 2 --drop-idle-qubits --verify -o out.qasm").out
    assert "Idle qubits: 3 of 3, left out." in printed
    run("verify none.qasm out.qasm")


def test_a_gate_that_is_named_delay_keeps_its_qubit(run):
    text = Path("register.qasm").read_text()
    Path("named.qasm").write_text(text + "gate delay a { x a; } delay q[7];")
    Path("plain.qasm").write_text(text + "x q[7];")
    printed = run("compile named.qasm --qpus 2 --drop-idle-qubits --json -o out.qasm").out
    assert json.loads(printed)["file_qubits"] == [7, *USED]
    run("verify plain.qasm out.qasm")


def dynamic_circuit(width, used):
    """Barriers, delays and jumps span all qubits, and gates only the `used` ones."""
    bits = ClassicalRegister(2, "q")
    circuit = QuantumCircuit(QuantumRegister(width, "q_1"), bits, global_phase=0.3)
    flag = circuit.add_var("flag", True)
    circuit.rx(Parameter("theta"), used[0])
    circuit.delay(5)
    circuit.measure(used[0], 0)
    with circuit.for_loop(range(3), Parameter("index")) as index:
        circuit.barrier()
        with circuit.if_test(flag) as otherwise:
            circuit.crx(index, used[2], used[0])
        with otherwise:
            circuit.barrier()
            circuit.break_loop()
    with circuit.box():
        circuit.barrier()
        circuit.reset(used[1])
    return circuit


def test_blocks_lose_their_idle_qubits_and_nothing_else():
    selection = QubitSelection(dynamic_circuit(7, [1, 4, 5]), drop_idle=True)
    assert selection.as_json() == {"idle_qubits": 4, "file_qubits": [1, 4, 5]}
    assert qasm3.dumps(selection.circuit) == qasm3.dumps(dynamic_circuit(3, [0, 1, 2]))
    assert selection.circuit.global_phase == 0.3
