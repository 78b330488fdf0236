import io
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from qiskit import qpy
from qiskit.circuit.library import efficient_su2

from qiskit_dqc import QPU, Link, Network, VerificationReport, distribute
from qiskit_dqc._cli import compile as compile_command
from qiskit_dqc._cli import idle
from qiskit_dqc._files import read_distributed, read_input

EXAMPLES = Path(__file__).parents[2] / "examples"
SAMPLES = Path(__file__).parent / "samples"
HEADER = 'OPENQASM 2.0; include "qelib1.inc";'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file in (EXAMPLES / "adder.qasm", EXAMPLES / "network.json", SAMPLES / "original.qasm"):
        shutil.copy(file, tmp_path)


def test_the_summary_gives_the_pairs_the_places_and_the_verdict(run):
    printed = run("compile adder.qasm --qpus 2 --verify").out
    assert str(distribute(read_input("adder.qasm").circuit, Network.all_to_all(2, 6))) in printed
    assert "Verdict: equivalent" in printed


def test_json_gives_what_distribute_gives_for_the_same_options(run):
    layout = [14, 13, 12, 9, 8, 7, 6, 3, 2, 1]
    printed = run(
        "compile adder.qasm --network network.json --json --seed 3 --optimization-level 1 "
        f"--restore-layout --initial-layout {','.join(map(str, layout))} -o out.qpy --plot t.svg"
    )
    summary = json.loads(printed.out)
    result = distribute(
        read_input("adder.qasm").circuit,
        Network.load("network.json"),
        seed=3,
        optimization_level=1,
        restore_layout=True,
        initial_layout=layout,
    )
    assert summary["initial_layout"] == summary["final_layout"] == layout
    assert (summary["epr_pairs"], summary["cost"]) == (result.epr_pairs, result.cost)
    assert {(x["a"], x["b"]): x["pairs"] for x in summary["epr_per_link"]} == result.epr_per_link
    assert summary["estimates"]["link_fidelity"] == result.estimates.link_fidelity < 1
    assert summary["estimates"]["fidelity"] is None
    assert [file["format"] for file in summary["files"]] == ["svg", "qpy"]
    assert "<svg" in Path("t.svg").read_text()
    assert read_distributed("out.qpy").circuit.count_ops()["epr"] == result.epr_pairs


def test_the_two_savings_save_pairs_and_verify(run):
    Path("tiny.qasm").write_text(
        HEADER + "qreg q[2]; creg c[1]; h q; cp(0.001) q[0], q[1]; h q[1]; measure q[0] -> c[0];"
    )
    line = "compile tiny.qasm --qpus 2 --data-qubits 1 --verify --json "
    summaries = [json.loads(run(line + x).out) for x in ("", "--measure-early", "--max-error 0.01")]
    assert [summary["epr_pairs"] for summary in summaries] == [1, 0, 0]
    assert 0 < summaries[2]["approximation_error"] < 0.01


@pytest.mark.parametrize(
    ("output", "start"),
    [
        ("out.qasm", b"OPENQASM 2"),
        ("out.qasm3", b"OPENQASM 3"),
        ("out.QPY", b"QISKIT"),
        ("out.qasm --format qasm3", b"OPENQASM 3"),
    ],
)
def test_each_format_verifies_from_its_file(output, start, run):
    run(f"compile original.qasm --qpus 3 --data-qubits 2 --comm-qubits 1 -o {output}")
    name = output.split()[0]
    assert Path(name).read_bytes().startswith(start)
    assert run(f"verify original.qasm {name}").out.startswith("equivalent")


@pytest.mark.parametrize("name", ["version1.qasm2", "version1.qasm3", "version1.qpy"])
def test_version_1_outputs_still_open_and_verify(name, run):
    shutil.copy(SAMPLES / name, name)
    assert read_distributed(name).network == Network.all_to_all(2, 2, 1)
    assert json.loads(run(f"verify original.qasm {name} --json").out)["verdict"] == "equivalent"


@pytest.mark.parametrize("name", ["version2.qasm2", "version2.qasm3", "version2.qpy"])
def test_version_2_outputs_still_open_and_verify(name, run):
    shutil.copy(SAMPLES / name, name)
    link = Link(0, 1, rate=500, ports=[(3, 2)], channels=2, latency=1e-6)
    assert read_distributed(name).network == Network([QPU(2, t1=2.0, t2=0.5), QPU(2)], [link])
    assert json.loads(run(f"verify original.qasm {name} --json").out)["verdict"] == "equivalent"


