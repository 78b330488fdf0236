from tests.support.processes import run_python

SCRIPT = """
import warnings
from qiskit_dqc import Network, distribute
from tests.support.checks import random_circuit
from tests.support.coupling import leaves, line_qpu
from tests.support.stretches import evolution, hamiltonian, is_rebuilt

warnings.simplefilter("error", RuntimeWarning)
for method, network in [
    ("beam", Network.line(3, 2)),
    ("window", Network.all_to_all(2, 3)),
    ("beam", Network([line_qpu(3)] * 2)),
]:
    result = distribute(random_circuit(6, 8, 3), network, method=method, optimization_level=0)
    print([(item.name, on) for item, on in leaves(result.circuit)])

# Only a start on more than eight QPUs is annealed.
circuit, network = random_circuit(10, 12, 3), Network.ring(10, 1)
result = distribute(circuit, network, method="qft", optimization_level=0)
print([(item.name, on) for item, on in leaves(result.circuit)])

circuit = evolution(hamiltonian(6, 16, 0))
result = distribute(circuit, Network.all_to_all(2, 3), optimization_level=0, resynthesize=True)
assert is_rebuilt(result)
print([(item.name, on) for item, on in leaves(result.circuit)])
"""


def test_every_kernel_gives_the_same_circuit_as_plain_python():
    compiled = run_python(SCRIPT, NUMBA_DISABLE_JIT="0")
    assert ["'epr'" in line for line in compiled.splitlines()] == [True] * 5
    assert run_python(SCRIPT, NUMBA_DISABLE_JIT="1") == compiled
