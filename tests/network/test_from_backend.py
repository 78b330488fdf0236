import pickle

import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

from qiskit_dqc import QPU, DistributionError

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