@pytest.mark.parametrize("name", ["version3.qasm2", "version3.qasm3", "version3.qpy"])
def test_version_3_outputs_open_and_verify(name, run):
    shutil.copy(SAMPLES / name, name)
    qpu = QPU(2, 1, calibration=[("cx", None, 1e-3, 2e-7), ("measure", None, 1e-2, 1e-6)])
    assert read_distributed(name).network == Network([qpu, qpu])
    assert json.loads(run(f"verify original.qasm {name} --json").out)["verdict"] == "equivalent"
    Network([qpu, qpu]).save("uniform.json")
    run(f"compile original.qasm --network uniform.json -o new_{name}")
    assert re.search(rb'version\\?": 3, \\?"initial', Path(f"new_{name}").read_bytes())


@pytest.mark.parametrize("name", ["version4.qasm2", "version4.qasm3", "version4.qpy"])
def test_version_4_outputs_open_and_verify(name, run):
    shutil.copy(SAMPLES / name, name)
    shutil.copy(SAMPLES.parents[1] / "network" / "samples" / "version4.json", "switched.json")
    assert read_distributed(name).network == Network.load("switched.json")
    assert json.loads(run(f"verify original.qasm {name} --json").out)["verdict"] == "equivalent"
    run(f"compile original.qasm --network switched.json -o new_{name}")
    assert re.search(rb'version\\?": 4, \\?"initial', Path(f"new_{name}").read_bytes())


@pytest.mark.parametrize("kind", ["qasm2", "qasm3", "qpy", "stim"])
def test_version_5_outputs_are_checked_on_the_zero_input_unless_a_flag_says_otherwise(kind, run):
    name, original = f"version5.{kind}", "bell.stim" if kind == "stim" else "original.qasm"
    shutil.copy(SAMPLES / name, name)
    Path("bell.stim").write_text("H 0\nCX 0 1\nM 1")
    assert run(f"verify {original} {name}").out.startswith("equivalent on the input |0...0> only")
    report = json.loads(run(f"verify {original} {name} --no-zero-start --json", 1).out)
    assert (report["verdict"], report["zero_start"]) == ("different", False)
    line = f"compile {original} --qpus 2 --zero-start --verify --json -o new_{name}"
    summary = json.loads(run(line).out)
    assert summary["zero_start"] is summary["verification"]["zero_start"] is True
    assert re.search(rb'version\\?": 5, \\?"initial', Path(f"new_{name}").read_bytes())


def test_each_verdict_has_its_status(run):
    text = (SAMPLES / "version1.qasm2").read_text()
    Path("good.qasm").write_text(text)
    Path("bad.qasm").write_text(re.sub(r"if \(dqc.*\n", "", text, count=1))
    Path("fake.qasm").write_text(text.replace("{ h a; cx a, b; }", "{ cx a, b; }"))
    assert run("verify original.qasm good.qasm --time-limit 0", 3).out.startswith("undecided")
    assert run("verify original.qasm bad.qasm", 1).out.startswith("different")
    assert run("verify original.qasm fake.qasm", 1).out.startswith("different")


def test_a_pipe_from_compile_to_verify(run, monkeypatch):
    def feed(text):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))

    feed(Path("original.qasm").read_text())
    printed = run("compile - --qpus 2 -o -")
    assert "EPR pairs" in printed.err
    feed(printed.out)
    assert run("verify original.qasm -").out.startswith("equivalent")


def test_a_users_epr_is_no_pair(run):
    Path("own.qasm").write_text(
        HEADER + "gate epr a, b { h a; cx a, b; } qreg epr[2]; creg dqc_bit0[1]; creg qpu0[1];"
        "epr epr[0], epr[1]; measure epr[0] -> dqc_bit0[0]; measure epr[1] -> qpu0[0];"
    )
    for data_qubits, pairs in ((1, 1), (2, 0)):
        printed = run(f"compile own.qasm --qpus 2 --data-qubits {data_qubits} -o out.qasm").out
        assert f"EPR pairs: {pairs}" in printed
        assert read_distributed("out.qasm").circuit.count_ops().get("epr", 0) == pairs
        run("verify own.qasm out.qasm")


def test_parameters_need_openqasm_3_and_a_refusal_leaves_files_alone(run):
    with open("ansatz.qpy", "wb") as stream:
        qpy.dump(efficient_su2(4, reps=1), stream)
    Path("out.qasm").write_text("old")
    printed = run("compile ansatz.qpy --qpus 2 -o out.qasm --format qasm2 --plot t.svg", 2)
    assert "use --format qasm3" in printed.err
    assert Path("out.qasm").read_text() == "old"
    assert not Path("t.svg").exists()
    assert "Wrote out.qasm (OpenQASM 3)" in run("compile ansatz.qpy --qpus 2 -o out.qasm").out
    run("verify ansatz.qpy out.qasm")


