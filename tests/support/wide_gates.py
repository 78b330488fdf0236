"""Random circuits of gates with many controls, and random networks for them."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import random_unitary

from qiskit_dqc import QPU, Link, Network


def alone(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def custom_gate():
    body = QuantumCircuit(2, global_phase=0.4, name="own")
    body.h(0)
    body.cx(0, 1)
    body.rz(0.7, 1)
    body.rzz(0.2, 0, 1)
    return body.to_gate()


def random_wide_gate(rng, most_qubits):
    """Of any kind, with open controls and at least two controls."""
    bases = [
        library.XGate(),
        library.XGate(),
        library.ZGate(),
        library.PhaseGate(0.3),
        library.HGate(),
        library.TGate(),
        library.RYGate(1.1),
        library.RZGate(0.6),
        library.UGate(0.2, 0.5, 0.9),
        library.SwapGate(),
        library.UnitaryGate(random_unitary(2, seed=3)),
        custom_gate(),
    ]
    base = bases[rng.integers(len(bases))]
    kind = rng.choice(["plain", "annotated", "mcmt"])
    is_mcmt = kind == "mcmt" and base.num_qubits == 1 and base.name != "unitary"
    controls = int(rng.integers(2, most_qubits - base.num_qubits - is_mcmt + 1))
    state = int(rng.integers(2**controls)) if rng.random() < 0.4 else 2**controls - 1
    if is_mcmt:
        return library.MCMTGate(base, controls, 2, ctrl_state=state)
    if kind == "annotated" or base.name == "unitary":
        return base.control(controls, ctrl_state=state, annotated=True)
    return base.control(controls, ctrl_state=state, annotated=False)


def random_wide_circuit(seed, width, length, *, dynamic=False):
    """Wide gates often keep the order of the qubits, so that they share controls."""
    rng = np.random.default_rng(seed)
    circuit, order = QuantumCircuit(width, int(dynamic)), rng.permutation(width).tolist()
    for _ in range(length):
        if rng.random() < 0.3:
            order = rng.permutation(width).tolist()
        gate = random_wide_gate(rng, width)
        controls = gate.num_qubits - 2
        on = order[:controls] + rng.permutation(order[controls:]).tolist()[:2]
        if dynamic and rng.random() < 0.4:
            circuit.measure(rng.integers(width), 0)
            with circuit.if_test((0, 1)) if rng.random() < 0.7 else circuit.for_loop(range(2)):
                circuit.append(gate, on)
        else:
            circuit.append(gate, on)
        for _ in range(rng.integers(4)):
            name = rng.choice(["h", "x", "x", "t", "sx", "cx", "cz", "ccx", "swap", "iswap"])
            size = library.get_standard_gate_name_mapping()[name].num_qubits
            getattr(circuit, name)(*rng.permutation(width).tolist()[:size])
    return circuit


def random_network(seed, width):
    """From full QPUs with one communication qubit to roomy ones, all to all or in a line."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 5))
    qpus = [
        QPU(-(-width // count) + int(rng.integers(2)), int(rng.integers(1, 3)))
        for _ in range(count)
    ]
    is_line = rng.random() < 0.4
    links = [Link(a, b) for a in range(count) for b in range(a) if not is_line or a == b + 1]
    return Network(qpus, links)
