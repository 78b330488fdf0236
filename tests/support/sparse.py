"""Small circuits and networks of every shape, for the planners that go through the builder."""

from itertools import combinations

import numpy as np
from hypothesis import strategies as st
from qiskit import QuantumCircuit

from qiskit_dqc import QPU, Link, Network

SHAPES = ("complete", "line", "ring", "star", "grid", "random")
seeds = st.integers(0, 2**32 - 1)


def edges_of(shape, size, rng):
    if shape == "complete":
        return list(combinations(range(size), 2))
    if shape == "random":
        tree = {(int(rng.integers(p)), p) for p in range(1, size)}
        return sorted(tree | {edge for edge in combinations(range(size), 2) if rng.random() < 0.2})
    if shape == "grid":
        links = Network.grid(2, (size + 1) // 2, 1).links
    else:
        links = getattr(Network, shape)(size, 1).links
    return [(link.a, link.b) for link in links if link.b < size]


def random_network(shape, data, comm, seed, *, weighted=False):
    rng = np.random.default_rng(seed)
    links = [
        Link(a, b, cost=int(rng.integers(1, 10)) if weighted else None)
        for a, b in edges_of(shape, len(data), rng)
    ]
    return Network([QPU(each, comm) for each in data], links)


def cx_circuit(size, gates, seed):
    """Bursts of CX gates on one pair, so that moves pay, with rotations between some."""
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(size)
    for _ in range(gates):
        a, b = rng.choice(size, 2, replace=False).tolist()
        for _ in range(rng.choice([1, 1, 4])):
            circuit.cx(a, b)
            if rng.random() < 0.5:
                circuit.u(*rng.uniform(0, 3, 3), int(rng.choice([a, b])))
    return circuit


def mixed_circuit(size, gates, seed, *, dynamic=False):
    """Gates on one to three qubits and barriers. If `dynamic`, resets and control flow too."""
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(size, int(dynamic))
    for kind in rng.integers(11 if dynamic else 8, size=gates).tolist():
        a, b, c = rng.choice(size, 3, replace=False).tolist()
        if kind < 3:
            circuit.compose(cx_circuit(size, 1, rng), inplace=True)
        elif kind == 3:
            circuit.cp(0.7, a, b)
        elif kind == 4:
            circuit.ccx(a, b, c)
        elif kind == 5:
            circuit.swap(a, b)
        elif kind == 6:
            circuit.barrier(a, b)
        elif kind == 7:
            circuit.h(a)
        elif kind == 8:
            circuit.measure(a, 0)
            circuit.reset(a)
        else:
            with circuit.if_test((0, 1)) if kind == 9 else circuit.for_loop(range(2)):
                circuit.compose(cx_circuit(size, 2, rng), inplace=True)
    return circuit