def test_a_qpy_file_saved_from_python_needs_its_network(run):
    network = Network.load("network.json")
    with open("own.qpy", "wb") as stream:
        qpy.dump(distribute(read_input("original.qasm").circuit, network).circuit, stream)
    assert "add --network" in run("verify original.qasm own.qpy", 2).err
    run("verify original.qasm own.qpy --network network.json")


def test_a_result_found_different_is_not_written(run, monkeypatch):
    monkeypatch.setattr(compile_command, "verify", lambda *_, **__: VerificationReport("different"))
    run("compile original.qasm --qpus 2 --verify -o out.qasm", 1)
    assert not Path("out.qasm").exists()


def test_compare_tabulates_what_distribute_gives(run):
    circuit = read_input("adder.qasm").circuit
    head, refused, row, reason = run(
        "compare adder.qasm --qpus 2 3 --data-qubits 4"
    ).out.splitlines()
    methods = head.split()[2:]
    assert methods == ["beam", "window", "static", "qft"]
    pairs = [distribute(circuit, Network.all_to_all(3, 4), method=m).epr_pairs for m in methods]
    assert row.split()[-4:] == list(map(str, pairs))
    assert refused.split()[-4:] == ["-"] * 4
    assert re.match(r"2 QPUs of 4 \+ 2, beam, window, static, qft: .*10.*8", reason)
    (cell,) = json.loads(
        run("compare adder.qasm --qpus 3 --data-qubits 4 --methods beam --json").out
    )["results"]
    assert (cell["method"], cell["epr_pairs"]) == ("beam", pairs[0])


def test_comm_qubits_can_change_a_calibration_that_names_no_qubit(run):
    line = "compare original.qasm --methods static --network net.json --comm-qubits 1 3"
    entries = [("cx", None, 1e-3, 2e-7)]
    Network([QPU(2, calibration=entries)] * 2).save("net.json")
    assert "net.json with 3" in run(line).out
    Network([QPU(2, calibration=[*entries, ("x", (0,), 1e-3, None)])] * 2).save("net.json")
    assert "gives calibration by qubit" in run(line, 2).err


def test_compare_times_each_number_of_communication_qubits(run):
    Path("cz.qasm").write_text(
        f"{HEADER} qreg a[2]; qreg b[2]; cz a, b; cz a[0], a[1]; cz b[0], b[1];"
    )
    Network([QPU(2)] * 2, [Link(0, 1, rate=100, fidelity=0.9, channels=2)]).save("two.json")
    options = "--methods static --network two.json --comm-qubits"
    # The file may follow the numbers.
    printed = run(f"compare {options} 1 2 cz.qasm").out
    assert re.sub(" +", " ", printed).split("\n\n")[1:] == [
        "Duration static\ntwo.json with 1 20 ms*\ntwo.json with 2 10 ms*",
        "Fidelity static\ntwo.json with 1 0.81*\ntwo.json with 2 0.81*\n"
        "* Without the gates, which lack figures.\n",
    ]
    line = "compare adder.qasm --qpus 4 --comm-qubits 1 3 --methods static"
    assert re.search(r"Duration +static\n.* \+ 1 +\d+ rounds\n.* \+ 3 +\d+ rounds", run(line).out)
    few, more = json.loads(run(f"{line} --json").out)["results"]
    assert (few["comm_qubits"], more["comm_qubits"]) == (1, 3)
    assert few["epr_pairs"] >= few["rounds"] > more["rounds"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compile adder.qasm", "--qpus --network is required"),
        ("compile gone.qasm --qpus 2", "Cannot read gone.qasm: no such file"),
        ("compile . --qpus 2", "is a directory"),
        ("compile adder.qasm --qpus 0", "--qpus must be a whole number from 1 to 1024, not 0"),
        ("compile adder.qasm --qpus 2 --data-qubits 2", "10.*4"),
        ("compile adder.qasm --qpus 2 --comm-qubits 0", "--comm-qubits must be"),
        ("compile adder.qasm --network adder.qasm", "not valid JSON"),
        ("compile adder.qasm --network network.json --data-qubits 3", "go with --qpus"),
        ("compile adder.qasm --qpus 2 --initial-layout a,b", "not a list such as"),
        ("compile adder.qasm --qpus 2 --max-error nan", "max_error"),
        ("compile adder.qasm --qpus 2 --format qpy", "add -o"),
        ("compile adder.qasm --qpus 2 --time-limit 5", "add --verify"),
        ("compile adder.qasm --qpus 2 -o - --json", "both need standard output"),
        ("compile adder.qasm --qpus 2 -o /dev/stdout --json", "both need standard output"),
        ("compile adder.qasm --qpus 2 -o ./adder.qasm", "would replace adder.qasm"),
        ("compile adder.qasm --qpus 2 -o gone/out.qasm", "there is no folder gone"),
        ("compile adder.qasm --qpus 2 --plot out.txt", "names no picture format"),
        ("verify adder.qasm adder.qasm", "carries no layouts"),
        ("verify - -", "Only one"),
        ("compare adder.qasm --qpus 2 --data-qubits 2", "10.*4"),
        ("compare --qpus 2 --comm-qubits 1 2", "FILE is missing"),
        ("compare adder.qasm --qpus 2 --comm-qubits 1 two", "takes whole numbers"),
        ("compare adder.qasm --network ports.json --comm-qubits 1", "gives ports by qubit"),
        ("compile adder.qasm --qpus 2 --objective fidelity", "Link 0-1 has no fidelity"),
    ],
)
def test_a_mistake_ends_in_one_line_that_says_why(line, message, run):
    Network([QPU(5)] * 2, [Link(0, 1, ports=[(5, 5)])]).save("ports.json")
    printed = run(line, 2)
    assert re.search(f"error: .*{message}", printed.err.splitlines()[-1])
    assert "Traceback" not in printed.err
    assert printed.out == ""


