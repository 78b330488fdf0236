import gzip
from importlib.metadata import version

import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import efficient_su2, quantum_volume

import qiskit_dqc
from qiskit_dqc import DistributionError, Network, distribute, read_circuit, verify
from qiskit_dqc._cli import main

NETWORK = Network.all_to_all(2, 2)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.qasm", b"OPENQASM 2"), ("a.QASM3", b"OPENQASM 3"), ("a.qpy", b"QISKIT"), ("-", b"OPENQ")],
)
def test_a_saved_result_comes_back_with_its_pairs_and_layouts(name, start, tmp_path):
    circuit = quantum_volume(4, depth=2, seed=3).decompose()
    result = distribute(circuit, NETWORK, optimization_level=0)
    result.save(name)
    assert (tmp_path / name).read_bytes().startswith(start)
    read = read_circuit(name)
    assert read.count_ops()["epr"] == result.epr_pairs > 0
    assert read.layout.final_index_layout() == result.final_layout
    assert verify(circuit, read, NETWORK).proved


def test_the_command_and_python_read_each_others_files(tmp_path):
    circuit = quantum_volume(4, depth=2, seed=3).decompose()
    (tmp_path / "in.gz").write_bytes(gzip.compress(qasm2.dumps(circuit).encode()))
    original = read_circuit(tmp_path / "in.gz")
    assert original.layout is None
    distribute(original, Network.all_to_all(2, 3)).save(tmp_path / "python.qasm")
    assert main(["compile", "in.gz", "--qpus", "2", "-o", "command.qasm"]) == 0
    assert (tmp_path / "python.qasm").read_bytes() == (tmp_path / "command.qasm").read_bytes()


def test_a_format_that_cannot_hold_the_circuit_leaves_the_file_as_it_was(tmp_path):
    circuit = efficient_su2(4, reps=1)
    result = distribute(circuit, NETWORK)
    (tmp_path / "out.qasm2").write_text("kept")
    with pytest.raises(DistributionError, match=r"OpenQASM 3 can: end the file's name in \.qasm3"):
        result.save("out.qasm2")
    assert (tmp_path / "out.qasm2").read_text() == "kept"


@pytest.mark.parametrize(
    "angles", [ParameterVector("θ", 14)[1:], [Parameter(f"θ[{index}]") for index in range(13)]]
)
def test_a_list_of_values_binds_a_saved_circuit_as_it_did(angles):
    circuit = QuantumCircuit(1)
    for angle in [*angles, Parameter("a"), Parameter("ω")]:
        circuit.rx(angle, 0)
    distribute(circuit, NETWORK).save("out.qasm")
    assert [p.name for p in read_circuit("out.qasm").parameters] == [
        p.name for p in circuit.parameters
    ]


@pytest.mark.parametrize(
    ("path", "fault"), [("no/such.qasm", "no/such.qasm"), (".", "Cannot"), (None, "not None")]
)
def test_a_bad_path_is_named(path, fault):
    for use in read_circuit, distribute(quantum_volume(2, seed=1), NETWORK).save:
        with pytest.raises(DistributionError, match=fault):
            use(path)


@pytest.mark.parametrize("name", ["result.png", "network.JSON"])
def test_a_circuit_does_not_replace_a_picture_or_a_network(name, tmp_path):
    with pytest.raises(DistributionError, match="is no name for a saved circuit"):
        distribute(quantum_volume(2, seed=1), NETWORK).save(name)
    assert not (tmp_path / name).exists()


def test_programs_are_saved_as_the_command_saves_them(tmp_path):
    qasm2.dump(quantum_volume(4, depth=2, seed=3).decompose(), "in.qasm")
    result = distribute(read_circuit("in.qasm"), Network.all_to_all(2, 3))
    result.save_programs("python")
    assert main(["compile", "in.qasm", "--qpus", "2", "--split", "command"]) == 0
    for name in "qpu0.qasm", "qpu1.qasm", "manifest.json":
        assert len({(tmp_path / by / name).read_bytes() for by in ("python", "command")}) == 1
    with pytest.raises(DistributionError, match="is the program of one QPU"):
        read_circuit("python/qpu0.qasm")
    with pytest.raises(DistributionError, match=r"Cannot make the folder in\.qasm"):
        result.save_programs("in.qasm")


def test_the_version_is_that_of_the_installed_package():
    assert qiskit_dqc.__version__ == version("qiskit-dqc")
