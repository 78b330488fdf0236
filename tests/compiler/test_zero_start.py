"""`zero_start` comes in by every door, and every form of the output records it."""

import json
import pickle

import pytest
import stim
from qiskit.transpiler import PassManager

from qiskit_dqc import (
    BeamPartitionPass,
    DistributionError,
    Network,
    TeleportationPass,
    distribute,
    read_circuit,
    transpile,
    verify,
)
from tests.support.checks import ghz

NETWORK, CIRCUIT, KEY = Network.all_to_all(2, data_qubits=2), ghz(4), "dqc_zero_start"

DOORS = {
    "distribute": lambda **given: distribute(CIRCUIT, NETWORK, **given).circuit,
    "transpile": lambda **given: transpile(
        CIRCUIT, plugin="dqc", network=NETWORK, qubits_initially_zero=True, **given
    ),
    "method": lambda **given: (
        distribute(CIRCUIT, NETWORK, method=BeamPartitionPass(NETWORK, **given)).circuit
    ),
    "passes": lambda **given: PassManager(
        [BeamPartitionPass(NETWORK, **given), TeleportationPass(NETWORK)]
    ).run(CIRCUIT),
}


@pytest.mark.parametrize("door", DOORS)
def test_only_the_option_marks_an_output(door):
    assert DOORS[door](zero_start=True).metadata == {KEY: True}
    assert DOORS[door]().metadata == CIRCUIT.metadata == {}


def test_transpile_refuses_it_without_the_plugin():
    with pytest.raises(DistributionError, match="zero_start have no effect"):
        transpile(CIRCUIT, zero_start=True)


def test_an_output_does_not_inherit_the_mark_of_its_input():
    marked = CIRCUIT.copy()
    marked.metadata = {KEY: True}
    assert KEY not in distribute(marked, NETWORK).circuit.metadata
    assert marked.metadata == {KEY: True}


def test_a_code_keeps_its_gates():
    code = stim.Circuit("CX 0 2 1 2\n M 2\n DETECTOR rec[-1]")
    with pytest.warns(UserWarning, match="zero_start=True is ignored"):
        assert KEY not in distribute(code, NETWORK, zero_start=True).circuit.metadata


@pytest.mark.parametrize("zero_start", [False, True])
def test_every_saved_form_records_it_in_a_version_of_its_own(zero_start, tmp_path):
    result = distribute(CIRCUIT, NETWORK, zero_start=zero_start)
    assert ("Compiled for the input |0...0> only" in str(result)) == zero_start
    for kind in "qasm2", "qasm3", "qpy", "stim":
        result.save(path := tmp_path / f"out.{kind}")
        assert (b"zero_start" in path.read_bytes()) == zero_start
        read = read_circuit(path)
        assert (KEY in read.metadata) == zero_start
        report = verify(CIRCUIT, read, NETWORK, zero_start=zero_start)
        assert (report.proved, report.zero_start) == (True, zero_start)
    assert result.to_stim()[-1].tag.startswith(f"qiskit-dqc version={1 + zero_start} ")
    assert all((KEY in program.metadata) == zero_start for program in result.programs())
    result.save_programs(tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert (manifest["version"], manifest.get("zero_start", False)) == (1 + zero_start, zero_start)


def test_a_report_that_was_pickled_without_the_field_is_for_all_inputs():
    report = verify(CIRCUIT, distribute(CIRCUIT, NETWORK).circuit, NETWORK)
    del vars(report)["zero_start"]
    assert str(pickle.loads(pickle.dumps(report))).startswith("equivalent\n")
