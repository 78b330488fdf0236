import pickle
from itertools import permutations

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CZGate, RXGate, RXXGate, RYGate, RZGate, RZZGate, SXGate, UGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator

from qiskit_dqc import QPU, DistributionError, Network, distribute, transpile, verify
from tests.support.coupling import leaves

ONE_WAY_LINE = [[0, 1], [1, 2], [2, 3]]


def line_backend():
    return GenericBackendV2(4, ["ecr", "rz", "sx", "x"], coupling_map=ONE_WAY_LINE, seed=1)


def test_data_qubits_come_first_and_take_their_figures_along():
    backend = line_backend()
    qpu = QPU.from_backend(backend, comm_qubits=[3, 0], name="left")
    new = {1: 0, 2: 1, 3: 2, 0: 3}

    assert (qpu.data_qubits, qpu.comm_qubits, qpu.name) == (2, 2, "left")
    assert qpu.basis_gates == ("ecr", "rz", "sx", "x")
    assert qpu.coupling_map == ((0, 1), (0, 3), (1, 2))
    assert set(qpu.calibration) == {
        (gate, tuple(new[q] for q in qubits), figures.error, figures.duration)
        for gate in ("ecr", "rz", "sx", "x", "measure", "reset")
        for qubits, figures in backend.target[gate].items()
        if figures.duration is not None
    }
    assert pickle.loads(pickle.dumps(qpu)) == qpu


def test_a_backend_without_constraints_makes_an_all_to_all_qpu():
    backend = AerSimulator()
    qpu = QPU.from_backend(backend, comm_qubits=[0])
    assert (qpu.num_qubits, qpu.coupling_map, qpu.calibration) == (backend.num_qubits, None, ())
    assert "cx" in qpu.basis_gates
    assert "save_statevector" not in qpu.basis_gates


@pytest.mark.parametrize(
    ("comm_qubits", "message"),
    [([4], "from 0 to 3, not 4"), ([1, 1], "each qubit once"), (2, r"such as \[3\], not 2")],
)
def test_bad_communication_qubits_are_refused(comm_qubits, message):
    with pytest.raises(DistributionError, match=message):
        QPU.from_backend(line_backend(), comm_qubits)


def test_a_disconnected_backend_is_refused_by_name():
    backend = GenericBackendV2(4, coupling_map=[[0, 1], [2, 3]], seed=1)
    with pytest.raises(DistributionError, match=f"{backend.name}.*disconnected"):
        QPU.from_backend(backend, [0])


def test_what_is_no_backend_is_refused():
    with pytest.raises(DistributionError, match="BackendV2"):
        QPU.from_backend("a name", [0])


@pytest.mark.parametrize("island", [[], [[2, 4]]])
def test_qubits_that_are_not_coupled_to_the_rest_are_left_out(island):
    backend = GenericBackendV2(6, coupling_map=[[0, 1], [1, 3], [3, 5], *island], seed=1)
    with pytest.warns(UserWarning, match=r"the qubits \[2, 4\]"):
        qpu = QPU.from_backend(backend, comm_qubits=[1])
    assert (qpu.data_qubits, qpu.comm_qubits, qpu.coupling_map) == (3, 1, ((0, 3), (1, 2), (1, 3)))
    readout = [entry.error for entry in qpu.calibration if entry.gate == "measure"]
    assert readout == [backend.target["measure"][qubit,].error for qubit in (0, 3, 5, 1)]
    with pytest.raises(DistributionError, match=r"qubit 4 .* outside \[2, 4\]"):
        QPU.from_backend(backend, comm_qubits=[4])


class Device(GenericBackendV2):
    """Three qubits, each coupled to each, with these gates, and options for each by name."""

    def __init__(self, *gates, **options):
        super().__init__(3)
        self._target = Target(num_qubits=3)
        for gate in [*gates, Measure()]:
            settings = dict(options.get(gate.name, {}))
            places = settings.pop("on", permutations(range(3), gate.num_qubits))
            self._target.add_instruction(gate, dict.fromkeys(places), **settings)


ANGLE = Parameter("angle")
UNIVERSAL = RZGate(ANGLE), SXGate(), CZGate()
needs_angle_bounds = pytest.mark.skipif(
    not hasattr(Target, "gate_has_angle_bounds"), reason="This Qiskit has no bounds on angles."
)


@pytest.mark.parametrize(
    ("gate", "options"),
    [
        (RXXGate(np.pi / 2), {}),
        (RXGate(np.pi), {}),
        (UGate(ANGLE, ANGLE, 0), {}),
        (RYGate(ANGLE), {"on": [(0,), (2,)]}),
        pytest.param(RZZGate(ANGLE), {"angle_bounds": [(0, np.pi / 2)]}, marks=needs_angle_bounds),
    ],
)
def test_a_gate_that_is_offered_only_in_part_is_not_used(gate, options):
    device = Device(*UNIVERSAL, gate, **{gate.name: options})
    network = Network([QPU.from_backend(device, [2])] * 2)
    circuit = QuantumCircuit(4)
    for qubit in range(4):
        on = [qubit, qubit - 1][: gate.num_qubits]
        circuit.append(gate.base_class(*[-0.3] * len(gate.params)), on)
    distributed = transpile(circuit, plugin="dqc", network=network)
    assert gate.name not in {item.name for item, _ in leaves(distributed)}
    assert verify(circuit, distributed, network)


def test_a_device_that_needs_its_fixed_angles_is_refused():
    device = Device(RZGate(ANGLE), RXGate(np.pi / 2), RXXGate(np.pi / 2))
    message = r"\['rx', 'rxx'\] only at some angles"
    with pytest.raises(DistributionError, match=message):
        QPU.from_backend(device, [2])
    with pytest.raises(DistributionError, match=message):
        transpile(QuantumCircuit(2), device, plugin="dqc", network=Network.line(2, 1))


@pytest.mark.parametrize("lacking", ["sx", "measure"])
def test_a_qubit_that_lacks_a_needed_instruction_is_not_used(lacking):
    device = Device(*UNIVERSAL, **{lacking: {"on": [(1,), (2,)]}})
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    result = distribute(circuit, Network([QPU.from_backend(device, [2])] * 2))
    assert sorted(result.initial_layout) == [1, 4]
