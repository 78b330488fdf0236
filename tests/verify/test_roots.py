from qiskit.circuit import Parameter, QuantumCircuit

from qiskit_dqc import Network, distribute
from tests.support.verifying import simulate


def test_the_root_of_a_square_differs_from_the_parameter():
    angle, network = Parameter("angle"), Network.line(2, 1)
    plain, rooted = QuantumCircuit(1), QuantumCircuit(1)
    plain.rx(angle, 0)
    rooted.rx((angle * angle) ** 0.5, 0)
    distributed = distribute(rooted, network).circuit
    assert simulate(rooted, distributed, network).verdict == "equivalent"
    assert simulate(plain, distributed, network).verdict == "different"