@pytest.mark.parametrize(
    ("error", "status", "has_traceback"), [(KeyboardInterrupt, 130, False), (KeyError, 70, True)]
)
def test_ctrl_c_and_faults_are_told_from_verdicts(error, status, has_traceback, run, monkeypatch):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(idle, "distribute", fail)
    assert ("Traceback" in run("compile adder.qasm --qpus 2", status).err) == has_traceback


def test_a_closed_standard_output_is_refused(run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        assert "output is closed" in run("compile adder.qasm --qpus 2 -o -", 2).err


def test_a_closed_pipe_ends_quietly_and_nothing_needless_is_imported():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-X", "importtime", "-m", "qiskit_dqc"]
    done = subprocess.run(
        [*command, "compile", "adder.qasm", "--qpus", "2"],
        stdout=writer,
        stderr=subprocess.PIPE,
        text=True,
        env={**os.environ, "PYTHONPATH": str(EXAMPLES.parent)},
    )
    os.close(writer)
    lines = done.stderr.splitlines()
    assert done.returncode == 141
    assert all(line.startswith("import time:") for line in lines)
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "qiskit" in imported
    assert not imported & {"matplotlib", "qiskit_aer", "ortools", "openqasm3", "stim"}


@pytest.mark.parametrize(
    "program",
    [
        HEADER + "qreg q[2]; cu(0.1, 0.2, 0.3, 0.4) q[0], q[1];",
        """OPENQASM 3; input float a; input float b; qubit[2] q;
        gate g(x, y) r { rz(x / 2 + y / 2) r; }
        ctrl @ g(a, b) q[0], q[1];
        for int i in [0:2] { for int j in [0:2] { g(i, j) q[0]; g(a, j) q[1]; } }""",
    ],
    ids=["a standard gate's definition", "inputs, arguments and loop variables"],
)
def test_the_same_arguments_write_the_same_text(program, run):
    Path("sums.qasm").write_text(program)
    line = "compile sums.qasm --qpus 1 --method static --optimization-level 0 -o -"
    texts = {run(line).out for _ in range(10)}
    assert len(texts) == 1
    assert " + " in texts.pop()


def test_split_writes_each_program_and_then_the_manifest(run):
    summary = json.loads(
        run("compile adder.qasm --qpus 2 --split nodes -o nodes/all.qasm --json").out
    )
    names = ["nodes/all.qasm", "nodes/qpu0.qasm", "nodes/qpu1.qasm", "nodes/manifest.json"]
    assert [Path(file["path"]).as_posix() for file in summary["files"]] == names
    for name in names[1:3]:
        assert Path(name).read_text().count("\nepr_half(") == summary["epr_pairs"] > 0
    assert "(manifest)" in run("compile adder.qasm --qpus 3 --split nodes").out
    assert len(json.loads(Path(names[3]).read_text())["programs"]) == 3


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ("adder.qasm --split network.json", "network.json is a file"),
        ("adder.qasm --split no/such", "there is no folder no"),
        ("adder.qasm --split same -o same", "would replace same"),
        ("adder.qasm --split . -o qpu0.qasm", "would replace qpu0.qasm"),
        ("adder.qasm --split new -o new/qpu0.qasm", "would replace new/qpu0.qasm"),
        ("qpu1.qasm --split .", "would replace qpu1.qasm"),
    ],
)
def test_split_replaces_no_other_file_of_the_command(run, arguments, fault):
    shutil.copy("adder.qasm", "qpu1.qasm")
    before = sorted(os.listdir())
    assert fault in run(f"compile {arguments} --qpus 2", status=2).err
    assert sorted(os.listdir()) == before
