"""Instructions on clbits alone, and IBM's variants of `measure` and `reset`."""

import pytest
import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties
from qiskit_aer.noise import ReadoutError

from qiskit_dqc import (
    QPU,
    DistributedBackend,
    DistributionError,
    Link,
    Network,
    distribute,
    transpile,
    verify,
)

BASIS = ["rz", "sx", "cz"]
VARIANTS = ["measure_2", "measure_reset", "reset_2"]


def with_variant(name):
    circuit = QuantumCircuit(3, 3)
    circuit.x(0)
    circuit.cx(0, 1)
    clbits = [0] if name.startswith("measure") else []
    circuit.append(Instruction(name, 1, len(clbits), []), [0], clbits)
    circuit.cx(0, 2)
    circuit.cx(1, 2)
    circuit.measure([1, 2], [1, 2])
    return circuit


@pytest.mark.parametrize("basis", [None, BASIS + VARIANTS])
@pytest.mark.parametrize(
    ("name", "outcome"), [("measure_2", "011"), ("measure_reset", "111"), ("reset_2", "110")]
)
def test_a_variant_passes_through_and_acts_as_its_name_says(name, outcome, basis):
    circuit, network = with_variant(name), Network([QPU(2, basis_gates=basis)] * 2)
    backend, result = DistributedBackend(network), distribute(circuit, network)
    for output in (
        result.circuit,
        transpile(circuit, plugin="dqc", network=network),
        qiskit.transpile(circuit, backend, layout_method="dqc"),
    ):
        assert output.count_ops()[name] == 1
        assert verify(circuit, output, network)
        assert backend.run(output, shots=5).result().get_counts() == {outcome: 5}
    assert sum(program.count_ops().get(name, 0) for program in result.programs()) == 1


@pytest.mark.parametrize("name", ["measure_x", "reset_to_one"])
def test_another_suffix_says_nothing_of_what_an_instruction_does(name):
    circuit, network = with_variant(name), Network.line(2, data_qubits=2)
    output = distribute(circuit, network).circuit
    assert verify(with_variant(name.split("_")[0] + "_2"), output, network).verdict == "undecided"
    with pytest.raises(DistributionError, match=name):
        DistributedBackend(network).run(output)


def test_a_variant_that_a_qpu_lacks_is_refused():
    network = Network([QPU(2, basis_gates=BASIS)] * 2)
    with pytest.raises(DistributionError, match=r"measure_2 on qubit \d is not among"):
        transpile(with_variant("measure_2"), plugin="dqc", network=network)


def test_a_qpu_from_a_backend_keeps_the_variant_and_its_calibration(tmp_path):
    backend = GenericBackendV2(4, BASIS, seed=1)
    properties = InstructionProperties(duration=1e-6, error=0.02)
    backend.target.add_instruction(
        Instruction("measure_2", 1, 1, []), {(qubit,): properties for qubit in range(4)}
    )
    network = Network([QPU.from_backend(backend, comm_qubits=[2, 3])] * 2, [Link(0, 1, rate=1e3)])
    network.save(tmp_path / "network.json")
    assert Network.load(tmp_path / "network.json") == network
    assert DistributedBackend(network).target["measure_2"][0,].error == 0.02
    assert transpile(with_variant("measure_2"), plugin="dqc", network=network).count_ops()[
        "measure_2"
    ]


@pytest.mark.parametrize("is_conditional", [False, True])
@pytest.mark.parametrize(
    "instruction",
    [ReadoutError([[0.9, 0.1], [0.2, 0.8]]).to_instruction(), Instruction("log", 0, 1, [])],
    ids=["roerror", "opaque"],
)
def test_an_instruction_on_clbits_alone_is_kept_or_refused_by_name(
    instruction, is_conditional, tmp_path
):
    circuit, tail = QuantumCircuit(2, 2), QuantumCircuit(2, 2)
    circuit.cx(0, 1)
    circuit.measure([0, 1], [0, 1])
    tail.append(instruction, [], [0])
    if is_conditional:
        circuit.if_test((1, 1), tail, [0, 1], [0, 1])
    else:
        circuit.compose(tail, inplace=True)
    network = Network([QPU(1, basis_gates=BASIS)] * 2, [Link(0, 1, rate=1e3)])
    result = distribute(circuit, network)
    assert transpile(circuit, plugin="dqc", network=network).count_ops()["epr"] == 1
    assert result.estimates.link_duration > 0
    for kind in "timeline", "schedule", "circuit":
        assert result.draw(kind).axes
    assert verify(circuit, result.circuit, network).verdict == "undecided"
    result.save(tmp_path / "output.qpy")
    for call in (
        lambda: DistributedBackend(network).run(result.circuit, shots=1).result(),
        lambda: result.save(tmp_path / "output.qasm"),
        lambda: result.save_programs(tmp_path / "programs"),
    ):
        with pytest.raises(DistributionError, match=instruction.name):
            call()
