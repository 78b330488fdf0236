"""Exports of other tools, which samples/export.py made, against those tools' own results."""

import json
import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

from qiskit_dqc import DistributionError
from qiskit_dqc._cli import main
from qiskit_dqc._files import read_input

SAMPLES = Path(__file__).parent / "samples"
input_state = runpy.run_path(str(SAMPLES / "export.py"))["input_state"]
FACTS = {path.stem: json.loads(path.read_text()) for path in sorted(SAMPLES.glob("*.json"))}
# The register that each circuit measures at its end, and its bits with the lowest first.
OUTCOMES = {
    "cirq_conditions_2": ("m0", "0111"),
    "cirq_conditions_3": ("m0", "1111"),
    "pennylane_conditions": ("c", "1101"),
    "pytket_conditions": ("out", "101000"),
    "pytket_assignments": ("out", "101010"),
}


def sample(name):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*pragma is left out")
        return read_input(SAMPLES / f"{name}.qasm").circuit


def only_gates(circuit):
    gates = QuantumCircuit(circuit.qubits, global_phase=circuit.global_phase)
    for item in circuit.data:
        if item.name == "box":
            gates.compose(item.operation.body, item.qubits, inplace=True)
        elif item.name != "measure":
            gates.append(item)
    return gates


@pytest.mark.parametrize("name", [name for name, facts in FACTS.items() if "real" in facts])
def test_the_gates_do_what_the_tools_own_matrix_does(name):
    circuit = only_gates(sample(name))
    if name == "braket_parameters":
        circuit.assign_parameters({"alpha": 0.4, "beta": -1.3}, inplace=True)
    found = Statevector(input_state()).evolve(circuit).data
    expected = np.array(FACTS[name]["real"]) + 1j * np.array(FACTS[name]["imag"])
    if not name.startswith(("braket", "pennylane")):  # The others do not export the global phase.
        expected *= np.exp(1j * np.angle(np.vdot(expected, found)))
    digits = 7 if name == "terra_gates" else 9  # Terra writes angles with seven decimals.
    np.testing.assert_allclose(found, expected, rtol=0, atol=10**-digits)


@pytest.mark.parametrize("name", OUTCOMES)
def test_measurements_resets_and_conditions_give_the_certain_outcome(name):
    circuit, (register_name, expected) = sample(name), OUTCOMES[name]
    (outcome,) = AerSimulator(seed_simulator=1).run(circuit, shots=8).result().get_counts()
    values = dict(zip(circuit.cregs, outcome[::-1].split(), strict=True))
    assert [bits for register, bits in values.items() if register.name == register_name] == [
        expected
    ]


@pytest.mark.parametrize(
    "name",
    [
        *OUTCOMES,
        "braket_gates",
        "braket_parameters",
        "braket_verbatim",
        "pennylane_gates",
        "pytket_hqslib1_dev",
    ],
)
def test_an_export_is_compiled_saved_and_verified(name, tmp_path, capsys):
    original, output = str(SAMPLES / f"{name}.qasm"), str(tmp_path / "out.qasm")
    options = ["--qpus", "2", "--optimization-level", "0", "-o", output]
    assert main(["compile", original, *options]) == 0, capsys.readouterr().err
    assert main(["verify", original, output]) == 0, capsys.readouterr()


def test_a_verbatim_box_keeps_its_physical_qubits_barrier_and_measurements():
    with pytest.warns(UserWarning, match="line 3: a verbatim pragma is left out"):
        circuit = read_input(SAMPLES / "braket_verbatim.qasm").circuit
    steps = [(item.name, [circuit.find_bit(q).index for q in item.qubits]) for item in circuit.data]
    assert steps[1:] == [("barrier", [0, 1]), ("measure", [4]), ("measure", [0])]


def test_result_pragmas_are_left_out_with_one_warning():
    with pytest.warns(UserWarning, match="line 10: a result pragma is left out") as caught:
        read_input(SAMPLES / "braket_results.qasm")
    assert len(caught) == 1


def test_noise_is_refused():
    with pytest.raises(DistributionError, match="line 6: the pragma 'braket noise' is not"):
        sample("braket_noise")


def test_quantinuums_scheduling_hints_are_barriers():
    circuit = sample("pytket_hqslib1_dev")
    barriers = [item.qubits for item in circuit.get_instructions("barrier")]
    spans = sorted(sorted(circuit.find_bit(q).index for q in qubits) for qubits in barriers)
    assert spans == [[0, 1], [0, 3], [1, 2, 4], [3]]
