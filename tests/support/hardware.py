"""Networks with all the figures that time and fidelity depend on."""

from itertools import combinations, permutations, product

import numpy as np

from qiskit_dqc import QPU, Link, Network


def calibrated_qpu(data, comm=2, *, error=1e-3, seconds=1e-6, **options):
    """Equal qubits, all coupled. One-qubit gates are ten times better than CX."""
    qubits = range(data + comm)
    calibration = [("cx", pair, error, seconds) for pair in permutations(qubits, 2)]
    for name, qubit in product(("rz", "sx", "x", "measure", "reset"), qubits):
        calibration.append((name, [qubit], error / 10, seconds / 10))
    return QPU(data, comm, basis_gates=["rz", "sx", "x", "cx"], calibration=calibration, **options)


def random_hardware(seed, *, most_data=2, calibrated=False):
    """Three or four QPUs on a path, with some further links, and unequal figures throughout."""
    rng = np.random.default_rng(seed)
    qpus = []
    for _ in range(rng.integers(3, 5)):
        size = int(rng.integers(1, most_data + 1)), int(rng.integers(2, 4))
        error, t2 = rng.choice([1e-4, 1e-2]), rng.choice([None, 0.1, 10])
        qpus.append(calibrated_qpu(*size, error=error, t2=t2) if calibrated else QPU(*size))
    links = []
    for a, b in combinations(range(len(qpus)), 2):
        if b == a + 1 or rng.random() < 0.5:
            comm = [range(qpus[end].data_qubits, qpus[end].num_qubits) for end in (a, b)]
            ports = rng.permutation(list(product(*comm)))[: rng.integers(3)].tolist()
            figures = {
                "fidelity": rng.choice([0.9, 0.99]),
                "rate": rng.choice([100, 300, 1000]),
                "channels": rng.integers(1, 3),
                "latency": rng.choice([None, 2e-3]),
            }
            links.append(Link(a, b, ports=ports or None, **figures))
    return Network(qpus, links)
