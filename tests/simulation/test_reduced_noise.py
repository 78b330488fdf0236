"""Runs on the logical qubits, against the exact density matrix of the literal circuit."""

from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from qiskit import ClassicalRegister
from scipy.stats import chisquare

from qiskit_dqc import QPU, DistributedBackend, Link, Network, transpile
from qiskit_dqc._simulation.reduced.logical_circuit import logical_circuit
from qiskit_dqc._simulation.reduced.run import ReducedRun
from tests.support.checks import random_circuit
from tests.support.density import chances
from tests.support.stretches import evolution, hamiltonian

NOISY_GATES = {
    "link": [],
    "one-qubit": ["sx", "x", "rz"],
    "two-qubit": ["cz"],
    "readout": ["measure"],
    "reset": ["reset"],
}


def noisy_network(kind, error, sizes=(2, 2), *, is_coupled=False):
    """Each instruction of that kind has an error of its own, from half of `error` to all of it."""
    rng = np.random.default_rng(0)
    qpus = [
        QPU(
            size,
            1,
            coupling_map=[(q, q + 1) for q in range(size)] if is_coupled else None,
            basis_gates=["rz", "sx", "x", "cz"],
            calibration=[
                (name, on, error * rng.uniform(0.5, 1), None)
                for name in NOISY_GATES[kind]
                for on in permutations(range(size + 1), 2 if name == "cz" else 1)
                if max(on) - min(on) < 2 or not is_coupled
            ],
        )
        for size in sizes
    ]
    fidelity = 1 - error if kind == "link" else None
    return Network(qpus, [Link(a, a + 1, fidelity=fidelity) for a in range(len(sizes) - 1)])


def measured(circuit):
    """Two of its qubits are read in a tilted basis, in which every error shows."""
    register = ClassicalRegister(2, "end")
    circuit.add_register(register)
    circuit.u(0.7, 0.2, 0.5, [0, -1])
    circuit.measure([0, -1], register)
    return circuit


def prepared(circuit):
    start = circuit.copy_empty_like()
    for qubit in range(circuit.num_qubits):
        start.u(1 + qubit, 0.3, 0, qubit)
    return start.compose(circuit)


def example(family, seed):
    if family == "rebuilt":
        return measured(prepared(evolution(hamiltonian(3, 6, seed))))
    return measured(prepared(random_circuit(3, 8, seed, dynamic=family == "dynamic")))


def first_order_gap(circuit, backend, num_clbits):
    """Weigh the exact outcomes for each single error. Return the gap to the literal circuit's, and
    the change that the noise makes in those."""
    run = ReducedRun(circuit, backend.target)

    def outcomes(*errors):
        logical = logical_circuit(run._ops_for(errors), circuit.num_clbits)
        return as_array(chances(logical, num_clbits), num_clbits)

    ideal = outcomes()
    found = ideal.copy()
    for number, site in enumerate(run._noisy.sites):
        for choice in range(site.choices):
            found += (outcomes((number, choice)) - ideal) * site.chance / site.choices
    for clbit, chance in run._noisy.misreadings.items():
        found += (ideal[np.arange(len(ideal)) ^ 1 << clbit] - ideal) * chance
    wanted = as_array(chances(circuit, num_clbits, backend.network), num_clbits)
    return np.abs(found - wanted).sum(), np.abs(ideal - wanted).sum()


def as_array(by_outcome, num_clbits):
    return np.array([by_outcome[outcome] for outcome in range(2**num_clbits)], float)


def chance_of_fit(counts, wanted):
    """Pearson's test. Outcomes that are expected fewer than five times are pooled."""
    found = Counter({int(key.replace(" ", ""), 2): number for key, number in counts.items()})
    seen = as_array(found, len(wanted).bit_length() - 1)
    expected = wanted * seen.sum() / wanted.sum()
    assert not seen[expected == 0].any()
    pools = np.where(
        expected < 5, np.argmin(np.where(expected < 5, np.inf, expected)), range(len(seen))
    )
    seen, expected = (np.bincount(pools, each)[np.unique(pools)] for each in (seen, expected))
    return chisquare(seen, expected).pvalue
